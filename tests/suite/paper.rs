//! The worked examples and pitfalls of Schuster and Siegle's paper.
//!
//! Each automaton is rebuilt from the paper's text, not from its figures. A comment says where the text leaves a choice.

use jani_reduce::Equivalence::*;
use jani_reduce::ModelType::*;
use jani_reduce::StateKind::*;
use jani_reduce::{Equivalence, StateKind, View, classify, compare, reduce};

use crate::support::sketch::Sketch;
use crate::support::*;

fn pa(text: &str) -> Sketch {
    Sketch::parse(Mdp, text)
}

fn related(first: &Sketch, second: &Sketch, equivalence: Equivalence) -> bool {
    compare(first.model(), second.model(), &under(equivalence, View::Open)).unwrap().is_equivalent()
}

/// The kind of a state, and whether it is trivially vanishing.
fn class(sketch: &Sketch, state: usize) -> (StateKind, bool) {
    let class = classify(sketch.model(), &under(Weak, View::Open)).unwrap().swap_remove(state);
    (class.kind, class.trivially_vanishing)
}

#[track_caller]
fn assert_normal_form(sketch: &Sketch, expected: &Sketch) {
    let result = reduce(sketch.model(), &options(|it| it.keep_type = true)).unwrap().into_model();
    assert_eq!(result.size(), expected.model().size());
    assert!(compare(result, expected.model(), &under(Strong, View::Open)).unwrap().is_equivalent());
}

#[test]
fn the_petri_net_of_the_introduction_loses_its_vanishing_marking() {
    // The text leaves the numbers open, and which of the immediate transitions feeds which place.
    let keep = options(|it| it.labels = vec![("third".into(), "p3=1".into()), ("fourth".into(), "p4=1".into())]);
    let reduction = reduce(input(fixture("introduction.pnml")), &keep).unwrap();
    let (report, model) = (reduction.report(), reduction.model());
    assert_eq!((report.input.states, report.output.states, report.output.model_type), (4, 3, Ctmc));
    let rates: Vec<_> =
        model.choices(0)[0].branches.iter().map(|(to, rate)| (model.labels(*to), rate.clone())).collect();
    assert_eq!(rates, [(vec!["deadlock", "third"], q("4")), (vec!["deadlock", "fourth"], q("2"))]);
}

#[test]
fn the_mapping_tells_a_silent_loop_from_a_stable_state_by_chi_0() {
    let (m1, m2) = (Sketch::parse(Ma, "0 tau 0"), Sketch::parse(Ma, ""));
    assert!(!related(&m1, &m2, Weak));
    assert!(related(&pa("0 tau 0"), &pa(""), Weak), "without χ they are alike");
}

#[test]
fn the_mapping_is_not_injective() {
    // The text says only that M3 maps to M1. We give it a rate, which the silent loop pre-empts.
    assert!(related(&Sketch::parse(Ma, "0 tau 0; 0 rate 1:5"), &Sketch::parse(Ma, "0 tau 0"), Strong));
}

#[test]
fn the_mapping_turns_a_race_into_one_chi_transition() {
    assert!(related(&Sketch::parse(Ma, "0 rate 1:1; 0 rate 2:2"), &Sketch::parse(Ma, "0 rate 1:3"), Strong));
}

#[test]
fn rescaling_resolves_a_silent_loop() {
    // x and y get actions of their own, to tell them apart.
    let (s, t) = (pa("0 tau 1:1/3 0:1/3 2:1/3; 1 x 1; 2 y 2"), pa("0 tau 1:1/2 2:1/2; 1 x 1; 2 y 2"));
    assert!(related(&s, &t, Naive) && !related(&s, &t, Strong));
    assert_normal_form(&s, &t);
}

// In the four examples of vanishing states, E is 0, C is 1, D is 2, A is 3 and B is 4. We take p = 1/3, and give A a loop.
const NN_VANISHING: &str = "0 tau 1:1/3 2:2/3; 1 c 3; 2 tau 0; 2 d 4; 3 a 3;";

#[test]
fn e_is_trivially_and_naively_vanishing() {
    // The text says that C and D are equivalent, but not why. We let both do c.
    let sketch = pa("0 tau 1:1/3 2:2/3; 1 c 3; 2 c 3");
    assert_eq!(class(&sketch, 0), (NaivelyVanishing, true));
    assert!(related(&sketch, &sketch.from(1), Naive));
}

#[test]
fn e_is_naively_but_not_trivially_vanishing() {
    assert_eq!(class(&pa("0 tau 1:1/3 2:2/3; 0 c 3; 1 c 3; 2 c 3"), 0), (NaivelyVanishing, false));
}

#[test]
fn e_is_trivially_and_non_naively_vanishing() {
    let sketch = pa(NN_VANISHING);
    assert_eq!([0, 2].map(|state| class(&sketch, state)), [(NonNaivelyVanishing, true), (Tangible, false)]);
    assert!(!related(&sketch.from(1), &sketch.from(2), Weak) && !related(&sketch, &sketch.from(2), Weak));
}

#[test]
fn e_is_non_naively_but_not_trivially_vanishing() {
    let sketch = pa(&format!("{NN_VANISHING} 0 tau 1"));
    assert_eq!(class(&sketch, 0), (NonNaivelyVanishing, false));
    assert_eq!(classify(sketch.model(), &options(|_| {})).unwrap()[0].representation, [(1, q("1/3")), (2, q("2/3"))]);
    assert!(related(&sketch, &pa(NN_VANISHING), Weak));
}

#[test]
fn substitution_shows_that_a_visible_transition_is_superfluous() {
    let sketch = pa(&format!("{NN_VANISHING} 0 c 3"));
    assert_eq!(class(&sketch, 0), (NonNaivelyVanishing, false));
    assert_normal_form(&sketch, &pa("0 tau 1:1/3 2:2/3; 1 c 3; 2 tau 1; 2 d 4; 3 a 3"));
}

#[test]
fn elimination_case_1_redirects_incoming_arcs() {
    assert_normal_form(&pa("0 a 1:1/2 2:1/2; 1 tau 2:1/2 3:1/2; 2 b 2"), &pa("0 a 1:3/4 2:1/4; 1 b 1"));
}

#[test]
fn elimination_case_2_removes_a_certain_self_loop() {
    assert_normal_form(&pa("0 a 1; 1 tau 1"), &pa("0 a 1"));
}

#[test]
fn elimination_case_3_leaves_a_transient_copy_of_the_initial_state() {
    assert_normal_form(&pa("0 tau 1:1/2 2:1/2; 1 a 0; 2 b 2"), &pa("0 tau 1:1/2 2:1/2; 1 a 1:1/2 2:1/2; 2 b 2"));
}

#[test]
fn of_two_naively_vanishing_states_only_one_can_go() {
    // The text does not say what the two can do. We let both do a.
    let sketch = pa("0 tau 1; 1 tau 0; 0 a 2; 1 a 2");
    assert_eq!([0, 1].map(|state| class(&sketch, state).0), [NaivelyVanishing; 2]);
    assert_normal_form(&sketch, &pa("0 a 1"));
    assert_eq!(class(&pa("0 a 1"), 0).0, Tangible);
}

#[test]
fn strong_transitions_do_not_reveal_that_f_is_non_naively_vanishing() {
    let sketch = pa(&format!("{NN_VANISHING} 5 tau 0"));
    assert_eq!(class(&sketch, 5), (NonNaivelyVanishing, true));
    assert_eq!(classify(sketch.model(), &options(|_| {})).unwrap()[5].representation, [(1, q("1/3")), (2, q("2/3"))]);
    assert!(related(&sketch.from(5), &sketch, Weak));
}

#[test]
fn combined_transitions_fill_the_triangle_of_reachable_distributions() {
    // The text gives the shape alone. We let s1 choose between two states, so that any mixture of them is redundant.
    let corners = "0 tau 1; 0 tau 2; 1 a 1; 2 b 2;";
    assert_normal_form(&pa(&format!("{corners} 0 tau 0:1/4 1:1/4 2:1/2")), &pa(corners));
}

#[test]
fn the_algorithms_example_relates_s1_and_t1() {
    // s1 is 0, s2 is 1, t1 is 2, A is 3 and B is 4, with p = q = 1/2. The convex sets in the text fix all transitions.
    let s1 = pa("0 tau 1; 0 tau 3:1/2 1:1/2; 1 tau 0:1/2 4:1/2; 2 tau 4; 2 tau 3:2/3 4:1/3; 4 b 4");
    assert!(related(&s1, &s1.from(2), Weak) && !related(&s1, &s1.from(2), Naive) && !related(&s1, &s1.from(1), Weak));
    assert_eq!(
        [0, 1, 2, 3, 4].map(|state| class(&s1, state).0),
        [Tangible, NonNaivelyVanishing, Tangible, Tangible, Tangible]
    );
    assert_normal_form(&s1, &pa("0 tau 1; 0 tau 2:2/3 1:1/3; 1 b 1"));
}

#[test]
fn not_behaviourally_pivotal_is_not_the_same_as_vanishing() {
    // s must have something that s' lacks; we give it the action a.
    let sketch = pa("0 tau 1; 1 tau 0; 0 a 2");
    assert!(related(&sketch, &sketch.from(1), Weak));
    assert_eq!([0, 1].map(|state| class(&sketch, state)), [(Tangible, false), (NaivelyVanishing, true)]);
}

#[test]
fn in_an_end_component_that_is_not_contracted_the_a_transition_is_needed() {
    // The text implies that C and D return to s silently. A and B get actions of their own.
    let sketch = pa("0 tau 1:1/2 2:1/2; 1 tau 0; 2 tau 0; 0 a 3:1/2 4:1/2; 3 x 3; 4 y 4");
    assert_eq!(class(&sketch, 0).0, Tangible);
    assert_normal_form(&sketch, &pa("0 a 1:1/2 2:1/2; 1 x 1; 2 y 2"));
}

#[test]
fn pitfall_a_state_that_is_not_continuous_can_still_be_non_naively_vanishing() {
    // s is 0, s' is 1 and t is 2. A and B get actions of their own.
    let s = pa("0 tau 1; 1 tau 3:1/2 4:1/2; 2 tau 3:1/2 4:1/2; 3 a 3; 4 b 4");
    assert_eq!([0, 1, 2].map(|state| class(&s, state).0), [NonNaivelyVanishing; 3]);
    assert!(related(&s, &s.from(2), Weak));
}

#[test]
fn pitfall_strong_challenger_both_states_are_tangible_and_in_one_class() {
    // The text says that s and t are equivalent and tangible, and v absorbing. We join them in a silent cycle, and give
    // each something of its own to do.
    let s = pa("0 tau 1; 1 tau 0; 0 a 2; 1 tau 2");
    assert!(related(&s, &s.from(1), Weak));
    let other = pa("0 tau 1; 1 tau 0; 0 a 2; 1 b 2");
    assert_eq!([0, 1].map(|state| class(&other, state).0), [Tangible; 2]);
    assert_eq!([0, 1].map(|state| class(&s, state).0), [Tangible; 2]);
}

#[test]
fn pitfall_brute_force_s_and_t_omit_the_same_transition() {
    // s is 0, t is 1, C is 2, D is 3, A is 4 and B is 5. The text says that D is trivially nn-vanishing, and that the steps
    // to C can be mimicked; so we let both of D's targets lead to C.
    let s = pa("0 tau 2; 0 tau 3; 1 tau 2; 1 tau 3; 3 tau 4:1/3 5:2/3; 4 tau 2; 4 a 6; 5 tau 2; 5 b 6; 2 c 6");
    assert_eq!(
        [0, 1, 3].map(|state| class(&s, state)),
        [(NonNaivelyVanishing, false), (NonNaivelyVanishing, false), (NonNaivelyVanishing, true)]
    );
    assert!(related(&s, &s.from(1), Weak) && related(&s, &s.from(3), Weak) && !related(&s, &s.from(2), Weak));
}
