//! Algorithm 1 (DecideWeakBisim) and Algorithm 2 (FindWeakSplit) of Schuster and Siegle, as printed.
//!
//! A convex set of distributions is held as its generators, the outcomes of all Dirac determinate schedulers. There are
//! exponentially many. Nothing here is shared with the product but the fractions.

use std::collections::{BTreeMap, BTreeSet};

use jani_reduce_model::{ActionId, Rational, SILENT};

use super::automaton::{Automaton, Distribution, dirac, ends, firsts, mix};
use super::dense::is_feasible;

pub const ACTIONS: [ActionId; 3] = [SILENT, ActionId(1), ActionId(2)];

pub type ConvexSet = BTreeSet<Distribution>;
/// S(s, a) for one state, by action.
type Info = Vec<ConvexSet>;

/// All ways to pick one option per state.
fn schedulers<T: Clone>(options: &[Vec<T>]) -> Vec<Vec<T>> {
    options.iter().fold(vec![Vec::new()], |all, own| {
        all.iter()
            .flat_map(|start| own.iter().map(move |option| [&start[..], std::slice::from_ref(option)].concat()))
            .collect()
    })
}

/// For each scheduler that takes silent steps or stops, where each state ends.
fn silent_outcomes(automaton: &Automaton) -> BTreeSet<Vec<Option<Distribution>>> {
    let silent = automaton
        .iter()
        .map(|own| own.iter().filter(|it| it.0 == SILENT).map(|it| Some(&it.1)).chain([None]).collect());
    schedulers(&silent.collect::<Vec<_>>()).iter().map(|scheduler| ends(scheduler)).collect()
}

/// ComputeInfo: the convex set S(state, action).
pub fn compute_info(automaton: &Automaton, state: usize, action: ActionId) -> ConvexSet {
    let silent = silent_outcomes(automaton);
    let before: ConvexSet = silent.iter().filter_map(|outcome| outcome[state].clone()).collect();
    if action == SILENT {
        return before;
    }
    let mut acted = ConvexSet::new();
    for stop in &before {
        let offers =
            stop.keys().map(|&at| automaton[at].iter().filter(|it| it.0 == action).map(|it| (at, &it.1)).collect());
        for picks in schedulers(&offers.collect::<Vec<_>>()) {
            let picks: BTreeMap<usize, &Distribution> = picks.into_iter().collect();
            acted.insert(mix(stop, |at| picks[&at].clone()));
        }
    }
    let finish = |start: &Distribution, outcome: &[Option<Distribution>]| {
        start.keys().all(|&at| outcome[at].is_some()).then(|| mix(start, |at| outcome[at].clone().unwrap()))
    };
    acted.iter().flat_map(|start| silent.iter().filter_map(|outcome| finish(start, outcome))).collect()
}

pub fn contains(set: &ConvexSet, point: &Distribution, dimensions: usize) -> bool {
    let dense = |point: &Distribution| {
        (0..dimensions).map(|at| point.get(&at).cloned().unwrap_or(Rational::ZERO)).collect::<Vec<_>>()
    };
    set.contains(point) || is_feasible(&set.iter().map(dense).collect::<Vec<_>>(), &dense(point))
}

/// The paper's S|TANG / W for both sets, compared.
fn agree(sets: [&ConvexSet; 2], tangible: &[bool], blocks: &[usize]) -> bool {
    let [a, b] = sets.map(|set| {
        let restricted = set.iter().filter(|point| point.keys().all(|&state| tangible[state]));
        restricted.map(|point| mix(point, |state| dirac(blocks[state]))).collect::<ConvexSet>()
    });
    a.iter().all(|point| contains(&b, point, blocks.len())) && b.iter().all(|point| contains(&a, point, blocks.len()))
}

/// The paper's local change of transitions, P(s, ν).
pub fn with_representation(automaton: &Automaton, state: usize, representation: &Distribution) -> Automaton {
    let mut changed = automaton.clone();
    changed[state] = vec![(SILENT, representation.clone())];
    changed
}

fn info(automaton: &Automaton, state: usize) -> Info {
    ACTIONS.iter().map(|&action| compute_info(automaton, state, action)).collect()
}

/// Algorithm 2: a block, by one of its states, and an action that splits it.
fn find_weak_split(tangible: &[bool], blocks: &[usize], sets: &[Info], order: &[usize]) -> Option<(usize, usize)> {
    let pairs = order.iter().flat_map(|&state| (0..ACTIONS.len()).map(move |action| (state, action)));
    pairs
        .into_iter()
        .find(|&(state, action)| !agree([&sets[state][action], &sets[blocks[state]][action]], tangible, blocks))
}

/// Algorithm 1: for each state the first of its class, and whether it is nn-tangible.
/// With `naive` no state may vanish, which leaves the algorithm of Cattani and Segala that it builds on.
pub fn decide_weak_bisim(automaton: &Automaton, naive: bool) -> (Vec<usize>, Vec<bool>) {
    decide_in_order(automaton, naive, &(0..automaton.len()).collect::<Vec<_>>())
}

/// All orders of so many states.
pub fn orders(count: usize) -> impl Iterator<Item = Vec<usize>> {
    schedulers(&vec![(0..count).collect::<Vec<_>>(); count])
        .into_iter()
        .filter(move |order| order.iter().collect::<BTreeSet<_>>().len() == count)
}

/// The paper leaves open in which `order` the loops visit the states.
pub fn decide_in_order(automaton: &Automaton, naive: bool, order: &[usize]) -> (Vec<usize>, Vec<bool>) {
    let states = 0..automaton.len();
    // Lines 1 to 5.
    let mut blocks = vec![0; automaton.len()];
    let sets: Vec<Info> = states.clone().map(|state| info(automaton, state)).collect();
    let represented = |state: usize| {
        let dirac_det = sets[state][0].iter().filter(|_| !naive);
        dirac_det.map(|step| (step, info(&with_representation(automaton, state, step), state))).collect()
    };
    let candidates: Vec<Vec<(&Distribution, Info)>> = states.clone().map(represented).collect();
    loop {
        // Lines 7 to 19.
        let mut tangible = vec![false; automaton.len()];
        let vanishes = |state: usize, tangible: &[bool]| {
            let mut leaving =
                candidates[state].iter().filter(|(step, _)| step.keys().any(|&target| blocks[target] != blocks[state]));
            leaving.any(|(_, changed)| {
                sets[state].iter().zip(changed).all(|(old, new)| agree([old, new], tangible, &blocks))
            })
        };
        while let Some(state) = order.iter().copied().find(|&state| !tangible[state] && !vanishes(state, &tangible)) {
            tangible[state] = true;
        }
        // Lines 20 and 21.
        let Some((state, action)) = find_weak_split(&tangible, &blocks, &sets, order) else {
            return (blocks, tangible);
        };
        let like = |a: usize, b: usize| {
            blocks[a] == blocks[b]
                && (blocks[a] != blocks[state] || agree([&sets[a][action], &sets[b][action]], &tangible, &blocks))
        };
        blocks = firsts(states.clone().map(|own| states.clone().find(|&other| like(own, other))));
    }
}
