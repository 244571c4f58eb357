//! Says how two inequivalent starts differ, in the simplest terms that tell them apart.
//!
//! A breadth-first search runs over the traces that both allow, by the subset construction. It prefers an observation
//! that only one allows next; then one that only one can refuse; then one whose greatest probability differs. If there is
//! none of these, it names a transition that the other model cannot match. There may be exponentially many subsets, so
//! each kind of search has a budget. The verdict does not depend on any of them.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexMap;
use jani_reduce_model::{ActionId, Branch, Graph, Meter, Rational, SILENT, StateId, format_double};

use super::difference::Difference;
use super::starts::Starts;
use crate::engine::{Relation, TransitionSystem, WeakTransitions, max_trace_probabilities};
use crate::view::{Encoding, Marker};

/// The work that each kind of search may take, so that explaining adds little to deciding.
const SEARCH_WORK: u64 = 20_000_000;
/// The work of putting one state into a set.
const WORK_PER_VISIT: u64 = 4;
/// A fraction whose numerator or denominator has more bits than this is easier to read as a decimal.
const MAX_READABLE_BITS: u64 = 16;
/// Under strong bisimulation a silent step is seen like any other, as this action.
const SEEN_SILENT: ActionId = ActionId::NONE;

type States = BTreeSet<StateId>;

/// After `trace`, the models differ as `then` says.
struct Witness {
    trace: Vec<ActionId>,
    then: String,
}

/// The last step of a trace.
#[derive(Clone, Copy)]
struct LastStep {
    /// The position in `reached` of the trace before it.
    previous: usize,
    action: ActionId,
}

struct Explainer<'a> {
    system: TransitionSystem,
    encoding: &'a Encoding,
    relation: Relation,
    /// One start of each model.
    starts: [&'a [Branch]; 2],
    /// Where the two models can be after a trace, with the last step of the shortest such trace, unless that is empty.
    reached: IndexMap<[States; 2], Option<LastStep>>,
}

/// The words for the model of this side, and for the other.
fn side_names(side: usize) -> (&'static str, &'static str) {
    if side == 0 { ("first", "second") } else { ("second", "first") }
}

pub fn explain(mut system: TransitionSystem, encoding: &Encoding, relation: Relation, starts: &Starts) -> Difference {
    let (side, unmatched) = starts.first_unmatched().expect("the starts differ");
    let (own, other) = side_names(side);
    let Some(counterpart) = starts.sides[1 - side].iter().find(|start| start.colour == unmatched.colour) else {
        let labels = encoding.describe_colour(unmatched.colour);
        let then = format!("the {own} model has the labels {labels}, and the {other} does not");
        return Difference { after: Vec::new(), then };
    };
    if relation == Relation::Strong {
        for action in system.graph.actions_mut() {
            if *action == SILENT {
                *action = SEEN_SILENT;
            }
        }
    }
    let pair = if side == 0 { [unmatched, counterpart] } else { [counterpart, unmatched] };
    let pair = pair.map(|start| start.distribution.as_slice());
    let mut explainer = Explainer { system, encoding, relation, starts: pair, reached: IndexMap::new() };
    let Witness { trace, mut then } = explainer.simplest_witness();
    if starts.sides.iter().any(|starts| starts.len() > 1) {
        then += &format!(" (from an initial state of the {own} model that has no equivalent, and one of the other)");
    }
    Difference { after: trace.into_iter().map(|action| explainer.describe(action)).collect(), then }
}

fn targets(branches: &[Branch]) -> impl Iterator<Item = StateId> {
    branches.iter().map(|branch| branch.target)
}

/// The states, and all that they reach by silent steps.
fn silent_closure(graph: &Graph, mut pending: Vec<StateId>, meter: &Meter) -> States {
    let mut states = States::new();
    while let Some(state) = pending.pop() {
        meter.count(WORK_PER_VISIT);
        if !states.insert(state) {
            continue;
        }
        for (action, branches) in graph.transitions(state) {
            if action == SILENT {
                pending.extend(targets(branches));
            }
        }
    }
    states
}

/// The visible actions of some states, each with its targets.
fn visible_steps(graph: &Graph, states: &States) -> BTreeMap<ActionId, Vec<StateId>> {
    let mut steps: BTreeMap<ActionId, Vec<StateId>> = BTreeMap::new();
    for &state in states {
        for (action, branches) in graph.transitions(state) {
            if action != SILENT {
                steps.entry(action).or_default().extend(targets(branches));
            }
        }
    }
    steps
}

/// The visible actions that some of the states can do after silent steps.
fn weakly_enabled(graph: &Graph, states: Vec<StateId>, meter: &Meter) -> BTreeSet<ActionId> {
    visible_steps(graph, &silent_closure(graph, states, meter)).into_keys().collect()
}

/// The visible actions that each of the states can do after silent steps. `None` if the meter runs out.
fn always_enabled(graph: &Graph, states: &States, meter: &Meter) -> Option<BTreeSet<ActionId>> {
    let mut common: Option<BTreeSet<ActionId>> = None;
    for &state in states {
        let mut enabled = weakly_enabled(graph, vec![state], meter);
        if meter.is_exhausted() {
            return None;
        }
        if let Some(common) = &common {
            enabled.retain(|action| common.contains(action));
        }
        common = Some(enabled);
    }
    Some(common.unwrap_or_default())
}

/// Short fractions as they are; long ones as decimals, if those still differ.
fn readable(values: [Rational; 2]) -> [String; 2] {
    let are_short = values.iter().all(|value| value.bits() <= MAX_READABLE_BITS);
    let round_alike = values[0].to_f64() == values[1].to_f64();
    values.map(|value| if are_short || round_alike { value.to_string() } else { format_double(value.to_f64()) })
}

impl Explainer<'_> {
    /// The first search fills `reached`, which the next two read.
    fn simplest_witness(&mut self) -> Witness {
        if let Some(witness) = self.find_missing_observation() {
            return witness;
        }
        if let Some(witness) = self.find_refusal() {
            return witness;
        }
        if let Some(witness) = self.find_differing_probability() {
            return witness;
        }
        let then = self.find_unmatched_transition().unwrap_or_else(|| self.describe_differing_starts());
        Witness { trace: Vec::new(), then }
    }

    fn describe(&self, action: ActionId) -> String {
        self.encoding.describe(if action == SEEN_SILENT { SILENT } else { action })
    }

    fn is_delay(&self, action: ActionId) -> bool {
        matches!(self.encoding.alphabet.get(action), Some(Marker::Delay { .. }))
    }

    /// The trace that leads to this position of `reached`.
    fn trace_to(&self, mut position: usize) -> Vec<ActionId> {
        let mut trace = Vec::new();
        while let Some(LastStep { previous, action }) = self.reached[position] {
            trace.push(action);
            position = previous;
        }
        trace.reverse();
        trace
    }

    /// An observation that only one model allows next.
    fn find_missing_observation(&mut self) -> Option<Witness> {
        let graph = &self.system.graph;
        let meter = Meter::new(SEARCH_WORK);
        let at_start = self.starts.map(|start| silent_closure(graph, targets(start).collect(), &meter));
        self.reached.insert(at_start, None);
        let mut position = 0;
        while !meter.is_exhausted() {
            let (sets, _) = self.reached.get_index(position)?;
            let steps = sets.each_ref().map(|states| visible_steps(graph, states));
            for side in 0..2 {
                if let Some(&action) = steps[side].keys().find(|action| !steps[1 - side].contains_key(action)) {
                    let (own, other) = side_names(side);
                    let then = format!("the {own} model allows {}, and the {other} does not", self.describe(action));
                    return Some(Witness { trace: self.trace_to(position), then });
                }
            }
            // Both have the same actions, in the same order.
            let [first_steps, second_steps] = steps;
            for ((action, first), (_, second)) in first_steps.into_iter().zip(second_steps) {
                let next = [first, second].map(|targets| silent_closure(graph, targets, &meter));
                self.reached.entry(next).or_insert(Some(LastStep { previous: position, action }));
            }
            position += 1;
        }
        None
    }

    /// An observation that one model always allows next, and the other only sometimes.
    fn find_refusal(&self) -> Option<Witness> {
        let graph = &self.system.graph;
        let meter = Meter::new(SEARCH_WORK);
        for (position, [first, second]) in self.reached.keys().enumerate() {
            let certain = [always_enabled(graph, first, &meter)?, always_enabled(graph, second, &meter)?];
            for side in 0..2 {
                if let Some(&action) = certain[side].difference(&certain[1 - side]).next() {
                    let (own, other) = side_names(side);
                    let observation = self.describe(action);
                    let then = format!(
                        "the {own} model always allows {observation}, but the {other} can be in a state that does not"
                    );
                    return Some(Witness { trace: self.trace_to(position), then });
                }
            }
        }
        None
    }

    /// A trace whose greatest probability differs.
    fn find_differing_probability(&self) -> Option<Witness> {
        let TransitionSystem { graph, numbers, .. } = &self.system;
        let meter = Meter::new(SEARCH_WORK);
        // Traces that reach the same states can differ in probability, so each known one is extended.
        for (position, [states, _]) in self.reached.keys().enumerate() {
            for extension in self.extensions(states, &meter) {
                let mut trace = [self.trace_to(position), extension].concat();
                let values = max_trace_probabilities(graph, numbers, &trace, &meter)?;
                let [first, second] = self.starts.map(|start| {
                    Rational::dot(start.iter().map(|branch| (&numbers[branch.weight], &values[branch.target])))
                });
                if first == second {
                    continue;
                }
                let last = self.describe(trace.pop()?);
                let [first, second] = readable([first, second]);
                let then = format!(
                    "{last} can follow; the whole has a probability of up to {first} in the first model, and {second} in \
                     the second"
                );
                return Some(Witness { trace, then });
            }
        }
        None
    }

    /// The traces of one or two observations from these states, the most telling first.
    fn extensions(&self, states: &States, meter: &Meter) -> Vec<Vec<ActionId>> {
        let graph = &self.system.graph;
        let mut extensions = Vec::new();
        for (action, targets) in visible_steps(graph, states) {
            extensions.push(vec![action]);
            for next in weakly_enabled(graph, targets, meter) {
                extensions.push(vec![action, next]);
            }
        }
        // A change of labels says more than yet another delay.
        extensions.sort_by_key(|extension| (extension.len(), self.is_delay(extension[extension.len() - 1])));
        extensions
    }

    /// If both starts are single states, a transition of one that the other cannot match.
    fn find_unmatched_transition(&self) -> Option<String> {
        let [[first], [second]] = self.starts else { return None };
        let states = [first.target, second.target];
        let meter = Meter::new(SEARCH_WORK);
        for side in 0..2 {
            for (action, branches) in self.system.graph.transitions(states[side]) {
                if self.may_match(states[1 - side], action, branches, &meter) {
                    continue;
                }
                let (own, other) = side_names(side);
                let observation = self.describe(action);
                let destination = if branches.len() == 1 {
                    "into a state".into()
                } else {
                    format!("with the odds {} into states", self.odds(branches))
                };
                return Some(format!(
                    "the {own} model allows {observation} {destination} whose behaviour the {other} cannot match"
                ));
            }
        }
        None
    }

    /// Also true if the meter runs out, so that only a certain mismatch is named.
    fn may_match(&self, state: StateId, action: ActionId, branches: &[Branch], meter: &Meter) -> bool {
        let TransitionSystem { graph, numbers, .. } = &self.system;
        if graph.transitions(state).any(|transition| transition == (action, branches)) {
            return true;
        }
        if self.relation == Relation::Strong {
            return false;
        }
        WeakTransitions::exists(graph, numbers, state, action, branches, meter).unwrap_or(true)
    }

    fn describe_differing_starts(&self) -> String {
        let [first, second] = self.starts.map(|start| self.odds(start));
        format!("the models silently reach different behaviours, with the odds {first} and {second}")
    }

    fn odds(&self, branches: &[Branch]) -> String {
        let weights: Vec<String> =
            branches.iter().map(|branch| self.system.numbers[branch.weight].to_string()).collect();
        weights.join(" : ")
    }
}
