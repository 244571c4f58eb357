//! Decides what is observed of a model, in which view and under which relation.

use jani_reduce_explore::{Prepared, Request, Shape, Urgency};
use jani_reduce_formats::parse_expression;
use jani_reduce_model::{
    Accumulate, Context, Error, Expr, Gain, Limits, Model, Op, Property, RATE, Result, SILENT, Source, bail,
    unknown_name,
};

use super::requirements::{bounds_time, decided, needs_strong};
use super::rewrite::Rewriter;
use super::selection::{bare_name, choose_view, extras, select};
use crate::{Dropped, Equivalence, Options, View};

/// The names that are silent in the open view without being asked for.
const SILENT_NAMES: [&str; 2] = ["tau", "τ"];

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

pub struct Observation {
    pub plan: Plan,
    /// The property that makes the relation strong, and why.
    pub forced: Option<(String, &'static str)>,
    pub kept: Vec<String>,
    pub dropped: Vec<Dropped>,
    pub source: Prepared,
    hidden: Vec<String>,
}

/// All that is to be kept, as the model's author and the user wrote it.
struct Wishes {
    properties: Vec<Property>,
    extras: Vec<(String, Expr)>,
    definitions: Vec<(String, Expr)>,
}

impl Wishes {
    fn plan(
        &self,
        source: &mut Prepared,
        view: View,
        equivalence: Equivalence,
        shares: bool,
        limits: Limits,
    ) -> Result<Plan> {
        let (kind, keeps_steps) = (source.outline.kind, matches!(equivalence, Equivalence::Strong | Equivalence::None));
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
            property.formula = rewriter.formula(&property.formula).at(|| format!("property `{}`", property.name))?;
        }
        let Rewriter { mut labels, rewards, apart, .. } = rewriter;
        let reduces = equivalence != Equivalence::None;
        let only_properties = !properties.is_empty() && self.extras.is_empty() && self.definitions.is_empty();
        let stop = decided(&properties, &labels).filter(|_| only_properties && reduces);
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

    fn observe(source: Source, options: &Options, limits: Limits, by_position: bool) -> Result<Self> {
        let (outline, view) = (&source.outline, choose_view(&source.outline, options));
        let mut dropped: Vec<Dropped> = outline.lost.iter().cloned().map(|(name, why)| Dropped { name, why }).collect();
        let properties = select(outline, options, view, &mut dropped)?;
        let converts = options.equivalence == Some(Equivalence::None) && options.properties.is_empty();
        let unguided = properties.is_empty() || converts;
        let extras = extras(outline, options, unguided && view == View::Closed || converts, unguided)?;
        let parse = |(name, text): &(String, String)| {
            Ok((name.clone(), parse_expression(text, outline).at(|| format!("--label {name}"))?))
        };
        let wishes =
            Wishes { properties, extras, definitions: options.labels.iter().map(parse).collect::<Result<_>>()? };
        let named = wishes.extras.iter().chain(&wishes.definitions);
        let formulas = wishes.properties.iter().map(|property| &property.formula);
        let mut source =
            Prepared::new(source, &formulas.chain(named.clone().map(|entry| &entry.1)).collect::<Vec<_>>())?;

        let mut plan =
            wishes.plan(&mut source, view, options.equivalence.unwrap_or(Equivalence::Weak), !by_position, limits)?;
        let obstacle =
            |property: &Property| Some((property.name.clone(), needs_strong(&property.formula, source.outline.kind)?));
        let forced = plan
            .properties
            .iter()
            .find_map(obstacle)
            .filter(|_| matches!(plan.equivalence, Equivalence::Weak | Equivalence::Naive));
        if let Some((name, why)) = &forced {
            if options.equivalence.is_some() {
                let error = Error::input(format!(
                    "{} bisimulation does not preserve the property `{name}`: {why}",
                    plan.equivalence
                ));
                return Err(error.hint("use -e strong, or select other properties with -p"));
            }
            plan = wishes.plan(&mut source, view, Equivalence::Strong, !by_position, limits)?;
        }
        if view == View::Open {
            plan.request.urgency =
                Urgency::Silent(SILENT_NAMES.map(String::from).into_iter().chain(options.tau.clone()).collect());
        } else if !options.tau.is_empty() {
            log::warn!("--tau has no effect in the closed view, where all actions are silent");
        }
        let (outline, request) = (&source.outline, &plan.request);
        let labels = outline
            .labels
            .iter()
            .map(|name| Expr::Label(name.clone()))
            .chain(outline.offers_deadlock.then_some(Expr::Deadlock));
        let lost_labels = labels.filter(|label| request.labels.iter().all(|kept| kept.1 != *label));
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
        let kept: indexmap::IndexSet<String> =
            wishes.properties.iter().map(|it| it.name.clone()).chain(named.map(|it| it.0.clone())).collect();
        Ok(Self { plan, forced, kept: kept.into_iter().collect(), dropped, source, hidden: options.tau.clone() })
    }

    /// Builds the model. With `whole`, also the states that come after all properties are decided, and their values.
    pub fn build(self, whole: bool) -> Result<Model> {
        let mut request = self.plan.request;
        request.stop.take_if(|_| whole);
        request.keep_valuations = whole;
        let mut model = self.source.build(&request)?;
        if self.plan.view == View::Open {
            hide(&mut model, &self.hidden, self.plan.equivalence != Equivalence::None);
        }
        Ok(model)
    }
}

/// As in mCRL2, `send` also stands for `send(1, x)`.
fn covers(listed: &str, name: &str) -> bool {
    name.strip_prefix(listed).is_some_and(|rest| rest.is_empty() || rest.starts_with('('))
}

/// A name that hides nothing is probably mistyped.
pub fn warn_of_unknown_actions(model: &Model, plan: &Plan, hidden: &[String]) {
    let is_known = |listed: &str| plan.view == View::Closed || model.actions.iter().any(|name| covers(listed, name));
    for listed in hidden.iter().filter(|listed| !is_known(listed)) {
        log::warn!("--tau: {}", unknown_name("action", listed, &model.actions[1..]));
    }
}

fn hide(model: &mut Model, hidden: &[String], by_spelling: bool) {
    let is_silent = |name: &String| {
        by_spelling && SILENT_NAMES.contains(&name.as_str()) || hidden.iter().any(|listed| covers(listed, name))
    };
    let silent: Vec<bool> = model.actions.iter().map(is_silent).collect();
    for action in model.graph.actions_mut().iter_mut().filter(|action| **action != RATE && silent[action.index()]) {
        *action = SILENT;
    }
}
