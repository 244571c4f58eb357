//! The paper's classes of states.

use jani_reduce_model::{Branch, Graph, Limits, Meter, Model, SILENT, StateId, merge_branches};

use crate::engine::{Vanishing, vanishing_representations};
use crate::view::{Encoded, Observation, Plan, encode};
use crate::{Equivalence, Input, Options, Rational, Result, Strategy, runtime};

/// Whether one silent step could replace all that a state does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StateKind {
    /// No silent step can.
    Tangible,
    /// One can, and it stays among states that are equivalent to this one.
    NaivelyVanishing,
    /// One can, and it leads to several classes. Only the relation on distributions removes such a state.
    NonNaivelyVanishing,
}

/// The class of one state.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct StateClass {
    /// Whether, and how, the state vanishes.
    pub kind: StateKind,
    /// Whether it vanishes because its only transition is silent.
    pub trivially_vanishing: bool,
    /// For a vanishing state, where that step leads: each state with its probability. Empty for a tangible one.
    pub representation: Vec<(usize, Rational)>,
}

impl StateClass {
    const TANGIBLE: Self = Self { kind: StateKind::Tangible, trivially_vanishing: false, representation: Vec::new() };
}

/// The class of each state of a model, under weak bisimilarity. There is no work budget.
///
/// ```
/// use jani_reduce::{ModelBuilder, ModelType, Options, Rational, StateKind, classify};
///
/// // 0 tosses a coin in silence; 1 can do `a`, and 2 can do nothing.
/// let toss = [(1, Rational::new(1, 2)), (2, Rational::new(1, 2))];
/// let mut builder = ModelBuilder::new(ModelType::Mdp);
/// builder.initial(0).choice(0, None, &toss).choice(1, Some("a"), &[(2, Rational::ONE)]);
///
/// let classes = classify(builder.build()?, &Options::default())?;
/// assert_eq!(classes[0].kind, StateKind::NonNaivelyVanishing);
/// assert_eq!(classes[0].representation, toss);
/// assert_eq!(classes[1].kind, StateKind::Tangible);
/// # Ok::<(), jani_reduce::Error>(())
/// ```
pub fn classify(input: impl Into<Input>, options: &Options) -> Result<Vec<StateClass>> {
    let input = input.into();
    runtime::run(options.threads, || {
        let (model, plan) = build_whole(input, options)?;
        Ok(classes(&model, &plan, &Meter::unlimited()).unwrap_or_default())
    })
}

/// All reachable states, with the plan for observing them under weak bisimilarity.
pub(crate) fn build_whole(input: Input, options: &Options) -> Result<(Model, Plan)> {
    let options = Options { equivalence: None, ..options.clone() };
    let mut source = input.source;
    // Nothing is written, so it does no harm if no property can be read.
    source.outline.properties.retain(|(name, property)| property.is_ok() || options.properties.contains(name));
    let mut observation = Observation::new(source, &options, Limits::new(options.max_states), false)?;
    observation.plan.request.stop = None;
    let plan = Plan { equivalence: Equivalence::Weak, ..observation.plan.clone() };
    let (model, _) = crate::build::build(observation, Strategy::Plain, &options.tuning, false)?;
    Ok((model, plan))
}

/// `None` if the meter runs out.
pub(crate) fn classes(model: &Model, plan: &Plan, meter: &Meter) -> Option<Vec<StateClass>> {
    let Encoded { system, diverge, .. } = encode(model, plan);
    let encoded_graph = system.graph.clone();
    let mut numbers = system.numbers.clone();
    let verdicts = vanishing_representations(system, diverge, meter)?;
    let mut classes = Vec::with_capacity(model.graph.state_count());
    for (state, verdict) in model.graph.states().zip(verdicts) {
        let Some(Vanishing { non_naive, mut representation }) = verdict else {
            classes.push(StateClass::TANGIBLE);
            continue;
        };
        for branch in &mut representation {
            branch.target = model_state(branch.target, model.graph.state_count(), &encoded_graph);
        }
        merge_branches(&mut representation, &mut numbers);
        let actions = &encoded_graph.actions()[encoded_graph.choices(state)];
        let with_probability = |branch: &Branch| (branch.target.index(), numbers[branch.weight].clone());
        classes.push(StateClass {
            kind: if non_naive { StateKind::NonNaivelyVanishing } else { StateKind::NaivelyVanishing },
            trivially_vanishing: actions == [SILENT],
            representation: representation.iter().map(with_probability).collect(),
        });
    }
    Some(classes)
}

/// The encoding adds states after those of the model. Each of them stands for the state that it leads to.
fn model_state(mut state: StateId, model_state_count: usize, encoded_graph: &Graph) -> StateId {
    while state.index() >= model_state_count {
        state = encoded_graph.successors(state)[0].target;
    }
    state
}
