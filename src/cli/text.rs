//! What the commands print for people.

use std::path::{Path, PathBuf};

use crate::{Comparison, Description, Equivalence, Report, Size, Strategy, View};

use super::logger::printable;

/// The names in one row of a summary, which then takes a few lines of a terminal at most.
const MAX_LISTED_NAMES: usize = 20;

fn size(size: Size) -> String {
    let count = |number: usize, noun: &str| format!("{number} {noun}{}", if number == 1 { "" } else { "s" });
    let parts = [count(size.states, "state"), count(size.choices, "choice"), count(size.transitions, "transition")];
    format!("{}, {}", size.model_type, parts.join(", "))
}

/// At most `most` names; the report has them all.
fn list<S: AsRef<str>>(names: &[S], most: usize) -> String {
    let shown: Vec<&str> = names.iter().take(most).map(AsRef::as_ref).collect();
    match names.len() {
        0 => "none".into(),
        count if count > most => format!("{} and {} more", shown.join(", "), count - most),
        _ => shown.join(", "),
    }
}

fn table(rows: &[(&str, String)]) -> String {
    const COLUMN_GAP: usize = 2;
    let width = rows.iter().map(|(key, _)| key.len()).max().unwrap_or(0) + COLUMN_GAP;
    let lines: Vec<String> = rows.iter().map(|(key, value)| format!("{key:width$}{value}")).collect();
    lines.join("\n")
}

fn good_for(report: &Report) -> &'static str {
    match (report.view, report.equivalence) {
        (View::Open, Equivalence::Strong) => "use as a component; for properties, add --props or --label",
        (View::Open, _) => "use as a component; for properties, add --props or --label; step bounds need -e strong",
        (_, Equivalence::Strong) => "any property over these labels and expected rewards, step bounds too",
        _ if report.output.model_type.is_timed() => {
            "reachability, time bounds, expected time and rewards, long-run averages; step bounds need -e strong"
        }
        _ => "reachability and expected rewards; step bounds, step counts and long-run averages need -e strong",
    }
}

/// The relation, the view, and whether the output is the smallest for them.
fn relation(report: &Report) -> String {
    let view = report.view;
    if report.equivalence == Equivalence::None {
        return format!("none, {view} view; only converted");
    }
    let proof = if report.minimal {
        "proven minimal"
    } else {
        "not proven minimal within the work budget (--minimal lifts it)"
    };
    format!("{} bisimulation, {view} view; {proof}", report.equivalence)
}

/// What follows the input's size, where that is not the size of the whole model.
fn size_qualifier(strategy: Strategy) -> &'static str {
    match strategy {
        Strategy::Compose => " in its parts",
        Strategy::Symbolic => " listed",
        Strategy::Pruned => " explored",
        _ => "",
    }
}

fn kept(report: &Report) -> String {
    let mut names = Vec::new();
    if report.view == View::Open {
        names.push("the visible actions");
    }
    names.extend(report.kept.iter().map(String::as_str));
    list(&names, MAX_LISTED_NAMES)
}

pub fn summary(input: &Path, files: &[PathBuf], report: &Report) -> String {
    let mut rows = vec![
        ("input", format!("{}: {}{}", input.display(), size(report.input), size_qualifier(report.strategy))),
        ("output", format!("{}: {}", files[0].display(), size(report.output))),
        ("relation", relation(report)),
    ];
    if report.strategy != Strategy::Plain {
        let found = if report.found.is_empty() { "nothing to skip".into() } else { report.found.join("; ") };
        rows.push(("strategy", format!("{}: {found}", report.strategy)));
    }
    if let Some(tick) = &report.tick {
        rows.push(("clocks", format!("digital; a tick takes {tick}")));
    }
    if let Some(reason) = &report.forced_by {
        rows.push(("forced by", reason.clone()));
    }
    rows.push(("kept", kept(report)));
    if !report.open_constants.is_empty() {
        rows.push((
            "left open",
            format!("{} (for the checker to set)", list(&report.open_constants, MAX_LISTED_NAMES)),
        ));
    }
    for group in report.dropped.chunk_by(|a, b| a.why == b.why) {
        let names: Vec<&String> = group.iter().map(|dropped| &dropped.name).collect();
        rows.push(("dropped", format!("{} ({})", list(&names, MAX_LISTED_NAMES), group[0].why)));
    }
    if report.kept_properties == 0 && report.equivalence != Equivalence::None {
        rows.push(("good for", good_for(report).into()));
    }
    if report.zeno {
        rows.push(("zeno", "immediate steps can go on for ever, and time then stands still".into()));
    }
    let further: Vec<String> = files[1..].iter().map(|file| file.display().to_string()).collect();
    if !further.is_empty() {
        rows.push(("also wrote", list(&further, MAX_LISTED_NAMES)));
    }
    table(&rows)
}

pub fn verdict(comparison: &Comparison) -> String {
    let setting = format!("under {} bisimulation, in the {} view", comparison.equivalence, comparison.view);
    match &comparison.difference {
        None => format!("equivalent {setting}\n"),
        Some(difference) => printable(&format!("not equivalent {setting}\n{difference}\n")),
    }
}

pub fn description(description: &Description) -> String {
    let all = |names: &[String]| list(names, usize::MAX);
    let mut rows = vec![
        ("model", description.size.map_or(description.model_type.to_string(), size)),
        ("open constants", all(&description.open_constants)),
        ("properties", all(&description.properties)),
        ("labels", all(&description.labels)),
        ("rewards", all(&description.rewards)),
    ];
    if let Some(count) = description.deadlocks {
        rows.push(("deadlocks", count.to_string()));
    }
    if let Some(count) = description.zeno_cycles {
        rows.push(("zeno cycles", count.to_string()));
    }
    match (description.classes, &description.constants_option) {
        (Some(counts), _) => rows.extend([
            ("view", description.view.to_string()),
            ("tangible", counts.tangible.to_string()),
            ("naively vanishing", counts.naively_vanishing.to_string()),
            ("non-naively vanishing", counts.non_naively_vanishing.to_string()),
            ("trivially vanishing", format!("{} (of both kinds)", counts.trivially_vanishing)),
        ]),
        (None, Some(option)) => rows.push(("for more", format!("add {option}"))),
        (None, None) if description.size.is_none() => {}
        (None, None) => {
            rows.push(("classes of states", "not known within the work budget (--minimal lifts it)".into()))
        }
    }
    printable(&table(&rows)) + "\n"
}
