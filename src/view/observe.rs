//! Decides what is observed of a model, in which view and under which relation.

use jani_reduce_explore::{Compiled, Prepared, Request, Shape, Urgency};
use jani_reduce_formats::{Checker, obstacle_before_reducing};
use jani_reduce_model::{
    Accumulate, Body, Context, Error, Expr, Gain, Limits, Model, Op, Property, Query, Result, Source, bail,
};
use rustc_hash::FxHashSet;

use super::hiding::SILENT_NAMES;
use super::omissions::Omissions;
use super::requirements::{bounds_time, decided, is_weak_but_for_lower_bounds, needs_strong};
use super::rewrite::Rewriter;
use super::selection::{bare_name, choose_view, defined_labels, extras, select};
use super::{cautions, hiding, lower_bounds, open_constants};
use crate::timed::{self, DigitalClocks, TimedAutomata};
use crate::{Dropped, Equivalence, Options, View};

/// What encoding and decoding need to know.
#[derive(Clone)]
pub struct Plan {
    pub view: View,
    pub equivalence: Equivalence,
    pub request: Request,
    /// Over the request's labels and rewards.
    pub properties: Vec<Property>,
    /// The index of a last, hidden label, whose states must not merge.
    pub apart: Option<usize>,
    pub bounds_time: bool,
}

impl Plan {
    /// Whether the result must stay a model with choices, as the checkers take several objectives on no other.
    pub fn needs_choices(&self) -> bool {
        let is_multi = |part: &Expr| matches!(part.as_query(), Some(Query::Multi { .. }));
        self.properties.iter().any(|property| property.formula.any(&is_multi))
    }

    pub fn sees_actions(&self) -> bool {
        self.view == View::Open || self.request.kept_actions.is_some()
    }

    pub fn warn_of_unknown_actions(&self, model: &Model, hidden: &[String]) {
        if self.sees_actions() {
            hiding::warn_of_unknown_actions(&model.actions, hidden);
        }
    }
}

/// A plan for the same request that is sound only if the built model's lower bounds on rewards are harmless.
#[derive(Clone)]
pub struct Proviso {
    plan: Plan,
    /// What to say if they are not, and the user has chosen the relation.
    refusal: Option<Error>,
}

impl Proviso {
    /// Weakens the plan if the model allows that, and returns whether it does.
    pub fn apply(self, plan: &mut Plan, model: &Model) -> Result<bool> {
        if !lower_bounds::are_harmless(&self.plan.properties, model) {
            return self.refusal.map_or(Ok(false), Err);
        }
        (plan.equivalence, plan.properties, plan.bounds_time) =
            (self.plan.equivalence, self.plan.properties, self.plan.bounds_time);
        Ok(true)
    }
}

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
    hidden: Vec<String>,
}

/// All that is to be kept, as the model's author and the user wrote it.
struct Wishes {
    properties: Vec<Property>,
    extras: Vec<(String, Expr)>,
    definitions: Vec<(String, Expr)>,
}

impl Wishes {
    /// Rewrites a timed automaton into an ordinary network, and drops the properties for which that is not exact.
    fn digitise(&mut self, source: &mut Source, omissions: &mut Omissions) -> Result<Option<DigitalClocks>> {
        let Some(automata) = TimedAutomata::of(source)? else { return Ok(None) };
        for mut property in std::mem::take(&mut self.properties) {
            match automata.admit(&mut property) {
                Ok(()) => self.properties.push(property),
                Err(error) => omissions.drop_property(&property.name, error)?,
            }
        }
        omissions.require_survivor(self.properties.len())?;
        let kept = self.extras.iter_mut().chain(&mut self.definitions).map(|entry| &mut entry.1).collect();
        automata.digitise(source, &mut self.properties, kept).map(Some)
    }

    /// Drops the properties that cannot be rewritten over labels and rewards, or that the checker cannot be given then.
    fn drop_unkeepable(&mut self, source: &mut Prepared, options: &Options, omissions: &mut Omissions) -> Result<()> {
        let kind = source.outline.kind;
        let unfolds_deadlines = source.outline.is_timed_automaton && !options.map;
        let mut rewriter = Rewriter::new(source, false, true);
        for property in std::mem::take(&mut self.properties) {
            let obstacle = match rewriter.property(&property) {
                Ok(formula) if unfolds_deadlines && options.checker == Some(Checker::Prism) => {
                    timed::without_deadlines(&formula)
                        .map_or_else(Some, |formula| obstacle_before_reducing(&formula, Checker::Prism, kind))
                        .map(|error| property.blame(error))
                }
                Ok(formula) => options
                    .checker
                    .and_then(|checker| obstacle_before_reducing(&formula, checker, kind))
                    .map(|error| property.blame(error)),
                Err(error) => Some(error),
            };
            match obstacle {
                Some(error) => omissions.drop_property(&property.name, error)?,
                None => self.properties.push(property),
            }
        }
        Ok(())
    }

    fn plan(
        &self,
        source: &mut Prepared,
        view: View,
        equivalence: Equivalence,
        shares: bool,
        limits: Limits,
    ) -> Result<Plan> {
        let (kind, keeps_steps) =
            (source.outline.kind_for_properties(), matches!(equivalence, Equivalence::Strong | Equivalence::None));
        let shapes = self.extras.iter().map(|extra| source.shape(&extra.1)).collect::<Result<Vec<_>>>()?;
        let mut rewriter = Rewriter::new(source, keeps_steps, shares);
        for ((name, expr), shape) in self.extras.iter().zip(shapes) {
            match shape {
                Shape::Numeric if view == View::Open && equivalence != Equivalence::None => {
                    bail!("the open view cannot keep the reward `{name}`"; "use --view closed")
                }
                // A plain variable has a value in each state, but earns nothing by a step.
                Shape::Numeric => {
                    let accumulate =
                        Accumulate { steps: matches!(expr, Expr::Reward(_)), ..Accumulate::everything(kind) };
                    rewriter.reward(&Gain { value: expr.clone(), accumulate }, equivalence == Equivalence::None, false)
                }
                _ => rewriter.label(expr),
            };
        }
        for (name, expr) in &self.definitions {
            rewriter.define(name, expr).at(|| format!("--label {name}"))?;
        }
        let mut properties = self.properties.clone();
        for property in &mut properties {
            property.formula = rewriter.property(property)?;
        }
        let Rewriter { mut labels, rewards, apart, .. } = rewriter;
        let reduces = equivalence != Equivalence::None;
        let only_properties = !properties.is_empty() && self.extras.is_empty() && self.definitions.is_empty();
        let may_fall = keeps_steps && rewards.iter().any(|reward| reward.per_branch);
        let stop = decided(&properties, &labels).filter(|_| only_properties && reduces && !may_fall);
        let starts_anew = !keeps_steps && labels.iter().all(|label| label.1 != Expr::Initial);
        let bounds_time = starts_anew && properties.iter().any(|property| bounds_time(&property.formula));
        let counted = apart.into_iter().reduce(|all, states| Expr::binary(Op::Or, all, states)).filter(|_| reduces);
        let apart = counted.is_some().then_some(labels.len());
        labels.extend(counted.map(|states| (String::new(), states)));
        let request = Request { labels, rewards, stop, ..Request::new(Urgency::All, limits) };
        Ok(Plan { view, equivalence, request, properties, apart, bounds_time })
    }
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
        let (outline, view) = (&source.outline, choose_view(&source.outline, options));
        let mut dropped: Vec<Dropped> = outline.lost.iter().cloned().map(|(name, why)| Dropped { name, why }).collect();
        let sees_actions = view == View::Open || options.actions;
        if let (Body::Network(network), true) = (&source.body, sees_actions) {
            let why = "an action on a rate has no place in a Markov automaton";
            dropped.extend(network.timed_actions().into_iter().map(|name| Dropped { name, why: why.into() }));
        }
        let is_explicit = matches!(source.body, Body::Explicit(_));
        let mut omissions = Omissions::new(options);
        let definitions = defined_labels(outline, options)?;
        let mut properties = select(outline, options, view, &definitions, &mut omissions)?;
        open_constants::leave_open(&mut properties, &source)?;
        let converts = options.equivalence == Some(Equivalence::None) && options.properties.is_empty();
        let unguided = properties.is_empty() || converts;
        let extras = extras(outline, options, unguided && view == View::Closed || converts, unguided)?;
        let mut wishes = Wishes { properties, extras, definitions };
        omissions.require_survivor(wishes.properties.len())?;
        let digital_clocks = wishes.digitise(&mut source, &mut omissions)?;
        let mut observed: Vec<&Expr> = wishes.properties.iter().map(|property| &property.formula).collect();
        observed.extend(wishes.extras.iter().chain(&wishes.definitions).map(|entry| &entry.1));
        let mut source = Prepared::new(source, &observed)?;
        wishes.drop_unkeepable(&mut source, options, &mut omissions)?;
        dropped.extend(omissions.finish(wishes.properties.len())?);
        if options.equivalence != Some(Equivalence::None) && !options.map {
            cautions::warn_of_listed_states(&wishes.properties);
        }

        let mut plan =
            wishes.plan(&mut source, view, options.equivalence.unwrap_or(Equivalence::Weak), !by_position, limits)?;
        let obstacle =
            |property: &Property| Some((property.name.clone(), needs_strong(&property.formula, source.outline.kind)?));
        let forced = plan
            .properties
            .iter()
            .find_map(obstacle)
            .filter(|_| matches!(plan.equivalence, Equivalence::Weak | Equivalence::Naive));
        let mut proviso = None;
        if let Some((name, why)) = &forced {
            let refusal = options.equivalence.map(|relation| {
                Error::input(format!("{relation} bisimulation does not preserve the property `{name}`: {why}"))
                    .hint("use -e strong, or select other properties with -p")
                    .in_file(&source.outline.name)
            });
            let strong = wishes.plan(&mut source, view, Equivalence::Strong, !by_position, limits)?;
            let weak = std::mem::replace(&mut plan, strong);
            let asks_alike = weak.request.labels == plan.request.labels && weak.request.rewards == plan.request.rewards;
            if asks_alike
                && weak.properties.iter().all(|it| is_weak_but_for_lower_bounds(&it.formula, source.outline.kind))
            {
                proviso = Some(Proviso { plan: weak, refusal });
            } else if let Some(refusal) = refusal {
                return Err(refusal);
            }
        }
        let mut hidden = options.tau.clone();
        if sees_actions {
            let silent = [&SILENT_NAMES.map(String::from)[..], &hidden].concat();
            let is_silent = |name: &&String| hiding::remainder(name, &silent).is_empty();
            if view == View::Open {
                plan.request.urgency = Urgency::Silent(source.actions().filter(is_silent).cloned().collect());
            } else {
                plan.request.kept_actions = Some(source.actions().filter(|it| !is_silent(it)).cloned().collect());
            }
            hidden = if plan.equivalence == Equivalence::None { hidden } else { silent };
        } else if !options.tau.is_empty() {
            log::warn!("--tau has no effect in the closed view, where all actions are silent without --actions");
        }
        let (outline, request) = (&source.outline, &plan.request);
        let labels = outline
            .labels
            .iter()
            .map(|name| Expr::Label(name.clone()))
            .chain(outline.offers_deadlock.then_some(Expr::Deadlock));
        let conditions: FxHashSet<&Expr> = request.labels.iter().map(|label| &label.1).collect();
        let lost_labels = labels.filter(|label| !conditions.contains(label));
        let lost_rewards = outline
            .rewards
            .iter()
            .map(|name| Expr::Reward(name.clone()))
            .filter(|it| request.rewards.iter().all(|kept| kept.gain.value != *it));
        let why = if view == View::Open {
            "the open view keeps actions, not labels and rewards"
        } else {
            "no selected property needs it on its own"
        };
        dropped.extend(lost_labels.chain(lost_rewards).map(|it| Dropped { name: bare_name(&it), why: why.into() }));
        let named = wishes.extras.iter().chain(&wishes.definitions);
        let kept: indexmap::IndexSet<String> =
            wishes.properties.iter().map(|it| it.name.clone()).chain(named.map(|it| it.0.clone())).collect();
        Ok(Self {
            plan,
            forced,
            proviso,
            kept: kept.into_iter().collect(),
            dropped,
            source,
            digital_clocks,
            is_explicit,
            hidden,
        })
    }

    /// Builds the model with `search`. With `whole`, also the states that come after all properties are decided, and
    /// their values.
    pub fn build<T>(
        self,
        whole: bool,
        search: impl FnOnce(Compiled, &Request) -> Result<(Model, T)>,
    ) -> Result<(Model, T)> {
        let sees_actions = self.plan.sees_actions();
        let mut request = self.plan.request;
        // Whether a bounded reward can be negative may show only after the goal.
        let bounds_reward = request.rewards.iter().any(|reward| reward.per_branch);
        // So may a timelock.
        let decided = request.stop.take_if(|_| whole || bounds_reward || self.digital_clocks.is_some());
        if let Some(clocks) = &self.digital_clocks {
            for reward in &mut request.rewards {
                reward.gain = clocks.gain(&reward.gain);
            }
        }
        request.keep_valuations |= whole;
        let (name, deadlocks_earn) = (self.source.outline.name.clone(), self.source.outline.deadlocks_earn);
        let compiled = self.source.compile(&request).in_file(&name)?;
        let timed = self.digital_clocks.and_then(|clocks| Some((clocks, compiled.copy_of_network()?)));
        let (mut model, account) = search(compiled, &request).in_file(&name)?;
        if let Some((clocks, network)) = &timed {
            timed::refuse_timelock(&model, network, &request, clocks).in_file(&name)?;
            timed::warn_of_zeno_cycles(&model, decided.as_ref(), clocks);
        }
        if sees_actions {
            hiding::hide(&mut model, &self.hidden);
        }
        if matches!(self.plan.equivalence, Equivalence::Weak | Equivalence::Naive) {
            cautions::refuse_negative_bounded_rewards(&model, &request).in_file(name)?;
        }
        if self.is_explicit && self.plan.equivalence != Equivalence::None {
            cautions::warn_of_unreachable_states(&model, &self.plan.properties);
        } else if deadlocks_earn && !self.is_explicit {
            cautions::warn_of_earning_deadlocks(&model, &request);
        }
        Ok((model, account))
    }
}
