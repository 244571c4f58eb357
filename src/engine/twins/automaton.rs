//! Small automata in the plainest form.

use std::collections::BTreeMap;

use jani_reduce_model::{ActionId, Branch, Graph, Numbers, Rational, SILENT, StateId};

use crate::engine::TransitionSystem;

pub type Distribution = BTreeMap<usize, Rational>;
pub type Automaton = Vec<Vec<(ActionId, Distribution)>>;

pub fn dirac(state: usize) -> Distribution {
    [(state, Rational::ONE)].into()
}

pub fn mix(outer: &Distribution, image: impl Fn(usize) -> Distribution) -> Distribution {
    let mut mixed = Distribution::new();
    for (&state, weight) in outer {
        for (target, part) in image(state) {
            let sum = mixed.entry(target).or_insert(Rational::ZERO);
            *sum = &*sum + &(weight * &part);
        }
    }
    mixed
}

/// Rich in silent cycles and in states with several silent choices. Some states copy others, so that there are merges.
pub fn random(seed: u64, states: std::ops::RangeInclusive<usize>) -> Automaton {
    const SPLITS: [&[i64]; 6] = [&[1], &[1], &[1, 1], &[1, 1], &[1, 2], &[1, 1, 2]];
    let mut rng = fastrand::Rng::with_seed(seed);
    let count = rng.usize(states);
    let mut automaton = Automaton::new();
    for state in 0..count {
        let mut transitions = Vec::new();
        for _ in 0..[0, 1, 1, 1, 2, 2, 2, 3][rng.usize(..8)] {
            let split = SPLITS[rng.usize(..SPLITS.len())];
            let weights =
                split.iter().enumerate().map(|(at, &part)| (at, Rational::new(part, split.iter().sum()))).collect();
            let targets: Vec<usize> =
                split.iter().map(|_| rng.usize(if rng.clone().u8(..3) == 0 { state } else { 0 }..count)).collect();
            transitions.push((
                [SILENT, SILENT, SILENT, ActionId(1), ActionId(2)][rng.usize(..5)],
                mix(&weights, |at| dirac(targets[at])),
            ));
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
    let (mut graph, numbers) = (Graph::default(), Numbers::default());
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
pub fn firsts<T: PartialEq>(items: impl IntoIterator<Item = T>) -> Vec<usize> {
    let items: Vec<T> = items.into_iter().collect();
    items.iter().map(|item| items.iter().position(|other| other == item).unwrap()).collect()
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
