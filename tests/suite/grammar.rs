//! Seeded properties from the whole grammar: their values stay, and so does their meaning when they are printed.

use jani_reduce::ModelType::*;
use jani_reduce::{Equivalence, Input, Model, ReadOptions, WriteOptions, reduce};

use crate::support::formula::{Checker, Quantity};
use crate::support::sketch::Sketch;
use crate::support::*;

/// A model whose states are all reachable, and a property.
fn case(seed: u64) -> (Model, Quantity) {
    let (kind, mut rng) = ([Mdp, Mdp, Dtmc, Ma, Ma, Ctmc][seed as usize % 6], fastrand::Rng::with_seed(seed));
    let mut sketch = Sketch::random(seed, kind, true).labelled("a", &[0, 1]);
    sketch
        .steps
        .iter_mut()
        .filter(|step| step.action != "rate")
        .for_each(|step| step.reward += i64::from(!kind.is_timed() && rng.u8(..4) == 0));
    sketch.state_rewards.push((0, 0));
    let strong = options(|it| (it.equivalence, it.keep_type) = (Some(Equivalence::Strong), true));
    (reduce(sketch.model(), &strong).unwrap().into_model(), Quantity::random(&mut rng, kind))
}

#[test]
fn every_property_keeps_its_value_under_the_relation_that_it_gets() {
    let mut weak = 0;
    for seed in seeds(1500) {
        let (model, property) = case(seed);
        let reduction = reduced(Input::from(model.clone()).with_properties(&property.to_string()).unwrap());
        let [before, after] =
            [&model, reduction.model()].map(|model| Checker(model).values(&property)[model.initial_states()[0]]);
        // A cycle that earns at no time has no finite value.
        assert!(
            (before - after).abs() < 1e-4 || before.min(after) > 10.0,
            "seed {seed}: {property} is {before}, then {after}"
        );
        weak += usize::from(reduction.report().equivalence == Equivalence::Weak);
    }
    assert!(weak > seeds(1500).count() / 4);
}

#[test]
fn what_is_printed_parses_to_the_same_formula() {
    let (folder, convert) = (Folder::new(), options(|it| it.equivalence = Some(Equivalence::None)));
    let write = |input: Input, name: &str| {
        _ = reduce(input, &convert).unwrap().write(folder.path(name), &WriteOptions::default()).unwrap()
    };
    for seed in seeds(300) {
        let (model, property) = case(seed);
        let (name, text) = (if model.size().model_type == Ma { "m.umb" } else { "m.pexp" }, property.to_string());
        let with = |text: &str| Input::from(model.clone()).with_properties(text).unwrap();
        _ = std::fs::remove_file(folder.path("m.props"));
        write(with(&text), name);
        if !folder.path("m.props").exists() {
            continue;
        }
        // A reward that is read at an instant is written as a second one, which the unwritten model lacks.
        let formulas = || folder.text("m.props").split_once('\n').unwrap().1.replace("r_2", "r");
        let printed = formulas();
        write(with(&printed), name);
        // What Storm lacks is spelt with other operators, over conditions that become new labels when they are read.
        if name == "m.umb" && [" W ", " R ", "G^"].iter().any(|operator| text.contains(operator)) {
            continue;
        }
        // A threshold that was spelt as a negation gets brackets that a negation which was read does not need.
        let bare = |formula: &str| formula.replace("!(P", "!P").replace("])", "]").replace("] ]", "]]");
        assert_eq!(bare(&formulas()), bare(&printed), "seed {seed}: {text}");
        // A threshold over choices is spelt with other operators.
        if name == "m.pexp" && model.size().model_type.is_chain() && !text.contains(">=0.41") {
            let [first, second] = [text.replace("max=", "min="), printed]
                .map(|text| (write(with(&text), "o.jani"), folder.json("o.jani")["properties"].take()).1);
            assert_eq!(first, second, "seed {seed}: {text}");
        }
    }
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
