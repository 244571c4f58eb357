//! The exact stage against the paper's Algorithm 1.

use jani_reduce_model::{Branch, Meter, Rational, SILENT, StateId};

use super::algorithm_1::{ACTIONS, compute_info, contains, decide_in_order, orders, with_representation};
use super::automaton::{
    Automaton, Distribution, contracted, dirac, distribution, firsts, has_merges, mix, plain, random, system,
};
use crate::engine::exact::drop_redundant_transitions;
use crate::engine::lumping::lump_and_tidy;
use crate::engine::{Relation, TransitionSystem, WeakTransitions, vanishing_representations};

fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("SEEDS").map_or(usual, |count| count.parse().unwrap())
}

/// With `quick` false, the exact stage has to find everything itself.
fn reduced(automaton: &Automaton, relation: Relation, quick: bool) -> TransitionSystem {
    let mut system = system(automaton);
    if quick {
        system.quick_passes(relation, None);
    } else {
        system = contracted(automaton);
        lump_and_tidy(&mut system);
        while system.rescale() {
            lump_and_tidy(&mut system);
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
    let mut merges = 0;
    let mut nn_vanishing = 0;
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
            merges += usize::from(has_merges(&classes));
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

/// Whether each root of one system is equivalent to the same root of the other. They must share their numbers.
fn have_equivalent_roots(first: &TransitionSystem, second: &TransitionSystem) -> bool {
    let mut both = first.clone();
    both.append(second);
    both.quick_passes(Relation::Weak, None);
    assert!(both.quotient(Relation::Weak, &Meter::unlimited()));
    let count = first.roots.len();
    (0..count).all(|root| both.roots[root] == both.roots[count + root])
}

#[test]
fn a_spent_budget_leaves_an_equivalent_system_and_says_so() {
    let mut never_started = 0;
    let mut stopped_midway = 0;
    for seed in seeds(150) {
        let mut original = system(&random(seed, 20..=40));
        original.quick_passes(Relation::Weak, None);
        let unlimited = Meter::unlimited();
        assert!(original.clone().normalise(Relation::Weak, &unlimited));
        if unlimited.spent() == 0 {
            continue;
        }
        for percent in [10, 60, 95] {
            let mut system = original.clone();
            let meter = Meter::new(unlimited.spent() * percent / 100);
            assert!(!system.normalise(Relation::Weak, &meter), "seed {seed}, {percent} %");
            assert!(have_equivalent_roots(&original, &system), "seed {seed}, {percent} %");
            // A budget that is small beside the system is not even tried.
            if meter.spent() == 0 {
                never_started += 1;
            } else {
                stopped_midway += 1;
            }
        }
    }
    assert!(never_started > 50 && stopped_midway > 25, "{never_started}, {stopped_midway}");
}

#[test]
fn a_budget_that_ends_in_the_normal_form_drops_only_redundant_transitions() {
    let mut stopped_after_dropping = 0;
    for seed in seeds(150) {
        let mut quotient = system(&random(seed, 10..=30));
        quotient.quick_passes(Relation::Weak, None);
        assert!(quotient.quotient(Relation::Weak, &Meter::unlimited()));
        let mut system = quotient.clone();
        let has_stopped = drop_redundant_transitions(&mut system, &Meter::new(seed)).is_err();
        assert!(have_equivalent_roots(&quotient, &system), "seed {seed}");
        stopped_after_dropping += usize::from(has_stopped && system.size() < quotient.size());
    }
    assert!(stopped_after_dropping > 10, "{stopped_after_dropping}");
}

#[test]
fn flow_problems_agree_with_the_convex_hull_of_all_schedulers() {
    let mut verdicts = [0; 2];
    for seed in seeds(150) {
        let system = contracted(&random(seed, 3..=5));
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
fn represents(automaton: &Automaton, state: usize, step: &Distribution) -> bool {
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
    let mut tangible_with_silent_step = 0;
    let mut naively_vanishing = 0;
    let mut nn_vanishing = 0;
    for seed in seeds(300) {
        let automaton = random(seed, 2..=5);
        let system = system(&automaton);
        let numbers = system.numbers.clone();
        let classes = firsts(reduced(&automaton, Relation::Weak, true).roots.iter());
        let verdicts = vanishing_representations(system, None, &Meter::unlimited()).unwrap();
        assert_eq!(verdicts.len(), automaton.len(), "seed {seed}");
        for (state, verdict) in verdicts.into_iter().enumerate() {
            let weak_steps = compute_info(&automaton, state, SILENT);
            let Some(vanishing) = verdict else {
                if automaton[state].iter().any(|(action, _)| *action == SILENT) {
                    let could_vanish = weak_steps.iter().any(|step| represents(&automaton, state, step));
                    assert!(!could_vanish, "seed {seed}, state {state}");
                    tangible_with_silent_step += 1;
                }
                continue;
            };
            let step = distribution(&vanishing.representation, &numbers);
            assert!(contains(&weak_steps, &step, automaton.len()), "seed {seed}, state {state}");
            assert!(represents(&automaton, state, &step), "seed {seed}, state {state}");
            let leaves_class = step.keys().any(|&target| classes[target] != classes[state]);
            assert_eq!(vanishing.non_naive, leaves_class, "seed {seed}, state {state}");
            if leaves_class {
                nn_vanishing += 1;
            } else {
                naively_vanishing += 1;
            }
        }
    }
    let counts = [tangible_with_silent_step, naively_vanishing, nn_vanishing];
    assert!(counts.iter().all(|&count| count > 15), "{counts:?}");
}
