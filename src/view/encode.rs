//! Turns a model into a probabilistic automaton whose actions carry all that the observer sees.
//!
//! The open view is the paper's mapping of a Markov automaton to a probabilistic automaton, with its χ actions.
//! In the closed view labels and rewards become actions too; `docs/theory.md` says why that keeps the properties.

use super::transcribe::{Helper, Transcriber};
use jani_reduce_model::{
    ActionId, Branch, Graph, Label, Lists, Model, ModelType, Num, Numbers, Reward, StateId, in_slices, merge_branches,
};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Plan;
use super::colours::colour_states;
use super::marker::{Colour, Legend, Marker};
use super::pairs::PairMap;
use crate::engine::{TransitionSystem, WeightKind};
use crate::{Equivalence, View};

/// The model's states keep their numbers. The helper states follow, each with one transition.
pub struct Encoded {
    pub system: TransitionSystem,
    pub legend: Legend,
    /// The colour of each state of the model, and of each root.
    pub colours: Vec<Colour>,
    pub root_colours: Vec<Colour>,
    /// The action that marks silent end components, where they matter.
    pub diverge: Option<ActionId>,
}

/// A whole number above every exit rate.
fn uniform_rate(model: &Model, numbers: &Numbers) -> Num {
    const SLICE: usize = 1 << 15;
    let of_slice = |numbers: &mut Numbers, first: usize| {
        let states = (first..model.graph.state_count().min(first + SLICE)).map(StateId::at);
        states.map(|state| model.exit_rate(state, numbers)).collect::<FxHashSet<Num>>()
    };
    let slices = (0..model.graph.state_count()).into_par_iter().step_by(SLICE);
    let rates: FxHashSet<Num> = slices.map_init(|| numbers.clone(), of_slice).flatten_iter().collect();
    numbers.whole_above(rates)
}

pub fn encode(model: &Model, plan: &Plan) -> Encoded {
    encode_with(model, plan, WeightKind::Probabilities)
}

/// The same, except that a CTMC keeps its rates where it would be uniformised. Only lumping can follow, which is all
/// that it needs.
pub fn encode_to_reduce(model: &Model, plan: &Plan) -> Encoded {
    let is_uniformised = plan.view == View::Closed && plan.equivalence != Equivalence::Strong;
    encode_with(
        model,
        plan,
        if model.kind == ModelType::Ctmc && is_uniformised { WeightKind::Rates } else { WeightKind::Probabilities },
    )
}

fn encode_with(model: &Model, plan: &Plan, weights: WeightKind) -> Encoded {
    let numbers = model.numbers.clone();
    let is_uniformised = model.kind.is_timed() && weights == WeightKind::Probabilities;
    let ((colours, palette), uniform) = rayon::join(
        || colour_states(model, plan.apart),
        || if is_uniformised { uniform_rate(model, &numbers) } else { Num::ONE },
    );
    let shown = &model.labels[..plan.apart.unwrap_or(model.labels.len())];
    let blank = Model {
        actions: model.actions.clone(),
        labels: shown.iter().map(|label| Label::new(&label.name, [])).collect(),
        rewards: model.rewards.iter().map(|reward| Reward::named(&reward.name)).collect(),
        ..Model::empty(model.kind, numbers.clone())
    };
    let (legend, count) = (Legend::new(blank.clone(), palette, uniform), model.graph.state_count());
    let is_decided =
        |colour| plan.request.stop.as_ref().is_some_and(|stop| stop.holds(|label| legend.holds(colour, label)));
    let decided: Vec<bool> = Colour::below(legend.colours.len()).map(is_decided).collect();
    let (graph, helpers, payments, resolved, row) = Default::default();
    let mut whole = Assembly {
        colours: &colours,
        numbers,
        legend,
        graph,
        helpers,
        crossings: PairMap::new(count),
        payments,
        resolved,
        row,
    };
    whole.graph.reserve(count + count / 8, model.graph.choice_count() + count / 2, model.graph.branch_count() + count);
    let own_legend = || Legend::new(blank.clone(), Lists::default(), uniform);
    in_slices(
        count,
        || (Transcriber::new(model, plan, weights, &colours, own_legend()), Vec::new()),
        |(slice, _), states| slice.transcribe(states, &decided),
        |(slice, actions)| whole.add(slice, actions),
    );
    let Assembly { mut graph, mut legend, numbers, helpers, .. } = whole;
    for (action, target) in helpers {
        graph.push_choice(action, [Branch::certain(target)]);
        graph.close_state();
    }
    // Where labels are seen, staying away from one for ever must be seen as well.
    let diverge = (plan.view == View::Closed || !model.labels.is_empty()).then(|| legend.action(Marker::Diverge));
    let roots = model.initial.iter().map(|&state| [Branch::certain(state)]).collect();
    let root_colours = model.initial.iter().map(|&state| colours[state]).collect();
    let mut system = TransitionSystem::new(graph, numbers, roots);
    system.weight_kind = weights;
    Encoded { system, legend, colours, root_colours, diverge }
}

/// Joins the slices, and gives their actions and helper states the ids that they have in the whole.
struct Assembly<'a> {
    colours: &'a [Colour],
    numbers: Numbers,
    legend: Legend,
    graph: Graph,
    /// The action and the target of each helper state.
    helpers: Vec<(ActionId, StateId)>,
    crossings: PairMap,
    payments: FxHashMap<(ActionId, StateId), StateId>,
    /// The id of each helper of the current slice.
    resolved: Vec<StateId>,
    row: Vec<Branch>,
}

impl Assembly<'_> {
    /// `actions` has the ids of those of the transcriber's actions that were met before.
    fn add(&mut self, slice: &Transcriber, actions: &mut Vec<ActionId>) {
        let Self { colours, numbers, legend, graph, helpers, crossings, payments, resolved, row } = self;
        actions.resize(slice.legend.markers.len(), ActionId::NONE);
        let mut translate = |own: ActionId, legend: &mut Legend| {
            if actions[own] == ActionId::NONE {
                let marker =
                    slice.legend.marker(own).renumbered(|it| legend.intern(&slice.legend.earnings[it.index()]));
                actions[own] = legend.action(marker);
            }
            actions[own]
        };
        let resolve = |resolved: &[StateId], state: StateId| {
            state.index().checked_sub(colours.len()).map_or(state, |at| resolved[at])
        };
        let mut new_helper = |action, target| {
            helpers.push((action, target));
            StateId::at(colours.len() + helpers.len() - 1)
        };
        resolved.clear();
        for &helper in &slice.helpers {
            resolved.push(match helper {
                Helper::Crossing(from, target) => crossings.get_or_insert(from, target, || {
                    new_helper(legend.action(Marker::Cross(from, colours[target])), target)
                }),
                Helper::Payment(action, target) => {
                    let (action, target) = (translate(action, legend), resolve(resolved, target));
                    *payments.entry((action, target)).or_insert_with(|| new_helper(action, target))
                }
            });
        }
        for state in slice.graph.states() {
            for (action, branches) in slice.graph.transitions(state) {
                let action = translate(action, legend);
                // Helpers come last in a row.
                if branches.last().is_none_or(|last| last.target.index() < colours.len()) {
                    graph.push_choice(action, branches.iter().copied());
                } else {
                    row.clear();
                    row.extend(branches.iter().map(|it| Branch { target: resolve(resolved, it.target), ..*it }));
                    merge_branches(row, numbers);
                    graph.push_choice(action, row.iter().copied());
                }
            }
            graph.close_state();
        }
    }
}
