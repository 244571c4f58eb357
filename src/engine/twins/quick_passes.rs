//! The quick passes, and the graph algorithms that they use, against their definitions.

use std::collections::BTreeSet;

use jani_reduce_model::{ActionId, Meter, Rational, SILENT, StateId};

use super::algorithm_1::decide_weak_bisim;
use super::automaton::{
    Automaton, Distribution, contracted, dirac, distribution, ends, firsts, mix, plain, random, system,
};
use crate::engine::common::elimination::{Elimination, ImageSize};
use crate::engine::common::scc::Sccs;
use crate::engine::common::substitution::Substitution;
use crate::engine::{Relation, maximal_end_components};

type States = BTreeSet<usize>;

fn silent_steps(automaton: &Automaton, state: usize) -> impl Iterator<Item = &Distribution> {
    automaton[state].iter().filter(|(action, _)| *action == SILENT).map(|(_, step)| step)
}

/// The states that `start` reaches by usable silent steps, with itself.
fn reached_from(automaton: &Automaton, start: usize, is_usable: impl Fn(&Distribution) -> bool) -> States {
    let mut reached = States::new();
    let mut pending = vec![start];
    while let Some(state) = pending.pop() {
        if reached.insert(state) {
            pending.extend(silent_steps(automaton, state).filter(|step| is_usable(step)).flat_map(|step| step.keys()));
        }
    }
    reached
}

#[test]
fn sccs_are_the_states_that_reach_each_other_in_topological_order() {
    let mut with_cycles = 0;
    for seed in 0..200 {
        let automaton = random(seed, 1..=12);
        let states = 0..automaton.len();
        let sccs = Sccs::of_silent_steps(&system(&automaton).graph);
        let reached: Vec<States> = states.clone().map(|state| reached_from(&automaton, state, |_| true)).collect();
        for source in states.clone() {
            for target in states.clone() {
                let forwards = reached[source].contains(&target);
                let backwards = reached[target].contains(&source);
                assert_eq!(sccs.index_of[source] == sccs.index_of[target], forwards && backwards, "seed {seed}");
                assert!(!forwards || sccs.index_of[source] >= sccs.index_of[target], "seed {seed}");
            }
        }
        with_cycles += usize::from(sccs.members.len() < automaton.len());
    }
    assert!(with_cycles > 50, "{with_cycles}");
}

fn is_end_component(automaton: &Automaton, states: &States) -> bool {
    let stays = |step: &Distribution| step.keys().all(|target| states.contains(target));
    let can_stay = |state| silent_steps(automaton, state).any(stays);
    states.iter().all(|&state| can_stay(state) && reached_from(automaton, state, stays) == *states)
}

#[test]
fn end_components_are_the_largest_of_all_subsets_that_qualify() {
    let mut with_several_states = 0;
    for seed in 0..200 {
        let automaton = random(seed, 1..=7);
        let subset = |bits: usize| (0..automaton.len()).filter(|state| (bits >> state) & 1 == 1).collect();
        let subsets = (1..1 << automaton.len()).map(subset);
        let all: Vec<States> = subsets.filter(|states| is_end_component(&automaton, states)).collect();
        let is_maximal = |states: &&States| all.iter().all(|other| other == *states || !states.is_subset(other));
        let slow: BTreeSet<States> = all.iter().filter(is_maximal).cloned().collect();

        let found = maximal_end_components(&system(&automaton).graph, |action| action == SILENT);
        let fast: BTreeSet<States> =
            found.iter().map(|members| members.iter().map(|&state| state.index()).collect()).collect();
        assert_eq!(fast, slow, "seed {seed}");
        with_several_states += usize::from(slow.iter().any(|states| states.len() > 1));
    }
    assert!(with_several_states > 15, "{with_several_states}");
}

#[test]
fn sparse_elimination_agrees_with_dense_even_when_states_are_turned_down() {
    let mut turned_down = 0;
    for seed in 0..300 {
        let mut system = contracted(&random(seed, 2..=20));
        let automaton = plain(&system);
        let graph = &system.graph;
        // Each state follows its first silent step.
        let steps: Vec<_> = (0..automaton.len()).map(|state| silent_steps(&automaton, state).next()).collect();
        let slow: Vec<Distribution> = ends(&steps).into_iter().map(Option::unwrap).collect();
        let mut elimination = Elimination::default();
        for state in graph.states() {
            if let Some((_, step)) = graph.transitions(state).find(|(action, _)| *action == SILENT) {
                elimination.push(state, step);
            }
        }
        for max_length in [u64::MAX, 2] {
            let mut images = Substitution::identity(graph.state_count());
            let admit = |_, size: ImageSize| size.length <= max_length;
            elimination.run(&mut images, admit, &Meter::unlimited(), &mut system.numbers);
            for state in graph.states() {
                let image = distribution(&images.image(state).collect::<Vec<_>>(), &system.numbers);
                assert!(image.len() as u64 <= max_length, "seed {seed}");
                assert!(image.keys().all(|&target| images.stays(StateId::at(target))), "seed {seed}");
                assert_eq!(mix(&image, |target| slow[target].clone()), slow[state], "seed {seed}");
                if steps[state].is_some() && images.stays(state) {
                    assert_ne!(max_length, u64::MAX, "seed {seed}");
                    turned_down += 1;
                }
            }
        }
    }
    assert!(turned_down > 50, "{turned_down}");
}

#[test]
fn a_silent_cycle_merges_with_its_only_exit() {
    let coin = |[heads, tails]: [usize; 2]| (SILENT, [heads, tails].map(|it| (it, Rational::new(1, 2))).into());
    let leaders = |last_exit: usize| {
        let mut system = system(&vec![
            vec![(ActionId::at(2), dirac(0))],
            vec![(ActionId::at(3), dirac(1))],
            vec![coin([3, 0]), coin([4, 5])],
            vec![coin([4, 0]), coin([5, 2])],
            vec![coin([5, 0]), coin([2, 5])],
            vec![coin([2, last_exit]), coin([3, 0])],
        ]);
        system.quick_passes(Relation::Naive, None);
        firsts(system.roots.iter())
    };
    assert_eq!(leaders(0), [0, 1, 0, 0, 0, 0]);
    assert!(!leaders(1)[1..].contains(&0));
}

#[test]
fn the_quick_passes_merge_only_what_algorithm_1_merges() {
    let mut beyond_lumping = 0;
    for seed in 1000..1200 {
        let automaton = random(seed, 3..=5);
        let leaders_under = |relation| {
            let mut system = system(&automaton);
            system.quick_passes(relation, None);
            firsts(system.roots.iter())
        };
        for relation in [Relation::Weak, Relation::Naive] {
            let (classes, _) = decide_weak_bisim(&automaton, relation == Relation::Naive);
            let leaders = leaders_under(relation);
            for (state, &leader) in leaders.iter().enumerate() {
                assert_eq!(classes[state], classes[leader], "seed {seed}, {relation:?}");
            }
            beyond_lumping += usize::from(leaders != leaders_under(Relation::Strong));
        }
    }
    assert!(beyond_lumping > 100, "{beyond_lumping}");
}
