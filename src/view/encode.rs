//! Turns a model into a probabilistic automaton whose actions carry all that the observer sees.
//!
//! The open view is the paper's mapping of a Markov automaton to a probabilistic automaton, with its χ actions.
//! In the closed view labels and rewards become actions too; `docs/theory.md` says why that keeps the properties.

use jani_reduce_model::{
    ActionId, Branch, Graph, Label, Model, ModelType, Numbers, Reward, StateId, in_slices, merge_branches,
};
use rustc_hash::FxHashMap;

use super::Plan;
use super::alphabet::{Alphabet, Colour, EarningsTable, Marker};
use super::colours::colour_states;
use super::encode_slice::{Auxiliary, SliceEncoder};
use super::encoding::Encoding;
use super::pairs::PairMap;
use super::uniformisation::Uniformisation;
use crate::engine::{TransitionSystem, WeightKind};
use crate::{Equivalence, View};

/// Room is reserved for one auxiliary state per this many of the model's, so that the graph is rarely moved.
const STATES_PER_AUXILIARY: usize = 8;

/// Room is reserved for one further choice, a self-loop or an auxiliary state's, per this many states.
const STATES_PER_ADDED_CHOICE: usize = 2;

/// The model's states keep their numbers. The auxiliary states follow, each with one transition.
pub struct Encoded {
    pub system: TransitionSystem,
    pub encoding: Encoding,
    /// The colour of each state of the model.
    pub colours: Vec<Colour>,
    /// The colour of each root of the system.
    pub root_colours: Vec<Colour>,
    /// The action that marks silent end components, where they matter.
    pub diverge: Option<ActionId>,
}

pub fn encode(model: &Model, plan: &Plan) -> Encoded {
    encode_with(model, plan, WeightKind::Probabilities)
}

/// The same, except that a CTMC keeps its rates where it would be uniformised. Only lumping can follow, which is all
/// that it needs.
pub fn encode_to_reduce(model: &Model, plan: &Plan) -> Encoded {
    let would_be_uniformised = plan.view == View::Closed && plan.equivalence != Equivalence::Strong;
    let keeps_rates = model.kind == ModelType::Ctmc && would_be_uniformised;
    encode_with(model, plan, if keeps_rates { WeightKind::Rates } else { WeightKind::Probabilities })
}

/// The model without its states, and without the label that only keeps states apart.
fn without_states(model: &Model, plan: &Plan) -> Model {
    let shown = &model.labels[..plan.apart.unwrap_or(model.labels.len())];
    Model {
        actions: model.actions.clone(),
        labels: shown.iter().map(|label| Label::new(&label.name, [])).collect(),
        rewards: model.rewards.iter().map(|reward| Reward::named(&reward.name)).collect(),
        ..Model::empty(model.kind, model.numbers.clone())
    }
}

/// By colour: whether it decides all properties.
fn decided_colours(encoding: &Encoding, plan: &Plan) -> Vec<bool> {
    let stop = plan.request.stop.as_ref();
    let is_decided = |colour| stop.is_some_and(|stop| stop.holds(|label| encoding.holds(colour, label)));
    Colour::below(encoding.labels_by_colour.len()).map(is_decided).collect()
}

fn encode_with(model: &Model, plan: &Plan, weight_kind: WeightKind) -> Encoded {
    let is_uniformised = model.kind.is_timed() && weight_kind == WeightKind::Probabilities;
    let ((colours, labels_by_colour), uniformisation) = rayon::join(
        || colour_states(model, plan.apart),
        || if is_uniformised { Uniformisation::of(&model.graph, &model.numbers) } else { Uniformisation::NONE },
    );
    let alphabet = Alphabet::new(EarningsTable::new(model.rewards.len()));
    let mut encoding =
        Encoding { empty_model: without_states(model, plan), alphabet, labels_by_colour, uniformisation };
    let decided = decided_colours(&encoding, plan);

    let mut joiner = SliceJoiner::new(model, &colours, &mut encoding.alphabet);
    in_slices(
        model.graph.state_count(),
        || (SliceEncoder::new(model, plan, weight_kind, &colours, uniformisation), Vec::new()),
        |(slice, _), states| slice.encode(states, &decided),
        |(slice, translated)| joiner.add(slice, translated),
    );
    let (graph, numbers) = joiner.finish();

    // Where labels are seen, staying away from one for ever must be seen as well.
    let sees_divergence = plan.view == View::Closed || !model.labels.is_empty();
    let diverge = sees_divergence.then(|| encoding.alphabet.action(Marker::Diverge));
    let roots = model.initial.iter().map(|&state| [Branch::certain(state)]).collect();
    let root_colours = model.initial.iter().map(|&state| colours[state]).collect();
    let mut system = TransitionSystem::new(graph, numbers, roots);
    system.weight_kind = weight_kind;
    Encoded { system, encoding, colours, root_colours, diverge }
}

/// The auxiliary states of the whole automaton.
struct AuxiliaryStates {
    /// The number of the first one.
    first: usize,
    /// The action and the target of each.
    transitions: Vec<(ActionId, StateId)>,
}

impl AuxiliaryStates {
    #[inline]
    fn add(&mut self, action: ActionId, target: StateId) -> StateId {
        self.transitions.push((action, target));
        StateId::at(self.first + self.transitions.len() - 1)
    }
}

/// Joins the slices, and gives their actions and auxiliary states the ids that they have in the whole.
struct SliceJoiner<'a> {
    colours: &'a [Colour],
    alphabet: &'a mut Alphabet,
    numbers: Numbers,
    graph: Graph,
    auxiliaries: AuxiliaryStates,
    /// The crossing state for each old colour and target.
    crossings: PairMap,
    /// The payment state for each action and target.
    payments: FxHashMap<(ActionId, StateId), StateId>,
    /// The id of each auxiliary state of the current slice.
    slice_auxiliaries: Vec<StateId>,
    row: Vec<Branch>,
}

impl<'a> SliceJoiner<'a> {
    fn new(model: &Model, colours: &'a [Colour], alphabet: &'a mut Alphabet) -> Self {
        let states = model.graph.state_count();
        let mut graph = Graph::default();
        graph.reserve(
            states + states / STATES_PER_AUXILIARY,
            model.graph.choice_count() + states / STATES_PER_ADDED_CHOICE,
            model.graph.branch_count() + states,
        );
        Self {
            colours,
            alphabet,
            numbers: model.numbers.clone(),
            graph,
            auxiliaries: AuxiliaryStates { first: states, transitions: Vec::new() },
            crossings: PairMap::new(states),
            payments: FxHashMap::default(),
            slice_auxiliaries: Vec::new(),
            row: Vec::new(),
        }
    }

    /// `translated` has, by action of the slice's encoder, its id in the whole if it was met before.
    fn add(&mut self, slice: &SliceEncoder, translated: &mut Vec<ActionId>) {
        translated.resize(slice.alphabet.markers().len(), ActionId::NONE);
        self.number_auxiliaries(slice, translated);
        for state in slice.graph.states() {
            for (action, branches) in slice.graph.transitions(state) {
                let action = self.translate(action, slice, translated);
                self.add_transition(action, branches);
            }
            self.graph.close_state();
        }
    }

    #[inline]
    fn translate(&mut self, action: ActionId, slice: &SliceEncoder, translated: &mut [ActionId]) -> ActionId {
        if translated[action] == ActionId::NONE {
            translated[action] = self.alphabet.translate(action, &slice.alphabet);
        }
        translated[action]
    }

    /// The id in the whole of a state of the current slice.
    #[inline]
    fn resolve(&self, state: StateId) -> StateId {
        match state.index().checked_sub(self.auxiliaries.first) {
            Some(position) => self.slice_auxiliaries[position],
            None => state,
        }
    }

    fn number_auxiliaries(&mut self, slice: &SliceEncoder, translated: &mut [ActionId]) {
        self.slice_auxiliaries.clear();
        for &auxiliary in &slice.auxiliaries {
            let id = match auxiliary {
                Auxiliary::Crossing(from, target) => self.crossings.get_or_insert(from, target, || {
                    let action = self.alphabet.action(Marker::Cross(from, self.colours[target]));
                    self.auxiliaries.add(action, target)
                }),
                Auxiliary::Payment(action, target) => {
                    let action = self.translate(action, slice, translated);
                    let target = self.resolve(target);
                    *self.payments.entry((action, target)).or_insert_with(|| self.auxiliaries.add(action, target))
                }
            };
            self.slice_auxiliaries.push(id);
        }
    }

    #[inline]
    fn add_transition(&mut self, action: ActionId, branches: &[Branch]) {
        // The branches ascend by target, so those to auxiliary states come last.
        let has_auxiliary = branches.last().is_some_and(|last| last.target.index() >= self.auxiliaries.first);
        if !has_auxiliary {
            self.graph.push_choice(action, branches.iter().copied());
            return;
        }
        self.row.clear();
        for branch in branches {
            self.row.push(Branch { target: self.resolve(branch.target), weight: branch.weight });
        }
        merge_branches(&mut self.row, &mut self.numbers);
        self.graph.push_choice(action, self.row.iter().copied());
    }

    /// Appends the auxiliary states.
    fn finish(mut self) -> (Graph, Numbers) {
        for (action, target) in self.auxiliaries.transitions {
            self.graph.push_choice(action, [Branch::certain(target)]);
            self.graph.close_state();
        }
        (self.graph, self.numbers)
    }
}
