//! Seeded properties from the whole grammar: their values stay, and so does their meaning when they are printed.

use jani_reduce::ModelType::*;
use jani_reduce::{Checker as Reader, Equivalence, Input, Model, ModelType, ReadOptions, WriteOptions, reduce};

use crate::support::checker::Checker;
use crate::support::formula::Quantity;
use crate::support::sketch::Sketch;
use crate::support::*;

/// A model whose states are all reachable, and a property.
fn case(seed: u64, draw: fn(&mut fastrand::Rng, ModelType) -> Quantity) -> (Model, Quantity) {
    let (kind, mut rng) = ([Mdp, Mdp, Dtmc, Ma, Ma, Ctmc][seed as usize % 6], fastrand::Rng::with_seed(seed));
    let mut sketch = Sketch::random(seed, kind, true).labelled("a", &[0, 1]);
    sketch
        .steps
        .iter_mut()
        .filter(|step| step.action != "rate")
        .for_each(|step| step.reward += i64::from(!kind.is_timed() && rng.u8(..4) == 0));
    sketch.state_rewards.push((0, 0));
    let strong = options(|it| (it.equivalence, it.keep_type) = (Some(Equivalence::Strong), true));
    (reduce(sketch.model(), &strong).unwrap().into_model(), draw(&mut rng, kind))
}

/// A cycle that earns while no time passes has an infinite value.
fn agree(first: f64, second: f64) -> bool {
    first == second || (first - second).abs() < 1e-4
}

#[test]
fn every_property_keeps_its_value_under_the_relation_that_it_gets() {
    let mut weak = std::collections::HashMap::<_, usize>::new();
    for seed in seeds(2000) {
        let (model, property) = case(seed, Quantity::random);
        let reduction = reduced(Input::from(model.clone()).with_properties(&property.to_string()).unwrap());
        let [before, after] =
            [&model, reduction.model()].map(|model| Checker(model).values(&property)[model.initial_states()[0]]);
        assert!(agree(before, after), "seed {seed}: {property} is {before}, then {after}");
        if reduction.report().equivalence == Equivalence::Weak {
            *weak.entry(std::mem::discriminant(&property)).or_default() += 1;
        }
    }
    // Only a filter never gets the weak relation.
    assert_eq!(weak.len(), 10);
    assert!(weak.values().all(|&count| count >= 10), "{weak:?}");
}

#[test]
fn what_is_printed_has_the_value_of_what_was_read() {
    let folder = Folder::new();
    let convert = options(|it| it.equivalence = Some(Equivalence::None));
    let mut checked = 0;
    for seed in seeds(600) {
        let (model, property) = case(seed, Quantity::basic);
        let converted =
            |text: &str| reduce(Input::from(model.clone()).with_properties(text).unwrap(), &convert).unwrap();
        let mut write = WriteOptions::default();
        let has_choice = model.size().model_type != Ma;
        write.checker = [None, Some(Reader::Storm), Some(Reader::Prism)][seed as usize / 6 % 3].filter(|_| has_choice);
        let (report, _) = converted(&property.to_string()).write(folder.path("m.umb"), &write).unwrap();
        if report.kept_properties == 0 {
            continue;
        }
        // A reward that is read at an instant is written as a second one, which the unwritten model lacks.
        let printed = folder.text("m.props").replace("r_2", "r");
        let reread = converted(&printed);
        let labelled = reread.model().clone();
        reread.write(folder.path("o.jani"), &WriteOptions::default()).unwrap();
        let formula = &folder.json("o.jani")["properties"][0]["expression"];
        let start = model.initial_states()[0];
        let before = Checker(&model).values(&property)[start];
        let after = Checker(&labelled).jani_values(formula)[labelled.initial_states()[0]];
        assert!(agree(before, after), "seed {seed}: {property} is {before}, and {after} as {printed}");
        checked += 1;
    }
    assert!(checked > seeds(600).count() * 3 / 4, "{checked}");
}

#[test]
fn operators_bind_as_in_prism() {
    let folder = Folder::with("m.prism", "dtmc module m x : [0..1]; endmodule label \"a\" = x=0; label \"b\" = x=1;");
    for (written, printed) in [
        (r#"P=? [F<=(2+-1^2) "a"]"#, r#"P=? [F<=3 "a"]"#),
        (r#"P=? [F<=2^3^2 "a"]"#, r#"P=? [F<=512 "a"]"#),
        (r#"P=? [F<=2*7%4 "a"]"#, r#"P=? [F<=6 "a"]"#),
        (r#"P=? [F steps<=round(1.5) "a"]"#, r#"P=? [F<=2 "a"]"#),
        (r#"P=? [F[0,func(max, 1, 4)] "a"]"#, r#"P=? [F<=4 "a"]"#),
        (r#"P=? [F "a" U "b"]"#, r#"P=? [(F "a") U "b"]"#),
        (r#"P=? [!("a" U "b")]"#, r#"P=? [!("a" U "b")]"#),
        (r#"P=? [(F "a") & X "b"]"#, r#"P=? [((F "a") & (X "b"))]"#),
        (r#"P>min(0.5, 1) [F "a"] => 0.25 < P=? [F "b"]"#, r#"(!P>0.5 [F "a"] | P>0.25 [F "b"])"#),
        (r#"P=? ["a" W "b"] # a comment"#, r#"P=? [!(!"b" U (!"a" & !"b"))]"#),
    ] {
        let mut read = ReadOptions::default();
        read.formulas.push(written.into());
        reduced(Input::open(folder.path("m.prism"), &read).unwrap())
            .write(folder.path("o.umb"), &WriteOptions::default())
            .unwrap();
        assert_eq!(folder.text("o.props").lines().nth(1).unwrap(), format!("\"property1\": {printed};"));
    }
}

#[test]
fn a_lower_bound_on_a_reward_is_weak_only_if_nothing_is_earned_at_the_goal() {
    let text = "mdp module m s : [0..4]; [] s<4 -> 0.5 : (s'=s+1) + 0.5 : (s'=s); [] s=4 -> true; endmodule
        rewards \"r\" [] s=1 : 1; endrewards";
    for (path, relation) in [
        ("F{\"r\"}>=2 s=3", Equivalence::Weak),
        ("F{\"r\"}>=2 s=1", Equivalence::Strong),
        ("G{\"r\"}>=2 s=3", Equivalence::Strong),
    ] {
        let read = || input(text).with_properties(&format!("Pmax=? [{path}]")).unwrap();
        let reduction = reduced(read());
        assert_eq!(reduction.report().equivalence, relation, "{path}");
        assert!(jani_reduce::compare(read(), reduction.into_model(), &options(|_| ())).unwrap().is_equivalent());
        let chosen = reduce(read(), &options(|it| it.equivalence = Some(Equivalence::Weak)));
        assert_eq!(chosen.is_ok(), relation == Equivalence::Weak, "{path}");
    }
}
