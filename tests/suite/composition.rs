//! Composition on networks that are built for one rule each.

use jani_reduce::{ErrorKind, Report, Strategy, compare, reduce};

use crate::strategies::agrees_with_plain;
use crate::support::*;

#[track_caller]
fn composed(text: &str, property: &str) -> Report {
    let read = || input(text).with_properties(property).unwrap();
    let [_, report] = agrees_with_plain(read, &options(|it| it.strategy = Strategy::Compose), text);
    report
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
    for guard in ["true", "y=0", "y=1"] {
        composed(
            &format!(
                "ma module a x : [0..3]; <> x<2 -> 1 : (x'=x+1); [go] x=1 -> (x'=3); endmodule
             module b y : [0..2]; <> y=0 -> 2 : (y'=1); [go] {guard} -> (y'=2); endmodule label \"goal\" = x=2;"
            ),
            r#"Pmax=? [F<=1 "goal"]"#,
        );
    }
}

#[test]
fn a_silent_cycle_in_a_part_still_stops_time() {
    let text =
        "ma module a x : [0..1]; [] true -> (x'=1-x); endmodule module b y : bool; <> !y -> 1 : (y'=true); endmodule";
    assert!(composed(text, "Pmax=? [F y]").zeno);
}

#[test]
fn a_part_that_is_infinite_alone_joins_the_neighbour_that_bounds_it() {
    let text = "mdp module a n : int; [tick] true -> (n'=n+1); endmodule module b k : [0..3]; [tick] k<3 -> (k'=k+1); endmodule
                module c z : [0..2]; [] z<2 -> (z'=z+1); endmodule";
    assert_eq!(composed(text, "Pmin=? [F n=3 & z=2]").strategy, Strategy::Compose);
}

#[test]
fn a_step_that_fails_counts_only_if_the_network_takes_it() {
    let text = |ticks: usize| {
        format!(
            "mdp module a n : [0..3]; [tick] true -> (n'=n+1); endmodule module b k : [0..9]; [tick] k<{ticks} -> (k'=k+1); endmodule"
        )
    };
    assert_eq!(composed(&text(3), "Pmin=? [G n!=5 & k<2]").strategy, Strategy::Compose);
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
    assert_eq!(composed(&text("x<2 & y<2"), "Pmax=? [F x=2]").strategy, Strategy::Compose);
    assert_eq!(composed(&text("x!=y"), "Pmax=? [F x=2]").strategy, Strategy::Pruned);
    assert_eq!(composed(&text("x<2 & y<2"), r#"filter(avg, Pmax=? [F x=2], "init")"#).strategy, Strategy::Plain);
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
