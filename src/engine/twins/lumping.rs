//! Strong lumping against its definition.

use std::collections::BTreeSet;

use jani_reduce_model::{ActionId, Rational, StateId};

use super::automaton::{Automaton, Distribution, add, dirac, firsts, has_merges, mix, random, system};
use crate::engine::lumping::fingerprinter::Fingerprinter;
use crate::engine::lumping::grouping::SignatureGrouper;
use crate::engine::lumping::initial_partition::{self, InitialPartition, MIN_SEARCHED_STATES, leaders_by_fingerprint};
use crate::engine::lumping::refinement::{MAX_NARROW_BRANCHES, refine};
use crate::engine::lumping::stability::{self, unstable_states};
use crate::engine::lumping::{by_distance, strong_leaders};
use crate::engine::{TransitionSystem, WeightKind};

/// The set of a state's transitions, with blocks for targets.
fn slow_signature(transitions: &[(ActionId, Distribution)], blocks: &[usize]) -> BTreeSet<(ActionId, Distribution)> {
    transitions.iter().map(|(action, to)| (*action, mix(to, |target| dirac(blocks[target])))).collect()
}

/// For each state, the first that is strongly bisimilar to it.
fn slow_leaders(automaton: &Automaton) -> Vec<usize> {
    let mut blocks = vec![0; automaton.len()];
    loop {
        let refined = firsts(automaton.iter().map(|transitions| slow_signature(transitions, &blocks)));
        if refined == blocks {
            return blocks;
        }
        blocks = refined;
    }
}

fn indices(states: Vec<StateId>) -> Vec<usize> {
    states.into_iter().map(StateId::index).collect()
}

fn fast_leaders(system: &TransitionSystem) -> Vec<usize> {
    indices(strong_leaders(&system.graph, &system.numbers, system.weight_kind))
}

/// Fingerprints mostly leave refinement nothing to do. From one block it has to find everything.
fn refine_from_one_block(system: &TransitionSystem, grouper: &mut SignatureGrouper) -> Vec<usize> {
    let one_block = InitialPartition { leaders: vec![StateId(0); system.graph.state_count()], predecessors: None };
    indices(refine(&system.graph, &system.numbers, system.weight_kind, one_block, grouper))
}

#[track_caller]
fn assert_leaders(system: &TransitionSystem, expected: &[usize], seed: u64) {
    assert!(fast_leaders(system) == expected, "seed {seed}, with fingerprints");
    let mut grouper = SignatureGrouper::new(&system.numbers, system.weight_kind);
    assert!(refine_from_one_block(system, &mut grouper) == expected, "seed {seed}, from one block");
}

/// So many copies side by side, with transitions that lead from one copy to others.
fn interwoven_copies(automaton: &Automaton, copies: usize) -> Automaton {
    let mut all = Automaton::new();
    for copy in 0..copies {
        let in_some_copy = |target: usize| dirac(target + automaton.len() * ((copy * 7 + target) % copies));
        for transitions in automaton {
            all.push(transitions.iter().map(|(action, to)| (*action, mix(to, in_some_copy))).collect());
        }
    }
    all
}

#[test]
fn lumping_finds_the_coarsest_strong_bisimulation() {
    let mut with_merges = 0;
    for seed in 0..500 {
        let automaton = random(seed, 1..=24);
        let expected = slow_leaders(&automaton);
        assert_leaders(&system(&automaton), &expected, seed);
        with_merges += usize::from(has_merges(&expected));
    }
    assert!(with_merges > 200, "{with_merges}");
}

#[test]
fn lumping_needs_no_fingerprints() {
    // This denominator has no inverse modulo the fingerprints' prime.
    let rare = Rational::new(1, (1 << 31) - 1);
    let mut automaton = random(3, 24..=24);
    automaton.push(vec![(ActionId(1), [(0, &Rational::ONE - &rare), (1, rare)].into())]);
    let automaton = interwoven_copies(&automaton, 2);
    let system = system(&automaton);
    assert!(Fingerprinter::new(&system.graph, &system.numbers, system.weight_kind).is_none());
    assert_eq!(fast_leaders(&system), slow_leaders(&automaton));
}

/// A chain of rates that mostly lead forwards, in copies. Each state also has some rate to a copy of itself, which
/// differs between the copies and must not count. No exit rate exceeds 1.
fn chain_of_rates(seed: u64, states_per_copy: usize, copies: usize) -> Automaton {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut chain = Automaton::new();
    for state in 0..states_per_copy {
        let mut rates = Distribution::new();
        for _ in 0..rng.usize(1..3) {
            let target = (state + rng.usize(..3)).min(states_per_copy - 1);
            add(&mut rates, target, &Rational::new(rng.i64(1..3), 8));
        }
        let action = if state % 7 == 0 { ActionId(2) } else { ActionId(1) };
        chain.push(vec![(action, rates)]);
    }
    let mut chain = interwoven_copies(&chain, copies);
    let state_count = chain.len();
    for (state, transitions) in chain.iter_mut().enumerate() {
        let (_, rates) = &mut transitions[0];
        add(rates, (state + states_per_copy) % state_count, &Rational::new(rng.i64(1..4), 8));
    }
    chain
}

/// With the rate 1.
fn uniformised(mut chain: Automaton) -> Automaton {
    for (state, transitions) in chain.iter_mut().enumerate() {
        let (_, rates) = &mut transitions[0];
        let staying = &Rational::ONE - &rates.values().sum();
        add(rates, state, &staying);
    }
    chain
}

#[test]
fn lumping_rates_is_lumping_the_uniformised_chain() {
    let small = (0..300).map(|seed| (seed, 2 + seed as usize % 30, 1 + seed as usize % 3));
    let large = [(1, 1500, 4), (2, 90, 100)];
    let mut searched = 0;
    for (seed, states_per_copy, copies) in small.chain(large) {
        let chain = chain_of_rates(seed, states_per_copy, copies);
        let mut with_rates = system(&chain);
        with_rates.weight_kind = WeightKind::Rates;
        searched += usize::from(chain.len() >= MIN_SEARCHED_STATES);

        let expected = slow_leaders(&uniformised(chain));
        assert!(copies == 1 || has_merges(&expected), "seed {seed}");
        assert_leaders(&with_rates, &expected, seed);
    }
    assert_eq!(searched, large.len(), "the large chains get their fingerprints by distance");
}

#[test]
fn rates_into_a_block_count_once_their_source_has_left_it() {
    // States 0 and 1 leave the one block together. Nothing leads to them, so only their own move can make them dirty.
    let into_state_2 = |action, eighths| vec![(ActionId(action), [(2, Rational::new(eighths, 8))].into())];
    let chain =
        vec![into_state_2(2, 1), into_state_2(2, 3), into_state_2(1, 1), into_state_2(1, 1), into_state_2(1, 1)];
    let mut with_rates = system(&chain);
    with_rates.weight_kind = WeightKind::Rates;
    assert_leaders(&with_rates, &[0, 1, 2, 2, 2], 0);
}

#[test]
fn postponing_wide_states_changes_no_block() {
    for seed in 0..100 {
        // Repeating its transitions makes a state wide, and leaves it bisimilar to narrow ones.
        let mut automaton = interwoven_copies(&random(seed, 20..=30), 2);
        for transitions in automaton.iter_mut().step_by(3) {
            let wide_length = (MAX_NARROW_BRANCHES + 1) * transitions.len();
            *transitions = transitions.iter().cycle().take(wide_length).cloned().collect();
        }
        assert_leaders(&system(&automaton), &slow_leaders(&automaton), seed);
    }
}

fn with_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}

#[test]
fn lumping_in_parallel_merges_each_state_with_its_copies_and_no_others() {
    const THREADS: usize = 3;
    let automaton = random(7, 36..=36);
    // Each level of a search has all copies of a state, and so is updated in parallel.
    let copies = by_distance::MIN_PARALLEL_LEVEL_STATES;
    let system = system(&interwoven_copies(&automaton, copies));
    assert!(system.graph.state_count() > initial_partition::SLICE_STATES.max(stability::SLICE_STATES));
    let expected = slow_leaders(&automaton).repeat(copies);
    with_threads(THREADS, || {
        assert!(fast_leaders(&system) == expected, "with fingerprints");
        let mut grouper = SignatureGrouper::new(&system.numbers, system.weight_kind);
        assert!(refine_from_one_block(&system, &mut grouper) == expected, "from one block");
        let (slices, shards) = grouper.used_slices_and_shards();
        assert!(slices > THREADS && shards == THREADS, "{slices} slices and {shards} shards had work");
    });
}

#[test]
fn one_stray_state_in_any_slice_makes_its_block_unstable() {
    let state_count = 2 * stability::SLICE_STATES + 100;
    let one_block = vec![StateId(0); state_count];
    for stray in [1, stability::SLICE_STATES, state_count - 1] {
        let mut automaton = vec![Vec::new(); state_count];
        automaton[stray].push((ActionId(1), dirac(0)));
        let system = system(&automaton);
        let unstable = unstable_states(&system.graph, &system.numbers, system.weight_kind, &one_block);
        assert_eq!(unstable.len(), state_count, "state {stray}");
    }
}

#[test]
fn updating_in_flat_loops_gives_the_fingerprints_of_one_state_at_a_time() {
    for seed in 0..20 {
        let system = system(&random(seed, 1..=700));
        let fingerprinter = Fingerprinter::new(&system.graph, &system.numbers, system.weight_kind).unwrap();
        let mut fingerprints = vec![1; system.graph.state_count()];
        for _ in 0..4 {
            let slow: Vec<u32> = system.graph.states().map(|state| fingerprinter.next(state, &fingerprints)).collect();
            fingerprinter.update_all(&mut fingerprints, &mut Vec::new());
            assert_eq!(fingerprints, slow, "seed {seed}");
        }
    }
}

#[test]
fn a_guessed_block_is_stable_if_all_its_states_have_one_signature() {
    let mut with_unstable_states = 0;
    for seed in 0..300 {
        let automaton = random(seed, 2..=24);
        let states = 0..automaton.len();
        // The guess is the true partition, with two blocks joined.
        let mut rng = fastrand::Rng::with_seed(seed);
        let blocks = slow_leaders(&automaton);
        let [lost, kept] = [rng.usize(states.clone()), rng.usize(states.clone())].map(|state| blocks[state]);
        let guess = firsts(blocks.iter().map(|&block| if block == lost { kept } else { block }));

        let signature = |state: usize| slow_signature(&automaton[state], &guess);
        let is_unstable = |&state: &usize| {
            states.clone().any(|other| guess[other] == guess[state] && signature(other) != signature(state))
        };
        let expected: Vec<usize> = states.clone().filter(is_unstable).collect();

        let system = system(&automaton);
        let fingerprints: Vec<u32> = guess.iter().map(|&leader| leader as u32).collect();
        let leaders = leaders_by_fingerprint(&fingerprints);
        let unstable = unstable_states(&system.graph, &system.numbers, system.weight_kind, &leaders);
        assert_eq!(indices(unstable), expected, "seed {seed}");
        with_unstable_states += usize::from(!expected.is_empty());
    }
    assert!((100..290).contains(&with_unstable_states), "{with_unstable_states}");
}
