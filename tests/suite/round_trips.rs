//! Each format that is written reads back as a strongly bisimilar model.

use jani_reduce::ModelType::*;
use jani_reduce::{Equivalence, Format, Model, ModelType, View, WriteOptions, compare, reduce};

use crate::support::sketch::Sketch;
use crate::support::*;

const AWKWARD: [&str; 12] =
    ["two words", "say \"hi\"", "rate", "größe", "0", "rate 5", "a,b", "[x]", "#1", "i", "__x", "back\\slash"];

fn write_and_read(model: &Model, view: View, name: &str, format: Option<Format>, fractions: bool) -> (Model, Folder) {
    let (folder, mut options) = (Folder::new(), WriteOptions::default());
    (options.format, options.fractions) = (format, fractions);
    reduce(model.clone(), &under(Equivalence::None, view)).unwrap().write(folder.path(name), &options).unwrap();
    (reduce(folder.open(name), &under(Equivalence::None, view)).unwrap().into_model(), folder)
}

fn same(first: &Model, second: &Model, equivalence: Equivalence, view: View) -> bool {
    compare(first.clone(), second.clone(), &under(equivalence, view)).unwrap().is_equivalent()
}

fn actions(model: &Model) -> Vec<String> {
    (0..model.size().states).flat_map(|state| model.choices(state)).filter_map(|choice| choice.action).collect()
}

/// Checks seeded models with labels and rewards, and with actions. Each has one awkward name, which may be replaced.
fn check(name: &str, format: Option<Format>, fractions: bool, kinds: &[ModelType], views: &[View]) {
    for (seed, &view) in (0..36).flat_map(|seed| views.iter().map(move |view| (seed, view))) {
        let (mut sketch, awkward) = (
            Sketch::random(seed, kinds[seed as usize % kinds.len()], view == View::Closed),
            AWKWARD[seed as usize / 3 % 12],
        );
        let rename = |sketch: &mut Sketch, old: &str, new: [&str; 3]| {
            sketch.steps.iter_mut().filter(|step| step.action == old).for_each(|step| step.action = new[0].into());
            sketch.labels.iter_mut().filter(|label| label.0 == old).for_each(|label| label.0 = new[1].into());
            sketch.reward_name = new[2].into();
        };
        if name.ends_with("mrm") {
            // IMCA has one label, and no reward per timed step.
            sketch.labels.retain(|label| label.0 == "goal");
            sketch.steps.iter_mut().filter(|step| step.action == "rate").for_each(|step| step.reward = 0);
            // Nor has it a reward for a state in which no time passes.
            let timed = |state: usize| sketch.steps.iter().all(|step| step.source != state || step.action == "rate");
            sketch.state_rewards.retain(|reward| sketch.kind == Mdp || timed(reward.0));
        }
        let mut odd = sketch.clone();
        rename(&mut odd, "a", [if awkward == "rate" { "module" } else { awkward }, awkward, awkward]);
        let (back, _folder) = write_and_read(&odd.model(), view, name, format, fractions);
        let action = actions(&back).into_iter().find(|action| action != "b").unwrap_or("a".into());
        let labels = (0..back.size().states).flat_map(|state| back.labels(state));
        let label = labels.into_iter().find(|label| !["goal", "deadlock"].contains(label)).unwrap_or("a");
        rename(&mut sketch, "a", [&action, label, back.reward_names().first().unwrap_or(&"r")]);
        // CADP adds a state where a choice is among distributions.
        let equivalence = if name.ends_with("aut") && back.size().states > sketch.model().size().states {
            Equivalence::Weak
        } else {
            Equivalence::Strong
        };
        assert!(same(&sketch.model(), &back, equivalence, view), "{name}, seed {seed}, {view}");
    }
}

const ALL: &[ModelType] = &[Ma, Mdp, Dtmc, Ctmc, Ma];
const UNTIMED_OR_CHAIN: &[ModelType] = &[Mdp, Dtmc, Ctmc, Mdp];
const BOTH: &[View] = &[View::Closed, View::Open];

#[test]
fn jani() {
    check("m.jani", None, false, ALL, BOTH);
    check("m.JANI.gz", None, false, &[Lts], BOTH);
}

#[test]
fn jani_keeps_fractions_exact_whose_parts_overflow_a_double() {
    let long = &q("2/3").pow(900) + &q("1/7").pow(5);
    let model = Sketch::parse(Ma, &format!("0 rate 1:{long}; 1 a 0:{long} 2:{}", &q("1") - &long)).model();
    let (back, folder) = write_and_read(&model, View::Open, "m.jani", None, false);
    assert!(same(&model, &back, Equivalence::Strong, View::Open));
    assert!(folder.text("m.jani").split(|letter: char| !letter.is_ascii_digit()).all(|digits| digits.len() < 300));
}

#[test]
fn drn() {
    ["m.drn", "m.drn.gz", "m.drn.xz"].into_iter().for_each(|name| check(name, None, false, ALL, BOTH));
}

#[test]
fn umb() {
    for (name, fractions) in [("m.umb", false), ("m.umb.xz", true), ("m.umb.tar", false)] {
        check(name, None, fractions, ALL, BOTH);
    }
}

#[test]
fn a_step_reward_that_is_summed_over_time_goes_to_umb_as_a_reward_per_time() {
    let mut sketch = Sketch::parse(Ctmc, "0 rate 1:3; 1 rate 0:1");
    (sketch.steps[0].reward, sketch.state_rewards) = (2, vec![(0, 1)]);
    let (folder, input) =
        (Folder::new(), jani_reduce::Input::from(sketch.model()).with_properties("R=? [C<=5]").unwrap());
    reduced(input).write(folder.path("m.umb"), &WriteOptions::default()).unwrap();
    let back = converted(folder.open("m.umb"));
    assert_eq!([back.state_rewards(0), back.choices(0).remove(0).rewards], [[q("7")], [q("0")]]);
}

#[test]
fn prism() {
    for (name, fractions) in [("m.tra", false), ("m.all", true), ("m.pexp", false)] {
        check(name, None, fractions, UNTIMED_OR_CHAIN, BOTH);
    }
}

#[test]
fn storm() {
    check("m.tra", Some(Format::Storm), false, ALL, BOTH);
}

#[test]
fn imca() {
    check("m.mrm", None, false, &[Ma, Ctmc, Ma, Mdp], BOTH);
}

#[test]
fn aldebaran() {
    check("m.aut", None, false, &[Lts, Mdp, Dtmc, Ctmc, Ma], &[View::Open]);
    check("m.aut", Some(Format::Cadp), false, &[Lts, Mdp], &[View::Open]);
}

#[test]
fn a_name_stays_text_or_is_replaced_with_a_notice() {
    let folder = Folder::new();
    let model = Sketch::parse(Mdp, "0 go 1; 1 go 1").labelled("größe x", &[1]).labelled("gr__e_x", &[0]).model();
    reduce(model, &under(Equivalence::None, View::Closed))
        .unwrap()
        .write(folder.path("m.jani"), &WriteOptions::default())
        .unwrap();
    for name in ["out.drn", "out.umb", "out.jani"] {
        assert!(!folder.run(&format!("m.jani {name}")).expect(0, &[]).stderr.contains("warning"));
        assert_eq!(converted(folder.open(name)).labels(1), ["größe x"]);
    }
    folder.run("m.jani out.tra").expect(0, &["the label `größe x` is written as `gr__e_x_2`"]);
}

#[test]
fn a_picture_shows_the_start_the_labels_and_both_kinds_of_step() {
    let model = Sketch::parse(Ma, "0 rate 1:3; 1 go 0:1/2 2:1/2").labelled("say \"hi\"", &[2]).model();
    let folder = Folder::new();
    reduce(model, &under(Equivalence::None, View::Closed))
        .unwrap()
        .write(folder.path("m.dot"), &WriteOptions::default())
        .unwrap();
    for line in [
        "start0 -> s0;",
        "s0 -> s1 [label=\"3\", style=dashed",
        "s1 -> c1 [label=\"go\"",
        "c1 -> s2 [label=\"1/2\"];",
        r#"2\nsay \"hi\""#,
    ] {
        assert!(folder.text("m.dot").contains(line), "{line}");
    }
}

#[test]
fn a_format_that_cannot_hold_the_result_says_what_to_use() {
    let folder = Folder::new();
    let model = Sketch::parse(Ma, "0 rate 1:3; 1 tau 2; 1 tau 3").labelled("a", &[2]).labelled("b", &[3]).model();
    reduced(model).write(folder.path("m.drn"), &WriteOptions::default()).unwrap();
    folder.run("m.drn out.tra").expect(2, &["PRISM has no Markov automata", "1 of them offer a choice", "Storm"]);
    folder.run("m.drn out.aut").expect(2, &["label `a`", ".drn"]);
    folder.run("m.drn out.ma").expect(2, &["one label"]);
    folder.run("m.drn out.pnml").expect(2, &["only read"]);
    assert_eq!(folder.listing(), ["m.drn"]);
}
