//! The quick passes against their definitions.

use std::collections::BTreeSet;

use jani_reduce_model::{ActionId, Lists, SILENT, StateId};

use super::algorithm_1::decide_weak_bisim;
use super::automaton::{Automaton, dirac, distribution, ends, firsts, mix, plain, random, system};
use crate::engine::common::scc::Components;
use crate::engine::common::substitution::Substitution;
use crate::engine::lumping::fingerprinter::Printer;
use crate::engine::lumping::initial_partition::leaders_by_value;
use crate::engine::lumping::refinement as lump;
use crate::engine::lumping::stability::unstable_states;
use crate::engine::quick::end_components;
use crate::engine::{Meter, Relation, WeightKind, maximal_end_components};

fn slow_strong_blocks(automaton: &Automaton) -> Vec<usize> {
    automaton.iter().fold(vec![0; automaton.len()], |blocks, _| {
        let signature = |own: &Vec<_>| {
            own.iter()
                .map(|(action, to)| (*action, mix(to, |target| dirac(blocks[target]))))
                .collect::<BTreeSet<(ActionId, _)>>()
        };
        firsts(automaton.iter().map(signature))
    })
}

#[test]
fn lumping_finds_the_coarsest_strong_bisimulation() {
    for seed in 0..500 {
        let automaton = random(seed, 1..=24);
        let system = system(&automaton);
        let blocks = lump::strong_leaders(&system.graph, &system.numbers, system.weight_kind);
        assert_eq!(firsts(blocks), slow_strong_blocks(&automaton), "seed {seed}");
    }
}

#[test]
fn lumping_rates_is_lumping_the_uniformised_chain() {
    // The last ones are large enough to be swept.
    for (seed, states) in (0..300).map(|seed| (seed, 2 + seed as usize % 30)).chain([(1, 6000), (2, 9000)]) {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut rates = |state: usize| -> super::automaton::Distribution {
            (0..rng.usize(1..3))
                .map(|_| ((state + rng.usize(..3)).min(states - 1), jani_reduce_model::Rational::new(rng.i64(1..3), 8)))
                .collect()
        };
        let chain: Automaton =
            (0..states).map(|state| vec![(ActionId(1 + u32::from(state % 7 == 0)), rates(state))]).collect();
        let mut uniformised = chain.clone();
        for (state, own) in uniformised.iter_mut().enumerate() {
            own[0].1.remove(&state);
            let rest = &jani_reduce_model::Rational::ONE - &own[0].1.values().sum();
            own[0].1.insert(state, rest);
        }
        let [fast, slow] = [(system(&chain), WeightKind::Rates), (system(&uniformised), WeightKind::Probabilities)]
            .map(|(system, weights)| firsts(lump::strong_leaders(&system.graph, &system.numbers, weights)));
        assert_eq!(fast, slow, "seed {seed}");
        assert!(states > 100 || fast == slow_strong_blocks(&uniformised), "seed {seed}");
    }
}

#[test]
fn postponing_wide_states_changes_no_block() {
    for seed in 0..100 {
        // Repeating its transitions makes a state wide, and leaves it bisimilar to narrow ones.
        let mut automaton = random(seed, 20..=30);
        automaton
            .iter_mut()
            .step_by(3)
            .for_each(|own| *own = own.iter().cycle().take(30 * own.len()).cloned().collect());
        let system = system(&automaton);
        assert_eq!(
            firsts(lump::strong_leaders(&system.graph, &system.numbers, system.weight_kind)),
            slow_strong_blocks(&automaton),
            "seed {seed}"
        );
    }
}

#[test]
fn lumping_in_parallel_merges_each_state_with_its_copies_and_no_others() {
    let automaton = random(7, 60..=60);
    let copy = |copy: usize| {
        let shift = move |(action, to): &(ActionId, _)| {
            (*action, mix(to, |target| dirac(target + 60 * ((copy * 7 + target) % 100))))
        };
        automaton.iter().map(move |own| own.iter().map(shift).collect())
    };
    let system = system(&(0..100).flat_map(copy).collect());
    let blocks = lump::strong_leaders(&system.graph, &system.numbers, system.weight_kind);
    assert_eq!(firsts(blocks), slow_strong_blocks(&automaton).repeat(100));
}

/// Whether each state reaches each other by the silent steps that pass the test.
fn reaches(
    automaton: &Automaton,
    usable: impl Fn(usize, &super::automaton::Distribution) -> bool,
) -> Vec<BTreeSet<usize>> {
    automaton.iter().fold(
        (0..automaton.len()).map(|state| [state].into()).collect(),
        |known: Vec<BTreeSet<usize>>, _| {
            let step = |state: usize| {
                automaton[state]
                    .iter()
                    .filter(|it| it.0 == SILENT && usable(state, &it.1))
                    .flat_map(|it| it.1.keys().copied())
                    .collect::<Vec<_>>()
            };
            known.iter().map(|own| own.iter().copied().flat_map(step).chain(own.iter().copied()).collect()).collect()
        },
    )
}

#[test]
fn components_are_the_states_that_reach_each_other_in_topological_order() {
    for seed in 0..200 {
        let automaton = random(seed, 1..=12);
        let (components, reach) =
            (Components::of_silent_steps(&system(&automaton).graph), reaches(&automaton, |_, _| true));
        for (a, b) in (0..automaton.len()).flat_map(|a| (0..automaton.len()).map(move |b| (a, b))) {
            assert_eq!(
                components.of[a] == components.of[b],
                reach[a].contains(&b) && reach[b].contains(&a),
                "seed {seed}"
            );
            assert!(!reach[a].contains(&b) || components.of[a] >= components.of[b], "seed {seed}");
        }
    }
}

#[test]
fn end_components_are_the_largest_of_all_subsets_that_qualify() {
    for seed in 0..200 {
        let automaton = random(seed, 1..=7);
        let subsets = (1..1 << automaton.len())
            .map(|bits| (0..automaton.len()).filter(|at| bits >> at & 1 == 1).collect::<BTreeSet<usize>>());
        let qualifying: Vec<_> = subsets
            .filter(|set| {
                let inside = |to: &super::automaton::Distribution| to.keys().all(|target| set.contains(target));
                let reach = reaches(&automaton, |_, to| inside(to));
                set.iter().all(|&state| {
                    reach[state] == *set && automaton[state].iter().any(|it| it.0 == SILENT && inside(&it.1))
                })
            })
            .collect();
        let slow: BTreeSet<_> = qualifying
            .iter()
            .filter(|set| qualifying.iter().all(|other| other == *set || !set.is_subset(other)))
            .cloned()
            .collect();
        let fast = maximal_end_components(&system(&automaton).graph, |action| action == SILENT);
        assert_eq!(
            fast.iter().map(|set| set.iter().map(|&state| state.index()).collect()).collect::<BTreeSet<_>>(),
            slow,
            "seed {seed}"
        );
    }
}

#[test]
fn sparse_elimination_agrees_with_dense_even_when_states_are_postponed() {
    for seed in 0..300 {
        let mut system = system(&random(seed, 2..=20));
        let traps = end_components::silent_end_components(&system.graph);
        end_components::contract(&mut system, &traps, None);
        let (automaton, graph) = (plain(&system), &system.graph);
        let steps: Vec<_> = automaton.iter().map(|own| own.iter().find(|it| it.0 == SILENT).map(|it| &it.1)).collect();
        let silent = |state| graph.transitions(state).find(|it| it.0 == SILENT).map(|it| it.1.iter().copied());
        let (states, rows): (Vec<StateId>, Lists<_>) = (
            graph.states().filter(|&state| silent(state).is_some()).collect(),
            graph.states().filter_map(silent).collect(),
        );
        let slow: Vec<_> = ends(&steps).into_iter().map(Option::unwrap).collect();
        for longest in [usize::MAX, 2] {
            let mut images = Substitution::identity(graph.state_count());
            images.eliminate(
                &states,
                &rows,
                &|_, length, _| length <= longest,
                &Meter::unlimited(),
                &mut system.numbers,
            );
            for state in graph.states() {
                let image = distribution(&images.of(state).collect::<Vec<_>>(), &system.numbers);
                assert!(image.keys().all(|&target| images.stays(StateId::at(target))), "seed {seed}");
                assert_eq!(
                    if longest == 2 { mix(&image, |target| slow[target].clone()) } else { image },
                    slow[state],
                    "seed {seed}"
                );
            }
        }
    }
}

#[test]
fn the_quick_passes_merge_only_what_algorithm_1_merges() {
    for seed in 1000..1200 {
        let automaton = random(seed, 3..=5);
        for relation in [Relation::Weak, Relation::Naive] {
            let (mut system, classes) =
                (system(&automaton), decide_weak_bisim(&automaton, relation == Relation::Naive).0);
            system.quick_passes(relation, None);
            assert!(
                firsts(system.roots.iter()).iter().enumerate().all(|(state, &first)| classes[state] == classes[first]),
                "seed {seed}"
            );
        }
    }
}

#[test]
fn a_pass_in_flat_loops_gives_the_numbers_of_one_state_at_a_time() {
    for seed in 0..20 {
        let system = system(&random(seed, 1..=700));
        let printer = Printer::new(&system.graph, &system.numbers, system.weight_kind).unwrap();
        let mut values = vec![1; system.graph.state_count()];
        for _ in 0..4 {
            let slow: Vec<u32> = system.graph.states().map(|state| printer.next(state, &values)).collect();
            printer.pass(&mut values, &mut Vec::new());
            assert_eq!(values, slow, "seed {seed}");
        }
    }
}

#[test]
fn a_guessed_block_is_stable_if_all_its_states_have_one_signature() {
    for seed in 0..300 {
        let (automaton, mut rng) = (random(seed, 2..=24), fastrand::Rng::with_seed(seed));
        // The true blocks, with two of them joined.
        let (blocks, [old, new]) = (slow_strong_blocks(&automaton), [(); 2].map(|()| rng.usize(..automaton.len())));
        let guess = firsts(blocks.iter().map(|&block| if block == blocks[old] { blocks[new] } else { block }));
        let signature = |state: usize| -> BTreeSet<_> {
            automaton[state].iter().map(|(action, to)| (*action, mix(to, |target| dirac(guess[target])))).collect()
        };
        let differs = |state: usize| {
            (0..guess.len()).any(|other| guess[other] == guess[state] && signature(other) != signature(state))
        };
        let slow: Vec<StateId> = (0..guess.len()).filter(|&state| differs(state)).map(StateId::at).collect();
        let (system, values) = (system(&automaton), guess.iter().map(|&leader| leader as u32).collect::<Vec<_>>());
        assert_eq!(
            unstable_states(&system.graph, &system.numbers, system.weight_kind, &leaders_by_value(&values)),
            slow,
            "seed {seed}"
        );
    }
}
