//! The exact stage against the paper's Algorithm 1.

use jani_reduce_model::{Branch, Rational, SILENT, StateId};

use super::algorithm_1::{ACTIONS, compute_info, contains, decide_in_order, orders, with_representation};
use super::automaton::{Automaton, dirac, distribution, firsts, mix, plain, random, system};
use crate::engine::lumping::refinement as lump;
use crate::engine::quick::end_components;
use crate::engine::{Meter, Relation, TransitionSystem, WeakTransitions, vanishing_representations};

fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("SEEDS").map_or(usual, |count| count.parse().unwrap())
}

/// With `quick` false, the exact stage has to find everything itself.
fn reduced(automaton: &Automaton, relation: Relation, quick: bool) -> TransitionSystem {
    let mut system = system(automaton);
    if quick {
        system.quick_passes(relation, None);
    } else {
        let traps = end_components::silent_end_components(&system.graph);
        end_components::contract(&mut system, &traps, None);
        lump::lump(&mut system, false);
        while system.rescale() {
            lump::lump(&mut system, false);
        }
    }
    assert!(system.normalise(relation, &Meter::unlimited()));
    system
}

/// For each state the first of its class, and whether it is nn-tangible.
fn verdict(automaton: &Automaton, relation: Relation, quick: bool) -> (Vec<usize>, Vec<bool>) {
    let roots = reduced(automaton, relation, quick).roots;
    (firsts(roots.iter()), roots.iter().map(|root| root.len() == 1).collect())
}

#[test]
fn the_refinement_finds_the_classes_of_algorithm_1_in_some_order() {
    let (mut merges, mut nn_vanishing) = (0, 0);
    for seed in seeds(400) {
        let automaton = random(seed, 3..=5);
        for relation in [Relation::Weak, Relation::Naive] {
            let (classes, tangible) = verdict(&automaton, relation, true);
            assert_eq!(
                verdict(&automaton, relation, false),
                (classes.clone(), tangible.clone()),
                "seed {seed}, {relation:?}"
            );
            let agrees = |order: Vec<usize>| {
                decide_in_order(&automaton, relation == Relation::Naive, &order) == (classes.clone(), tangible.clone())
            };
            assert!(orders(automaton.len()).any(agrees), "seed {seed}, {relation:?}: {automaton:?}");
            merges += usize::from(classes.iter().enumerate().any(|(state, &first)| state != first));
            nn_vanishing += usize::from(tangible.contains(&false));
        }
    }
    assert!(merges > 200 && nn_vanishing > 20, "the automata are too dull: {merges}, {nn_vanishing}");
}

/// State 1 tosses a silent coin between 0 and 3, which can mimic its `a`, so it vanishes. Algorithm 1 misses that if it
/// looks at state 1 before it knows enough tangible states, and never takes the verdict back.
#[test]
fn algorithm_1_depends_on_the_order_of_its_steps() {
    let [tau, a, b] = ACTIONS;
    let toss = [0, 3].map(|target| (target, Rational::new(1, 2))).into();
    let skewed = [(2, Rational::new(1, 4)), (3, Rational::new(3, 4))].into();
    let automaton = vec![
        vec![(a, dirac(3))],
        vec![(a, skewed), (tau, toss)],
        vec![(tau, dirac(1)), (b, dirac(2))],
        vec![(b, dirac(3)), (tau, dirac(1)), (b, dirac(2))],
    ];
    let right = (vec![0, 1, 2, 2], vec![true, false, true, true]);
    assert_eq!(verdict(&automaton, Relation::Weak, false), right);
    assert_eq!(decide_in_order(&automaton, false, &[0, 1, 2, 3]).1, [true; 4]);
    assert_eq!(orders(4).filter(|order| decide_in_order(&automaton, false, order) == right).count(), 16);
}

#[test]
fn the_quick_passes_change_no_verdict_on_larger_automata() {
    for seed in seeds(600) {
        let automaton = random(seed, 6..=30);
        for relation in [Relation::Weak, Relation::Naive] {
            let [with, without] = [true, false].map(|quick| reduced(&automaton, relation, quick));
            assert_eq!(firsts(with.roots.iter()), firsts(without.roots.iter()), "seed {seed}, {relation:?}");
            assert_eq!(with.size(), without.size(), "seed {seed}, {relation:?}");
        }
    }
}

#[test]
fn a_spent_budget_leaves_an_equivalent_system_and_says_so() {
    let mut stopped = 0;
    for seed in seeds(150) {
        let automaton = random(seed, 6..=20);
        let mut system = system(&automaton);
        system.quick_passes(Relation::Weak, None);
        stopped += usize::from(!system.normalise(Relation::Weak, &Meter::new(system.size() * (seed % 60))));
        assert!(system.normalise(Relation::Weak, &Meter::unlimited()));
        assert_eq!(
            firsts(system.roots.iter()),
            firsts(reduced(&automaton, Relation::Weak, true).roots.iter()),
            "seed {seed}"
        );
    }
    assert!(stopped > 30);
}

#[test]
fn flow_problems_agree_with_the_convex_hull_of_all_schedulers() {
    let mut verdicts = [0; 2];
    for seed in seeds(150) {
        let mut system = system(&random(seed, 3..=5));
        let traps = end_components::silent_end_components(&system.graph);
        end_components::contract(&mut system, &traps, None);
        let automaton = plain(&system);
        for (state, action) in (0..automaton.len()).flat_map(|state| ACTIONS.map(|action| (state, action))) {
            let hull = compute_info(&automaton, state, action);
            let mut points: Vec<_> = automaton.iter().flatten().map(|transition| transition.1.clone()).collect();
            let even = [(0, "1/2".parse().unwrap()), (1, "1/2".parse().unwrap())].into();
            points.extend(
                hull.iter()
                    .zip(points.clone())
                    .map(|pair| mix(&even, |at| if at == 0 { pair.0.clone() } else { pair.1.clone() })),
            );
            for point in points {
                let row: Vec<Branch> = point
                    .iter()
                    .map(|(&to, p)| Branch { target: StateId::at(to), weight: system.numbers.intern(p.clone()) })
                    .collect();
                let fast = WeakTransitions::exists(
                    &system.graph,
                    &system.numbers,
                    StateId::at(state),
                    action,
                    &row,
                    &Meter::unlimited(),
                );
                assert_eq!(fast, Some(contains(&hull, &point, automaton.len())), "seed {seed}");
                verdicts[usize::from(fast == Some(true))] += 1;
            }
        }
    }
    assert!(verdicts.iter().all(|&count| count > 300));
}

/// The paper's definition: the state is equivalent to itself in a copy where that step is its only one.
fn represents(automaton: &Automaton, state: usize, step: &super::automaton::Distribution) -> bool {
    let shift = |own: &Vec<_>| {
        own.iter().map(|(action, to)| (*action, mix(to, |target| dirac(target + automaton.len())))).collect()
    };
    let both: Automaton =
        automaton.iter().cloned().chain(with_representation(automaton, state, step).iter().map(shift)).collect();
    let roots = reduced(&both, Relation::Weak, true).roots;
    roots[state] == roots[state + automaton.len()]
}

#[test]
fn states_vanish_exactly_as_the_definition_says() {
    for seed in seeds(300) {
        let automaton = random(seed, 2..=5);
        let system = system(&automaton);
        let (numbers, classes) =
            (system.numbers.clone(), firsts(reduced(&automaton, Relation::Weak, true).roots.iter()));
        for (state, found) in
            vanishing_representations(system, None, &Meter::unlimited()).unwrap().into_iter().enumerate()
        {
            let steps = compute_info(&automaton, state, SILENT);
            let Some(found) = found else {
                let unstable = automaton[state].iter().any(|transition| transition.0 == SILENT);
                assert!(
                    !unstable || !steps.iter().any(|step| represents(&automaton, state, step)),
                    "seed {seed}, state {state}"
                );
                continue;
            };
            let step = distribution(&found.representation, &numbers);
            assert!(
                contains(&steps, &step, automaton.len()) && represents(&automaton, state, &step),
                "seed {seed}, state {state}"
            );
            assert_eq!(
                found.non_naive,
                step.keys().any(|&target| classes[target] != classes[state]),
                "seed {seed}, state {state}"
            );
        }
    }
}
