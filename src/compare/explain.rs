//! Says how two inequivalent starts differ, in the simplest terms that tell them apart.
//!
//! A breadth-first search runs over the sequences of observations that both allow. It prefers an observation that only
//! one allows next; then one that only one can refuse; then one whose greatest probability differs. If there is none of
//! these, it names a transition that the other model cannot match.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexMap;
use jani_reduce_model::{ActionId, Branch, Graph, Rational, SILENT, StateId};

use super::Difference;
use super::difference::Start;
use crate::engine::{Meter, Relation, TransitionSystem, WeakTransitions, max_trace_probabilities};
use crate::view::{Legend, Marker};

/// The work that each kind of search may take.
const BUDGET: u64 = 20_000_000;
const SIDES: [&str; 2] = ["first", "second"];
/// Under strong bisimulation a silent step is seen like any other, as this action.
const SEEN_SILENT: ActionId = ActionId::NONE;

type States = BTreeSet<StateId>;

struct Explainer<'a> {
    system: TransitionSystem,
    legend: &'a Legend,
    relation: Relation,
    starts: [&'a [Branch]; 2],
    /// Where the two models can be after each sequence, with the sequence's last action and the one before it.
    reached: IndexMap<[States; 2], Option<(usize, ActionId)>>,
}

pub fn explain(
    mut system: TransitionSystem,
    legend: &Legend,
    relation: Relation,
    starts: &[Vec<Start>; 2],
) -> Difference {
    let unmatched =
        |side: usize| starts[side].iter().find(|start| !starts[1 - side].contains(start)).map(|start| (side, start));
    let (side, lone) = unmatched(0).or(unmatched(1)).expect("the starts differ");
    let Some(other) = starts[1 - side].iter().find(|start| start.0 == lone.0) else {
        let then = format!(
            "the {} model has the labels {}, and the {} does not",
            SIDES[side],
            legend.describe_colour(lone.0),
            SIDES[1 - side]
        );
        return Difference { after: Vec::new(), then };
    };
    for action in
        system.graph.actions_mut().iter_mut().filter(|action| **action == SILENT && relation == Relation::Strong)
    {
        *action = SEEN_SILENT;
    }
    let pair = if side == 0 { [&lone.1[..], &other.1] } else { [&other.1[..], &lone.1] };
    let mut explainer = Explainer { system, legend, relation, starts: pair, reached: IndexMap::new() };
    let found = explainer.search().or_else(|| explainer.refusal()).or_else(|| explainer.probability());
    let (trace, mut then) = found.unwrap_or_else(|| (Vec::new(), explainer.unmatched_transition()));
    if starts.iter().any(|starts| starts.len() > 1) {
        then += &format!(
            " (from an initial state of the {} model that has no equivalent, and one of the other)",
            SIDES[side]
        );
    }
    Difference { after: trace.into_iter().map(|action| explainer.name(action)).collect(), then }
}

fn closure(graph: &Graph, mut pending: Vec<StateId>, meter: &Meter) -> States {
    let mut states = States::new();
    while let Some(state) = pending.pop() {
        meter.count(4);
        if states.insert(state) {
            pending.extend(
                graph.transitions(state).filter(|it| it.0 == SILENT).flat_map(|it| it.1).map(|branch| branch.target),
            );
        }
    }
    states
}

/// The visible actions of some states, each with its targets.
fn offers(graph: &Graph, states: &States) -> BTreeMap<ActionId, Vec<StateId>> {
    let mut offers = BTreeMap::<_, Vec<_>>::new();
    for (action, row) in states.iter().flat_map(|&state| graph.transitions(state)).filter(|it| it.0 != SILENT) {
        offers.entry(action).or_default().extend(row.iter().map(|branch| branch.target));
    }
    offers
}

/// Short fractions as they are; long ones as decimals, if those still differ.
fn readable(values: [Rational; 2]) -> [String; 2] {
    let exact = values.iter().all(|value| value.bits() <= 16) || values[0].to_f64() == values[1].to_f64();
    values.map(|value| if exact { value.to_string() } else { jani_reduce_model::format_double(value.to_f64()) })
}

type Finding = (Vec<ActionId>, String);

impl Explainer<'_> {
    fn name(&self, action: ActionId) -> String {
        self.legend.describe(if action == SEEN_SILENT { SILENT } else { action })
    }

    fn trace(&self, index: usize) -> Vec<ActionId> {
        let steps = std::iter::successors(self.reached[index], |step| self.reached[step.0]);
        steps.map(|step| step.1).collect::<Vec<_>>().into_iter().rev().collect()
    }

    fn search(&mut self) -> Option<Finding> {
        let (graph, meter) = (&self.system.graph, Meter::new(BUDGET));
        self.reached
            .insert(self.starts.map(|start| closure(graph, start.iter().map(|it| it.target).collect(), &meter)), None);
        for index in 0.. {
            let (sets, _) = self.reached.get_index(index).filter(|_| meter.allows(0))?;
            let mut next = sets.each_ref().map(|states| offers(graph, states));
            for side in 0..2 {
                if let Some(&action) = next[side].keys().find(|action| !next[1 - side].contains_key(action)) {
                    let then = format!(
                        "the {} model allows {}, and the {} does not",
                        SIDES[side],
                        self.name(action),
                        SIDES[1 - side]
                    );
                    return Some((self.trace(index), then));
                }
            }
            while let (Some((action, first)), Some((_, second))) = (next[0].pop_first(), next[1].pop_first()) {
                self.reached
                    .entry([first, second].map(|targets| closure(graph, targets, &meter)))
                    .or_insert(Some((index, action)));
            }
        }
        None
    }

    fn refusal(&self) -> Option<Finding> {
        let (graph, meter) = (&self.system.graph, Meter::new(BUDGET));
        self.reached.keys().enumerate().take_while(|_| meter.allows(0)).find_map(|(index, sets)| {
            let offered = |&state: &StateId| {
                offers(graph, &closure(graph, vec![state], &meter)).into_keys().collect::<BTreeSet<_>>()
            };
            let certain = sets.each_ref().map(|states| {
                states.iter().take_while(|_| meter.allows(0)).map(offered).reduce(|a, b| &a & &b).unwrap_or_default()
            });
            let (side, &action) =
                (0..2).find_map(|side| Some((side, certain[side].difference(&certain[1 - side]).next()?)))?;
            let then = format!(
                "the {} model always allows {}, but the {} can be in a state that does not",
                SIDES[side],
                self.name(action),
                SIDES[1 - side]
            );
            meter.allows(0).then(|| (self.trace(index), then))
        })
    }

    fn probability(&self) -> Option<Finding> {
        let (TransitionSystem { graph, numbers, .. }, meter) = (&self.system, Meter::new(BUDGET));
        // Sequences that reach the same states can differ in probability, so each known one is extended by two steps.
        for (index, sets) in self.reached.keys().enumerate() {
            let first_steps = offers(graph, &sets[0]);
            let second_steps = first_steps.iter().flat_map(|(&action, targets)| {
                offers(graph, &closure(graph, targets.clone(), &meter)).into_keys().map(move |next| vec![action, next])
            });
            let mut endings: Vec<Vec<ActionId>> =
                first_steps.keys().map(|&action| vec![action]).chain(second_steps).collect();
            // A change of labels says more than yet another delay.
            endings.sort_by_key(|ending| {
                (
                    ending.len(),
                    matches!(
                        self.legend.markers.get_index(ending[ending.len() - 1].index()),
                        Some(Marker::Delay { .. })
                    ),
                )
            });
            for ending in endings {
                let mut trace = [self.trace(index), ending].concat();
                let values = max_trace_probabilities(graph, numbers, &trace, &meter)?;
                let [first, second] = self
                    .starts
                    .map(|start| Rational::dot(start.iter().map(|it| (&numbers[it.weight], &values[it.target]))));
                if first != second {
                    let last = self.name(trace.pop()?);
                    let [first, second] = readable([first, second]);
                    let then = format!(
                        "{last} can follow; the whole has a probability of up to {first} in the first model, and {second} in the second"
                    );
                    return Some((trace, then));
                }
            }
        }
        None
    }

    fn unmatched_transition(&self) -> String {
        let (TransitionSystem { graph, numbers, .. }, meter) = (&self.system, Meter::new(BUDGET));
        let odds = |row: &[Branch]| row.iter().map(|it| numbers[it.weight].to_string()).collect::<Vec<_>>().join(" : ");
        let unmatched = (0..2).find_map(|side| {
            let ([own], [other]) = (self.starts[side], self.starts[1 - side]) else { return None };
            let matches = |&(action, row): &(ActionId, &[Branch])| {
                graph.transitions(other.target).any(|it| it == (action, row))
                    || self.relation != Relation::Strong
                        && WeakTransitions::exists(graph, numbers, other.target, action, row, &meter) != Some(false)
            };
            let (action, row) = graph.transitions(own.target).find(|transition| !matches(transition))?;
            let outcome =
                if row.len() == 1 { "into a state".into() } else { format!("with the odds {} into states", odds(row)) };
            Some(format!(
                "the {} model allows {} {outcome} whose behaviour the {} cannot match",
                SIDES[side],
                self.name(action),
                SIDES[1 - side]
            ))
        });
        unmatched.unwrap_or_else(|| {
            format!(
                "the models silently reach different behaviours, with the odds {} and {}",
                odds(self.starts[0]),
                odds(self.starts[1])
            )
        })
    }
}
