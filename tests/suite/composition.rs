//! Composition on networks that are built for one rule each.

use jani_reduce::{ErrorKind, Options, Report, Strategy, View, compare, reduce};
use serde_json::{Value, json};

use crate::strategies::agrees_with_plain;
use crate::support::jani::*;
use crate::support::*;

/// Asks for composition, and checks the result against the plain search. Another strategy may have stepped in.
#[track_caller]
fn try_composing(text: &str, property: &str) -> Report {
    let read = || input(text).with_properties(property).unwrap();
    let [_, report] = agrees_with_plain(read, &options(|it| it.strategy = Strategy::Compose), text);
    report
}

/// The same, where composition must have built the result.
#[track_caller]
fn composed(text: &str, property: &str) -> Report {
    let report = try_composing(text, property);
    assert_eq!(report.strategy, Strategy::Compose, "{text}");
    report
}

/// The same in the open view, which keeps the label `goal` and hides the action `hidden`.
#[track_caller]
fn composed_openly(text: &str) {
    let mut options: Options = options(|it| it.strategy = Strategy::Compose);
    options.view = Some(View::Open);
    options.keep = vec!["goal".into()];
    options.tau = vec!["hidden".into()];
    let [_, report] = agrees_with_plain(|| input(text), &options, text);
    assert_eq!(report.strategy, Strategy::Compose, "{text}");
}

/// A network over the variables `x` and `y`, and the transient reward `r`.
fn pair(kind: &str, first: Value, second: Value) -> Value {
    let variables = json!([variable("x", range(0, 9), 0), variable("y", range(0, 9), 0), transient("r", "real", 0)]);
    network(kind, variables, json!([automaton("first", first), automaton("second", second)]))
}

fn x_is(value: i64) -> Value {
    op("x", "=", value)
}

fn toss(guard: Value, heads: Value, tails: Value) -> Value {
    edge(guard, json!([to(0.5, heads), to(0.5, tails)]))
}

/// Two silent tosses in a row, which end in x=2 or in x=3. Only x=2 goes on, to x=4.
fn two_tosses() -> Value {
    json!([
        toss(x_is(0), json!({"x": 1}), json!({"x": 3})),
        toss(x_is(1), json!({"x": 2}), json!({"x": 3})),
        step(x_is(2), json!({"x": 4})),
    ])
}

#[test]
fn a_rate_counts_once_for_each_vector_that_takes_its_edge() {
    for kind in ["ma", "ctmc"] {
        for partner in [json!(null), json!("go")] {
            let wait = named("go", timed(3, step(x_is(0), json!({"x": 1}))));
            let mut model = pair(kind, json!([wait]), json!([]));
            model["actions"] = json!([{"name": "go"}, {"name": "other"}]);
            model["variables"].as_array_mut().unwrap().push(transient("goal", "bool", false));
            model["automata"][0]["locations"][0]["transient-values"] = json!([{"ref": "goal", "value": x_is(1)}]);
            model["system"]["elements"][1]["input-enable"] = json!(["go"]);
            let vector = |result| json!({"synchronise": ["go", partner], "result": result});
            model["system"]["syncs"] = json!([vector("go"), vector("go"), vector("other")]);
            composed_openly(&model.to_string());
            composed(&model.to_string(), "Pmax=? [F<=1 x=1]");
        }
    }
}

#[test]
fn a_draw_stays_pending_while_another_component_can_change_a_label() {
    let model = pair("mdp", two_tosses(), json!([step(op("y", "=", 0), json!({"y": 1}))])).to_string();
    composed(&model, "Pmax=? [F x=4]; Pmax=? [F y=1]");
}

#[test]
fn a_draw_stays_pending_while_another_component_can_pay_per_outcome() {
    let pay = toss(op("y", "=", 0), json!({"y": 1, "r": 3}), json!({"y": 1}));
    composed(&pair("mdp", two_tosses(), json!([pay])).to_string(), r#"Pmin=? [F{"r"}<=2 x=4]"#);
}

#[test]
fn a_draw_vanishes_in_a_component_that_decides_all_labels() {
    let earn = |y: i64| step(op("y", "=", y), json!({"y": y + 1, "r": y + 1}));
    let model = pair("mdp", two_tosses(), json!([earn(0), earn(1), earn(2)])).to_string();
    // Of the first automaton, one toss and its three ends are left. The second has four states.
    assert_eq!(composed(&model, r#"R{"r"}max=? [C] ; Pmax=? [F x=4]"#).peak_states, 4 * 4);
}

#[test]
fn steps_that_earn_differently_do_not_mimic_their_mixture() {
    // The silent toss at x=0 leads to two states whose steps, mixed, are the other step of x=0.
    let edges = json!([
        toss(x_is(0), json!({"x": 1}), json!({"x": 2})),
        toss(x_is(0), json!({"x": 3, "r": 1}), json!({"x": 3, "r": 3})),
        step(x_is(1), json!({"x": 3, "r": 1})),
        step(x_is(2), json!({"x": 3, "r": 3})),
    ]);
    composed(&pair("mdp", edges, json!([])).to_string(), r#"R{"r"}max=? [F x=3]"#);
}

#[test]
fn a_hidden_step_that_keeps_the_labels_does_not_help_to_mimic_one_that_may_change_them() {
    composed_openly(
        r#"mdp module a x : [0..4];
             [] x=0 -> 0.5 : (x'=1) + 0.5 : (x'=2); [hidden] x=0 -> 0.5 : (x'=3) + 0.5 : (x'=4);
             [hidden] x=1 -> (x'=3); [hidden] x=2 -> (x'=4); [done] x=3 -> true;
           endmodule
           module b y : bool; [hidden] !y -> (y'=true); endmodule
           label "goal" = x=4;"#,
    );
}

#[test]
fn composition_warns_of_the_deadlocks_that_the_network_has() {
    const WARNING: &str = "a deadlock has";
    let warns = |last_command: &str, property: &str, strategy: &str| {
        let text = format!(
            "ctmc module a x : [0..2]; [] x=0 -> 2 : (x'=1); {last_command} endmodule
             module b y : bool; [] !y -> 3 : (y'=true); endmodule rewards x>0 : 5; endrewards"
        );
        let folder = Folder::with("m.prism", text);
        let run = folder.run(&format!("m.prism o.jani --prop {property} --strategy {strategy} --report r.json"));
        assert_eq!(folder.json("r.json")["strategy"], strategy);
        run.expect(0, &[]).stderr.contains(WARNING)
    };
    for strategy in ["plain", "compose"] {
        assert!(warns("", "R=?[C<=2]", strategy));
        for property in ["R=?[C<=2]", "T=?[F(x=0&y)]"] {
            assert!(!warns("[] x=1 -> 4 : true;", property, strategy));
            assert!(!warns("[] x>0 -> 4 : (x'=3-x);", property, strategy));
        }
    }
}

#[test]
fn a_network_that_cannot_be_built_is_reduced_and_compared_without_a_flag() {
    let (fleet, limited) = (fixture("fleet.prism"), options(|it| it.max_states = Some(200_000)));
    let report = reduce(input(&fleet), &limited).unwrap().report().clone();
    assert_eq!((report.strategy, report.minimal), (Strategy::Compose, true));
    assert!(compare(input(&fleet), input(&fleet), &limited).unwrap().is_equivalent());
    assert!(
        !compare(input(&fleet), input(fleet.replace("mend = 0.5", "mend = 0.6")), &limited).unwrap().is_equivalent()
    );
    let plain = options(|it| (it.max_states, it.strategy) = (Some(20_000), Strategy::Plain));
    assert_eq!(reduce(input(&fleet), &plain).err().map(|error| error.kind()), Some(ErrorKind::Limit));
}

#[test]
fn an_output_is_urgent_only_if_it_is_accepted_whenever_time_passes() {
    let text = |guard: &str| {
        format!(
            "ma module a x : [0..6]; <> x<5 -> 1 : (x'=x+1); [go] x=1 -> (x'=6); endmodule
             module b y : [0..2]; <> y<2 -> 2 : (y'=y+1); [go] {guard} -> (y'=2); endmodule"
        )
    };
    let property = "Pmax=? [F<=1 x=5]; Pmax=? [F<=1 x=6 & y=2]";
    for guard in ["true", "y=0", "y=1", "y>0"] {
        composed(&text(guard), property);
    }
}

#[test]
fn a_silent_cycle_in_a_part_still_stops_time() {
    let text = "ma module a x : [0..2]; [] x<2 -> (x'=1-x); [] x=1 -> (x'=2); endmodule
                module b y : bool; <> !y -> 1 : (y'=true); endmodule";
    assert!(composed(text, "Pmin=? [F y]").zeno);
}

#[test]
fn a_part_that_is_infinite_alone_joins_the_neighbour_that_bounds_it() {
    let text = "mdp module a n : int; [tick] true -> (n'=n+1); endmodule module b k : [0..3]; [tick] k<3 -> (k'=k+1); endmodule
                module c z : [0..2]; [] z<2 -> (z'=z+1); endmodule";
    composed(text, "Pmin=? [F n=3 & z=2]");
}

#[test]
fn a_step_that_fails_counts_only_if_the_network_takes_it() {
    let text = |ticks: usize| {
        format!(
            "mdp module a n : [0..3]; [tick] true -> (n'=n+1); endmodule module b k : [0..9]; [tick] k<{ticks} -> (k'=k+1); endmodule"
        )
    };
    composed(&text(3), "Pmin=? [G n!=5 & k<2]");
    Folder::with("m.prism", text(4))
        .run("m.prism o.jani --strategy compose --label far=k=9 -v")
        .expect(2, &["no composition", "`n` gets the value 4"]);
}

#[test]
fn several_initial_states_are_composed_if_they_are_independent() {
    let text = |start: &str| {
        format!(
            "mdp module a x : [0..2]; [h] x<2 -> (x'=x+1); endmodule module b y : [0..2]; [h] y<2 -> (y'=y+1); endmodule init {start} endinit"
        )
    };
    composed(&text("x<2 & y<2"), "Pmax=? [F x=2]");
    assert_eq!(try_composing(&text("x!=y"), "Pmax=? [F x=2]").strategy, Strategy::Pruned);
    assert_eq!(try_composing(&text("x<2 & y<2"), r#"filter(avg, Pmax=? [F x=2], "init")"#).strategy, Strategy::Plain);
}

#[test]
fn when_nothing_fits_the_message_names_the_parts() {
    let counter = |name: &str, rate| {
        format!("module {name} {name}_n : [0..40]; [] {name}_n<40 -> {rate} : ({name}_n'={name}_n+1); endmodule ")
    };
    let text = format!("ctmc {}{} label \"goal\" = left_n=40 & right_n=40;", counter("left", 1), counter("right", 2));
    Folder::with("m.prism", text)
        .run("m.prism o.jani --max-states 100")
        .expect(3, &["would not shrink", "left: at least 41", "right"]);
}
