//! Small automata in the plainest form.

use std::collections::BTreeMap;

use jani_reduce_model::{ActionId, Branch, Graph, Numbers, Rational, SILENT, StateId};

use crate::engine::TransitionSystem;
use crate::engine::quick::contraction::contract;
use crate::engine::quick::end_components::silent_end_components;

pub type Distribution = BTreeMap<usize, Rational>;
pub type Automaton = Vec<Vec<(ActionId, Distribution)>>;

pub fn dirac(state: usize) -> Distribution {
    [(state, Rational::ONE)].into()
}

pub fn add(distribution: &mut Distribution, state: usize, weight: &Rational) {
    let sum = distribution.entry(state).or_insert(Rational::ZERO);
    *sum = &*sum + weight;
}

/// The mixture of the states' images.
pub fn mix(outer: &Distribution, image: impl Fn(usize) -> Distribution) -> Distribution {
    let mut mixed = Distribution::new();
    for (&state, weight) in outer {
        for (target, part) in image(state) {
            add(&mut mixed, target, &(weight * &part));
        }
    }
    mixed
}

/// Rich in silent cycles and in states with several silent choices. Some states copy others, so that there are merges.
pub fn random(seed: u64, states: std::ops::RangeInclusive<usize>) -> Automaton {
    const TRANSITION_COUNTS: [usize; 8] = [0, 1, 1, 1, 2, 2, 2, 3];
    const ODDS: [&[i64]; 6] = [&[1], &[1], &[1, 1], &[1, 1], &[1, 2], &[1, 1, 2]];
    const ACTIONS: [ActionId; 5] = [SILENT, SILENT, SILENT, ActionId(1), ActionId(2)];
    let mut rng = fastrand::Rng::with_seed(seed);
    let count = rng.usize(states);
    let mut automaton = Automaton::new();
    for state in 0..count {
        let mut transitions = Vec::new();
        for _ in 0..TRANSITION_COUNTS[rng.usize(..TRANSITION_COUNTS.len())] {
            let odds = ODDS[rng.usize(..ODDS.len())];
            let mut distribution = Distribution::new();
            for &part in odds {
                let goes_forwards = rng.clone().u8(..3) == 0;
                let target = rng.usize(if goes_forwards { state } else { 0 }..count);
                add(&mut distribution, target, &Rational::new(part, odds.iter().sum()));
            }
            transitions.push((ACTIONS[rng.usize(..ACTIONS.len())], distribution));
        }
        if state > 0 && rng.u8(..4) == 0 {
            transitions.truncate(1);
            transitions.extend(automaton[rng.usize(..state)].iter().take(2).cloned());
        }
        automaton.push(transitions);
    }
    automaton
}

/// Each state is a root.
pub fn system(automaton: &Automaton) -> TransitionSystem {
    let mut graph = Graph::default();
    let numbers = Numbers::default();
    for transitions in automaton {
        for (action, to) in transitions {
            graph.push_choice(
                *action,
                to.iter().map(|(&target, p)| Branch { target: StateId::at(target), weight: numbers.intern(p.clone()) }),
            );
        }
        graph.close_state();
    }
    let roots = graph.states().map(|state| [Branch::certain(state)]).collect();
    TransitionSystem::new(graph, numbers, roots)
}

/// A rescaled system without silent end components, as the later passes need it.
pub fn contracted(automaton: &Automaton) -> TransitionSystem {
    let mut system = system(automaton);
    let end_components = silent_end_components(&system.graph);
    contract(&mut system, &end_components, None);
    system
}

pub fn distribution(row: &[Branch], numbers: &Numbers) -> Distribution {
    row.iter().map(|branch| (branch.target.index(), numbers[branch.weight].clone())).collect()
}

pub fn plain(system: &TransitionSystem) -> Automaton {
    let transitions = |state| {
        system.graph.transitions(state).map(|(action, row)| (action, distribution(row, &system.numbers))).collect()
    };
    system.graph.states().map(transitions).collect()
}

/// For each item, the first that equals it. Two partitions are the same exactly if these are.
pub fn firsts<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<usize> {
    let mut first_positions = BTreeMap::new();
    items.into_iter().enumerate().map(|(position, item)| *first_positions.entry(item).or_insert(position)).collect()
}

/// Whether any two items are equal, going by their [`firsts`].
pub fn has_merges(firsts: &[usize]) -> bool {
    firsts.iter().enumerate().any(|(position, &first)| position != first)
}

/// Where each state ends if those with a step follow it; `None` for a state that may never end.
pub fn ends(steps: &[Option<&Distribution>]) -> Vec<Option<Distribution>> {
    let never = steps.len();
    let mut rows: Vec<Distribution> =
        steps.iter().enumerate().map(|(state, step)| step.cloned().unwrap_or(dirac(state))).collect();
    for state in (0..never).filter(|&state| steps[state].is_some()) {
        let leaving = &Rational::ONE - &rows[state].remove(&state).unwrap_or(Rational::ZERO);
        let row = if leaving.is_zero() {
            dirac(never)
        } else {
            rows[state].iter().map(|(&to, p)| (to, p / &leaving)).collect()
        };
        rows = rows
            .iter()
            .map(|other| mix(other, |target| if target == state { row.clone() } else { dirac(target) }))
            .collect();
        rows[state] = row;
    }
    rows.into_iter().map(|row| (!row.contains_key(&never)).then_some(row)).collect()
}
