//! The laws of the relations and of the normal form, on seeded models.

use jani_reduce::Equivalence::*;
use jani_reduce::ModelType::*;
use jani_reduce::{Equivalence, Model, Rational, View, compare, reduce};

use crate::support::sketch::{Sketch, Step};
use crate::support::*;

fn cases() -> impl Iterator<Item = (u64, Sketch, View)> {
    (0..240).map(|seed| {
        let view = if seed % 2 == 0 { View::Open } else { View::Closed };
        (seed, Sketch::random(seed, [Ma, Mdp, Ma, Dtmc, Lts][seed as usize % 5], view == View::Closed), view)
    })
}

/// The cases that have a step to split.
fn cases_with_steps() -> Vec<(u64, Sketch, View)> {
    let with_steps: Vec<_> = cases().filter(|(_, sketch, _)| !sketch.steps.is_empty()).collect();
    assert!(with_steps.len() > 230, "{}", with_steps.len());
    with_steps
}

fn equivalent(first: &Model, second: &Model, equivalence: Equivalence, view: View) -> bool {
    compare(first.clone(), second.clone(), &under(equivalence, view)).unwrap().is_equivalent()
}

fn normal_form(model: &Model, equivalence: Equivalence, view: View) -> Model {
    let reduction = reduce(model.clone(), &under(equivalence, view)).unwrap();
    assert!(reduction.report().minimal);
    reduction.into_model()
}

/// Two normal forms are minimal, so if they are strongly bisimilar and of one size, they are isomorphic.
#[track_caller]
fn assert_same(first: &Model, second: &Model, view: View, seed: u64) {
    assert_eq!(first.size(), second.size(), "seed {seed}");
    assert!(equivalent(first, second, Strong, view), "seed {seed}");
}

fn renumbered(sketch: &Sketch, seed: u64) -> Sketch {
    let (mut new, mut order, mut rng) =
        (sketch.clone(), (0..sketch.states).collect::<Vec<_>>(), fastrand::Rng::with_seed(seed));
    rng.shuffle(&mut order);
    rng.shuffle(&mut new.steps);
    let in_steps = new
        .steps
        .iter_mut()
        .flat_map(|step| step.branches.iter_mut().map(|branch| &mut branch.0).chain([&mut step.source]));
    let elsewhere =
        new.labels.iter_mut().map(|label| &mut label.1).chain(new.state_rewards.iter_mut().map(|reward| &mut reward.0));
    in_steps.chain(elsewhere).chain([&mut new.initial]).for_each(|state| *state = order[*state]);
    new
}

/// One step now leads to a new state, which has the source's labels, and draws the outcome silently.
fn split(sketch: &Sketch, seed: u64) -> Sketch {
    let (mut new, between) = (sketch.clone(), sketch.states);
    let step = &mut new.steps[seed as usize % sketch.steps.len()];
    let (source, total) = (step.source, step.branches.iter().map(|branch| &branch.1).sum::<Rational>());
    let outcome = std::mem::replace(&mut step.branches, vec![(between, total.clone())]);
    let branches = outcome.into_iter().map(|(target, weight)| (target, &weight / &total)).collect();
    new.steps.push(Step { source: between, action: "tau".into(), branches, reward: 0 });
    new.labels.extend(sketch.labels.iter().filter(|label| label.1 == source).map(|label| (label.0.clone(), between)));
    new.states += 1;
    new
}

#[test]
fn the_output_is_equivalent_to_the_input_and_reducing_it_again_changes_nothing() {
    for ((seed, sketch, view), equivalence) in
        cases().flat_map(|case| [Weak, Naive, Strong].map(|it| (case.clone(), it)))
    {
        let (model, result) = (sketch.model(), normal_form(&sketch.model(), equivalence, view));
        assert!(equivalent(&model, &result, equivalence, view), "seed {seed}, {equivalence}");
        assert_same(&result, &normal_form(&result, equivalence, view), view, seed);
    }
}

#[test]
fn renumbering_the_states_gives_the_same_normal_form() {
    for ((seed, sketch, view), equivalence) in cases().flat_map(|case| [Weak, Naive].map(|it| (case.clone(), it))) {
        let [first, second] = [renumbered(&sketch, seed), sketch].map(|it| normal_form(&it.model(), equivalence, view));
        assert_same(&first, &second, view, seed);
    }
}

#[test]
fn splitting_a_step_by_a_silent_one_gives_the_same_normal_form() {
    for (seed, sketch, view) in cases_with_steps() {
        let [first, second] = [split(&sketch, seed), sketch].map(|it| normal_form(&it.model(), Weak, view));
        assert_same(&first, &second, view, seed);
    }
}

#[test]
fn strong_is_within_naive_and_naive_within_weak() {
    let mut seen = std::collections::BTreeSet::new();
    for (seed, sketch, view) in cases_with_steps() {
        for other in [split(&sketch, seed), renumbered(&sketch, seed), sketch.from(1), sketch.from(2)] {
            let verdicts = [Strong, Naive, Weak].map(|it| equivalent(&sketch.model(), &other.model(), it, view));
            assert!(verdicts.is_sorted(), "seed {seed}");
            seen.insert(verdicts);
        }
    }
    assert_eq!(seen.len(), 4, "each inclusion is seen to be strict");
}

/// Both move together on `a`; all else interleaves, and rates race.
fn parallel(left: &Model, right: &Model) -> Model {
    let (width, mut both) = (right.size().states, Sketch::parse(Ma, ""));
    both.initial = left.initial_states()[0] * width + right.initial_states()[0];
    for (own, other) in (0..left.size().states).flat_map(|own| (0..width).map(move |other| (own, other))) {
        let name = |choice: &jani_reduce::Choice| {
            choice.action.clone().unwrap_or(if choice.timed { "rate" } else { "tau" }.into())
        };
        let offers = |model: &Model, state| {
            model.choices(state).into_iter().map(|it| (name(&it), it.branches)).collect::<Vec<_>>()
        };
        let (mine, yours) = (offers(left, own), offers(right, other));
        let mut add = |action: &str, first: &[(usize, Rational)], second: &[(usize, Rational)]| {
            let branches =
                first.iter().flat_map(|a| second.iter().map(move |b| (a.0 * width + b.0, &a.1 * &b.1))).collect();
            both.steps.push(Step { source: own * width + other, action: action.into(), branches, reward: 0 });
        };
        mine.iter().filter(|it| it.0 != "a").for_each(|it| add(&it.0, &it.1, &[(other, Rational::ONE)]));
        yours.iter().filter(|it| it.0 != "a").for_each(|it| add(&it.0, &[(own, Rational::ONE)], &it.1));
        for (first, second) in
            mine.iter().flat_map(|a| yours.iter().map(move |b| (a, b))).filter(|(a, b)| a.0 == "a" && b.0 == "a")
        {
            add("a", &first.1, &second.1);
        }
    }
    both.model()
}

#[test]
fn in_the_open_view_equivalent_components_stay_equivalent_in_parallel() {
    let mut merged_weakly = 0;
    for seed in 0..80 {
        let [component, context] = [seed, seed + 1000].map(|seed| Sketch::random(seed, Ma, false).model());
        for equivalence in [Weak, Naive] {
            let small = normal_form(&component, equivalence, View::Open);
            assert!(
                equivalent(&parallel(&component, &context), &parallel(&small, &context), equivalence, View::Open),
                "seed {seed}"
            );
            merged_weakly += usize::from(!equivalent(&component, &small, Strong, View::Open));
        }
    }
    // Strong bisimilarity is a congruence anyway, so only the other cases tell anything.
    assert!(merged_weakly > 60, "{merged_weakly}");
}

#[test]
fn a_difference_is_told_in_the_models_terms() {
    let told = |kind, first: &str, second: &str, equivalence| {
        let [first, second] = [first, second].map(|text| Sketch::parse(kind, text).model());
        compare(first, second, &under(equivalence, View::Open)).unwrap().difference.unwrap().to_string()
    };
    let long_way = told(Lts, "0 a 1; 1 a 2; 2 c 2; 0 b 2", "0 a 1; 1 a 2; 0 b 2", Weak);
    assert_eq!(long_way, "After\n  1. `b`\nthe first model allows `c`, and the second does not.");
    let refusal = told(Lts, "0 a 1; 1 b 3; 1 c 3", "0 a 1; 0 a 2; 1 b 3; 2 c 3", Weak);
    assert!(refusal.contains("1. `a`") && refusal.contains("the first model always allows `b`"), "{refusal}");
    let odds = told(Mdp, "0 a 1:1/2 2:1/2; 1 b 2", "0 a 1:1/3 2:2/3; 1 b 2", Weak);
    assert!(odds.contains("up to 1/2 in the first model, and 1/3 in the second"), "{odds}");
    assert!(told(Ma, "0 rate 1:2", "0 rate 1:3", Weak).contains("a delay with exit rate 2"));
    assert!(told(Lts, "0 tau 1; 1 a 1", "0 a 0", Strong).contains("a silent step"));
    let branching = told(Lts, "0 a 1; 1 b 3; 1 c 3; 0 a 2; 2 b 3; 0 a 4; 4 c 3", "0 a 2; 2 b 3; 0 a 4; 4 c 3", Weak);
    assert!(branching.contains("the first model allows `a` into a state"), "{branching}");
}
