//! Pruning and composition against their slow twin, the plain search, on seeded networks.

use jani_reduce::{Equivalence, Input, Options, Report, Strategy, View, compare, reduce};

use crate::support::networks::{Topology, network, network_with_names, network_with_vectors};
use crate::support::*;

pub const PROPERTIES: [&str; 7] = [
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

/// The relation and the observed actions and labels of a seed.
pub fn options_for(seed: u64, strategy: Strategy, view: View) -> Options {
    let mut options = options(|it| it.strategy = strategy);
    options.view = Some(view);
    options.equivalence = match seed % 5 {
        1 if view == View::Open => Some(Equivalence::Naive),
        3 => Some(Equivalence::Strong),
        _ => None,
    };
    if view == View::Closed && seed % 3 == 1 {
        options.actions = true;
        options.tau = vec!["h".into()];
    }
    if view == View::Open {
        options.tau = vec!["h".into(), "j".into()];
        if seed.is_multiple_of(3) {
            options.keep.push("a".into());
        }
    }
    options
}

/// Checks a network under the options and the property of a seed.
fn seed_agrees_with_plain(seed: u64, text: &str, strategy: Strategy, view: View) -> [Report; 2] {
    let property = PROPERTIES[seed as usize % PROPERTIES.len()];
    let read = || input(text).with_properties(property).unwrap();
    agrees_with_plain(read, &options_for(seed, strategy, view), &format!("seed {seed}: {property}\n{text}"))
}

fn seeded(strategy: Strategy, view: View, count: u64) -> Vec<(Topology, &'static str, [Report; 2])> {
    let mut cases = Vec::new();
    for seed in seeds(count) {
        let network = network(seed);
        cases.push((network.topology, network.kind, seed_agrees_with_plain(seed, &network.text, strategy, view)));
    }
    assert_most_are_minimal(cases.iter().map(|case| &case.2));
    cases
}

/// Sizes are compared only between minimal results, so nearly all must be.
#[track_caller]
fn assert_most_are_minimal<'a>(cases: impl ExactSizeIterator<Item = &'a [Report; 2]>) {
    let count = cases.len();
    let minimal = cases.filter(|[plain, own]| plain.minimal && own.minimal).count();
    assert!(minimal * 10 >= count * 9, "the sizes were compared in only {minimal} of {count} cases");
}

#[test]
fn composition_keeps_both_views_under_arbitrary_vectors() {
    for view in [View::Closed, View::Open] {
        let mut cases = Vec::new();
        for seed in seeds(500) {
            let reports = seed_agrees_with_plain(seed, &network_with_vectors(seed), Strategy::Compose, view);
            assert_eq!(reports[1].strategy, Strategy::Compose, "seed {seed}");
            cases.push(reports);
        }
        assert_most_are_minimal(cases.iter());
    }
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
    assert!(cases.iter().all(|(_, kind, [_, own])| (own.strategy == Strategy::Compose) == (*kind != "dtmc")));
    assert!(cases.iter().any(|(_, _, [plain, own])| own.peak_states < plain.peak_states));
}

#[test]
fn pruning_keeps_the_closed_view() {
    let cases = seeded(Strategy::Pruned, View::Closed, 300);
    let found = |topology: Topology, phrase: &str| {
        cases.iter().filter(|case| case.0 == topology && case.2[1].found.concat().contains(phrase)).count()
    };

    let copies = cases.iter().filter(|case| case.0 == Topology::Copies).count();
    assert!(copies * 10 >= cases.len(), "only {copies} of {} networks are copies", cases.len());
    assert_eq!(found(Topology::Copies, "3 interchangeable"), copies);
    assert!(found(Topology::Ring, "3 rotations") > 0 && found(Topology::NearCopies, "2 interchangeable") > 0);
    assert!(found(Topology::Handshakes, "dead variable") > 0);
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
    let runs = [
        ("m.prism", "compose"),
        ("big.prism", "pruned"),
        ("paid.prism --strategy plain", "plain"),
        ("big.prism --strategy compose", "compose"),
    ];
    for (model, strategy) in runs {
        let [one, three] = [1, 3].map(|threads| {
            folder.run(&format!("{model} out.drn --threads {threads} --report r.json")).expect(0, &[]);
            assert_eq!(folder.json("r.json")["strategy"], strategy, "{model}");
            folder.bytes("out.drn")
        });
        assert!(one == three, "{model}");
    }
}
