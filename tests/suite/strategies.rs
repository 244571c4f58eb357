//! Pruning and composition against their slow twin, the plain search, on seeded networks.

use jani_reduce::{Equivalence, Input, Options, Report, Strategy, View, compare, reduce};

use crate::support::networks::{Shape, network, network_with_names};
use crate::support::*;

const PROPERTIES: [&str; 7] = [
    r#"Pmin=? [F "goal"]"#,
    r#"Pmax=? [!"a" U "goal"]"#,
    r#"R{"r"}max=? [F "goal"]"#,
    r#"R{"r"}min=? [C]"#,
    r#"Pmax=? [F{"r"}<=3 "goal"]"#,
    r#"Pmax=? [F<=2 "goal"]"#,
    r#"Pmax=? [F "deadlock" & "a"]"#,
];

/// Checks that a strategy's result is equivalent to the plain one, and as small. Returns the two reports.
#[track_caller]
pub fn agrees_with_plain(read: impl Fn() -> Input, options: &Options, case: &str) -> [Report; 2] {
    let mut plain = options.clone();
    plain.strategy = Strategy::Plain;
    let [expected, result] = [&plain, options].map(|options| reduce(read(), options).unwrap());
    let reports = [expected.report().clone(), result.report().clone()];
    if reports.iter().all(|report| report.minimal) {
        assert_eq!(reports[0].output, reports[1].output, "{case}");
    }
    plain.labels.clear();
    let verdict = compare(expected.into_model(), result.into_model(), &plain).unwrap();
    assert!(verdict.is_equivalent(), "{case}: {}", verdict.difference.unwrap());
    reports
}

fn seeded(strategy: Strategy, view: View, count: u64) -> Vec<(Shape, &'static str, [Report; 2])> {
    let case = |seed: u64| {
        let (network, property) = (network(seed), PROPERTIES[seed as usize % PROPERTIES.len()]);
        let equivalence = [None, None, None, Some(Equivalence::Strong), None][seed as usize % 5];
        let options = options(|it| {
            (it.strategy, it.view, it.equivalence) = (strategy, Some(view), equivalence);
            if view == View::Open {
                (it.tau, it.equivalence) =
                    (vec!["h".into(), "j".into()], equivalence.or((seed % 5 == 1).then_some(Equivalence::Naive)));
                it.keep.extend((seed.is_multiple_of(3)).then(|| "a".into()));
            }
        });
        let read = || input(&network.text).with_properties(property).unwrap();
        (
            network.shape,
            network.kind,
            agrees_with_plain(read, &options, &format!("seed {seed}: {property}\n{}", network.text)),
        )
    };
    seeds(count).map(case).collect()
}

#[test]
fn composition_keeps_the_closed_view() {
    let cases = seeded(Strategy::Compose, View::Closed, 400);
    assert!(cases.iter().all(|(_, kind, [_, own])| (own.strategy == Strategy::Compose) == (*kind != "dtmc")));
    assert!(cases.iter().filter(|(_, _, [plain, own])| own.peak_states < plain.peak_states).count() > cases.len() / 4);
}

#[test]
fn composition_keeps_the_open_view() {
    let cases = seeded(Strategy::Compose, View::Open, 120);
    assert!(cases.iter().any(|(_, _, [plain, own])| own.peak_states < plain.peak_states));
}

#[test]
fn pruning_keeps_the_closed_view() {
    let cases = seeded(Strategy::Pruned, View::Closed, 300);
    let found = |shape: Shape, phrase: &str| {
        cases.iter().filter(|case| case.0 == shape && case.2[1].found.concat().contains(phrase)).count()
    };

    let copies = cases.iter().filter(|case| case.0 == Shape::Copies).count();
    assert_eq!(found(Shape::Copies, "3 interchangeable"), copies);
    assert!(found(Shape::Ring, "3 rotations") > 0 && found(Shape::NearCopies, "2 interchangeable") > 0);
    assert!(found(Shape::Handshakes, "dead variable") > 0);
}

#[test]
fn pruning_keeps_the_closed_view_where_variables_hold_the_numbers_of_processes() {
    for seed in seeds(240) {
        let (text, property) = (network_with_names(seed), PROPERTIES[seed as usize % PROPERTIES.len()]);
        let options = options(|it| (it.strategy, it.equivalence) = (Strategy::Pruned, Some(Equivalence::Strong)));
        let case = format!("seed {seed}: {property}\n{text}");
        let [_, report] = agrees_with_plain(|| input(&text).with_properties(property).unwrap(), &options, &case);
        assert!(
            seed % 2 == 1 || report.found.concat().contains("3 interchangeable processes"),
            "{:?} {case}",
            report.found
        );
    }
}

#[test]
fn pruning_keeps_the_open_view() {
    let cases = seeded(Strategy::Pruned, View::Open, 100);
    assert!(cases.iter().any(|(_, _, [plain, own])| own.input.states < plain.input.states));
}

#[test]
fn no_strategy_depends_on_the_number_of_threads() {
    let folder = Folder::with("m.prism", fixture("fleet.prism"));
    folder.write("big.prism", crate::pruning::copies(7, "[] X<5 -> 0.5 : (X'=X+1) + 0.5 : (X'=0);", "X=5", "&"));
    let paying = "rewards true : x0 * x6; [] x3=x5 : x1; endrewards";
    folder.write("paid.prism", folder.text("big.prism").replace("mdp", "ctmc") + paying);
    for model in ["m.prism", "big.prism", "paid.prism --strategy plain", "big.prism --strategy compose"] {
        let [one, three] = [1, 3].map(|threads| {
            folder
                .run(&format!("{model} out.drn --threads {threads}"))
                .expect(0, &[if model.ends_with("plain") { "CTMC" } else { "strategy" }]);
            folder.bytes("out.drn")
        });
        assert!(one == three, "{model}");
    }
}
