//! Decides what is observed of a model and under which relation, and has a strategy build just that.

use jani_reduce_explore::{Compiled, Prepared, Request, Urgency};
use jani_reduce_model::{Body, Context, Error, Expr, Limits, Model, Outline, Property, Result, Source};
use rustc_hash::FxHashSet;

use super::hiding::SILENT_NAMES;
use super::omissions::Omissions;
use super::plan::{Plan, Proviso};
use super::requirements::{is_weak_but_for_lower_bounds, needs_strong};
use super::selection::{bare_name, choose_view};
use super::wanted::Wanted;
use super::{cautions, hiding};
use crate::options::{Equivalence, Options, View};
use crate::report::Dropped;
use crate::timed::{self, DigitalClocks};

pub struct Observation {
    pub plan: Plan,
    pub proviso: Option<Proviso>,
    /// The property that makes the relation strong, and why.
    pub forced: Option<(String, &'static str)>,
    pub kept: Vec<String>,
    pub dropped: Vec<Dropped>,
    pub source: Prepared,
    pub digital_clocks: Option<DigitalClocks>,
    is_explicit: bool,
    /// The actions that become silent.
    hidden: Vec<String>,
}

/// The plan under the coarsest relation that keeps the properties.
struct ChosenPlan {
    plan: Plan,
    proviso: Option<Proviso>,
    forced: Option<(String, &'static str)>,
}

impl Observation {
    pub fn view_of(source: &Source, options: &Options) -> View {
        choose_view(&source.outline, options)
    }

    /// With `by_position`, each place in a property gets a label of its own, so that two models can be matched.
    pub fn new(source: Source, options: &Options, limits: Limits, by_position: bool) -> Result<Self> {
        let name = source.outline.name.clone();
        Self::observe(source, options, limits, by_position).in_file(name)
    }

    fn observe(mut source: Source, options: &Options, limits: Limits, by_position: bool) -> Result<Self> {
        let view = choose_view(&source.outline, options);
        let is_explicit = matches!(source.body, Body::Explicit(_));
        let mut dropped = lost_in_reading(&source, view == View::Open || options.actions);

        if options.actions && matches!(source.body, Body::Net(_)) {
            log::warn!("--actions keeps no names of a net, whose transitions are no actions; lifting names them");
        }

        let mut omissions = Omissions::new(options);
        let mut wanted = Wanted::select(&source, options, view, &mut omissions)?;
        let digital_clocks = wanted.digitise(&mut source, options, &mut omissions)?;
        let mut source = Prepared::new(source, &wanted.expressions())?;
        wanted.drop_unkeepable(&mut source, options, &mut omissions)?;
        dropped.extend(omissions.finish(wanted.properties.len())?);
        if options.equivalence != Some(Equivalence::None) && !options.map {
            cautions::warn_of_listed_states(&wanted.properties);
        }

        let ChosenPlan { mut plan, proviso, forced } =
            choose_plan(&wanted, &mut source, options, !by_position, limits)?;
        let hidden = choose_actions(&mut plan, &source, options);
        dropped.extend(unobserved(&source.outline, &plan));
        let kept = wanted.names();
        Ok(Self { plan, proviso, forced, kept, dropped, source, digital_clocks, is_explicit, hidden })
    }

    /// Builds the model with `search`. With `whole`, also the states that come after all properties are decided, and
    /// their values.
    pub fn build<T>(
        self,
        whole: bool,
        search: impl FnOnce(Compiled, &Request) -> Result<(Model, T)>,
    ) -> Result<(Model, T)> {
        let plan = self.plan;
        let mut request = plan.request.clone();
        // A negative step of a bounded reward may show only after the goal, and so may a timelock.
        let bounds_reward = request.rewards.iter().any(|reward| reward.per_branch);
        if whole || bounds_reward || self.digital_clocks.is_some() {
            request.stop = None;
        }
        if let Some(clocks) = &self.digital_clocks {
            for reward in &mut request.rewards {
                reward.gain = clocks.gain(&reward.gain);
            }
        }
        request.keep_valuations |= whole;

        let name = self.source.outline.name.clone();
        let deadlocks_earn = self.source.outline.deadlocks_earn;
        let compiled = self.source.compile(&request).in_file(&name)?;
        let timed = self.digital_clocks.and_then(|clocks| Some((clocks, compiled.copy_of_network()?)));
        let (mut model, account) = search(compiled, &request).in_file(&name)?;

        if let Some((clocks, network)) = &timed {
            timed::refuse_timelock(&model, network, &request, clocks).in_file(&name)?;
            timed::warn_of_zeno_cycles(&model, plan.request.stop.as_ref(), clocks);
        }
        if plan.sees_actions() {
            hiding::hide(&mut model, &self.hidden);
        }
        if plan.is_weak() {
            cautions::refuse_negative_bounded_rewards(&model, &request).in_file(name)?;
        }
        if self.is_explicit && plan.equivalence != Equivalence::None {
            cautions::warn_of_unreachable_states(&model, &plan.properties);
        } else if deadlocks_earn && !self.is_explicit {
            cautions::warn_of_earning_deadlocks(&model, &request);
        }
        Ok((model, account))
    }
}

/// What the file has and no model of ours can hold.
fn lost_in_reading(source: &Source, sees_actions: bool) -> Vec<Dropped> {
    let mut lost: Vec<Dropped> = source.outline.lost.iter().cloned().map(|(name, why)| Dropped { name, why }).collect();
    if sees_actions && let Body::Network(network) = &source.body {
        let why = "an action on a rate has no place in a Markov automaton";
        lost.extend(network.timed_actions().into_iter().map(|name| Dropped { name, why: why.into() }));
    }
    lost
}

fn choose_plan(
    wanted: &Wanted,
    source: &mut Prepared,
    options: &Options,
    shares: bool,
    limits: Limits,
) -> Result<ChosenPlan> {
    let kind = source.outline.kind;
    let preferred = wanted.plan(source, options.equivalence.unwrap_or(Equivalence::Weak), shares, limits)?;
    let obstacle = |property: &Property| Some((property.name.clone(), needs_strong(&property.formula, kind)?));
    let forced = if preferred.is_weak() { preferred.properties.iter().find_map(obstacle) } else { None };
    let Some((name, why)) = &forced else { return Ok(ChosenPlan { plan: preferred, proviso: None, forced }) };

    let refusal = options.equivalence.map(|relation| {
        Error::input(format!("{relation} bisimulation does not preserve the property `{name}`: {why}"))
            .hint("use -e strong, or select other properties with -p")
            .in_file(&source.outline.name)
    });
    let strong = wanted.plan(source, Equivalence::Strong, shares, limits)?;
    let asks_alike =
        preferred.request.labels == strong.request.labels && preferred.request.rewards == strong.request.rewards;
    let may_be_weak = preferred.properties.iter().all(|it| is_weak_but_for_lower_bounds(&it.formula, kind));
    if asks_alike && may_be_weak {
        return Ok(ChosenPlan { plan: strong, proviso: Some(Proviso { plan: preferred, refusal }), forced });
    }
    match refusal {
        Some(refusal) => Err(refusal),
        None => Ok(ChosenPlan { plan: strong, proviso: None, forced }),
    }
}

/// Tells the request which actions are seen, and returns those that are to be hidden in the built model.
fn choose_actions(plan: &mut Plan, source: &Prepared, options: &Options) -> Vec<String> {
    if plan.view == View::Closed && !options.actions {
        if !options.tau.is_empty() {
            log::warn!("--tau has no effect in the closed view, where all actions are silent without --actions");
        }
        return Vec::new();
    }
    let silent = [&SILENT_NAMES.map(String::from)[..], &options.tau].concat();
    let is_silent = |name: &&String| hiding::remainder(name, &silent).is_empty();
    if plan.view == View::Open {
        plan.request.urgency = Urgency::Silent(source.actions().filter(is_silent).cloned().collect());
    } else {
        plan.request.kept_actions = Some(source.actions().filter(|name| !is_silent(name)).cloned().collect());
    }
    if plan.equivalence == Equivalence::None { options.tau.clone() } else { silent }
}

/// The model's labels and rewards that the plan does not keep.
fn unobserved(outline: &Outline, plan: &Plan) -> Vec<Dropped> {
    let mut offered: Vec<Expr> = outline.labels.iter().cloned().map(Expr::Label).collect();
    if outline.offers_deadlock {
        offered.push(Expr::Deadlock);
    }
    offered.extend(outline.rewards.iter().cloned().map(Expr::Reward));
    let conditions = plan.request.labels.iter().map(|(_, condition)| condition);
    let kept: FxHashSet<&Expr> = conditions.chain(plan.request.rewards.iter().map(|it| &it.gain.value)).collect();
    let why = match plan.view {
        View::Open => "the open view keeps actions, not labels and rewards",
        View::Closed => "no selected property needs it on its own",
    };
    let lost = offered.iter().filter(|expr| !kept.contains(expr));
    lost.map(|expr| Dropped { name: bare_name(expr), why: why.into() }).collect()
}
