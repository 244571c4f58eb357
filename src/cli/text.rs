//! What the commands print for people.

use std::path::{Path, PathBuf};

use crate::{Comparison, Description, Equivalence, Report, Size, Strategy, View};

use super::logger::printable;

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
    let width = rows.iter().map(|row| row.0.len()).max().unwrap_or(0) + 2;
    rows.iter().map(|(key, value)| format!("{key:width$}{value}")).collect::<Vec<_>>().join("\n")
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

pub fn summary(input: &Path, files: &[PathBuf], report: &Report) -> String {
    const LISTED: usize = 20;
    let proof = match (report.equivalence, report.minimal) {
        (Equivalence::None, _) => "only converted",
        (_, true) => "proven minimal",
        (_, false) => "not proven minimal within the work budget (--minimal lifts it)",
    };
    let relation = if report.equivalence == Equivalence::None {
        "none".into()
    } else {
        format!("{} bisimulation", report.equivalence)
    };
    let explored = match report.strategy {
        Strategy::Compose => " in its parts",
        Strategy::Symbolic => " listed",
        Strategy::Pruned => " explored",
        _ => "",
    };
    let mut rows = vec![
        ("input", format!("{}: {}{explored}", input.display(), size(report.input))),
        ("output", format!("{}: {}", files[0].display(), size(report.output))),
        ("relation", format!("{relation}, {} view; {proof}", report.view)),
    ];
    if report.strategy != Strategy::Plain {
        let found = if report.found.is_empty() { "nothing to skip".into() } else { report.found.join("; ") };
        rows.push(("strategy", format!("{}: {found}", report.strategy)));
    }
    if let Some(tick) = &report.tick {
        rows.push(("clocks", format!("digital; a tick takes {tick}")));
    }
    rows.extend(report.forced_by.as_ref().map(|reason| ("forced by", reason.clone())));
    let actions = (report.view == View::Open).then_some("the visible actions");
    rows.push((
        "kept",
        list(&actions.into_iter().chain(report.kept.iter().map(String::as_str)).collect::<Vec<_>>(), LISTED),
    ));
    if !report.open_constants.is_empty() {
        rows.push(("left open", format!("{} (for the checker to set)", list(&report.open_constants, LISTED))));
    }
    for group in report.dropped.chunk_by(|a, b| a.why == b.why) {
        rows.push((
            "dropped",
            format!("{} ({})", list(&group.iter().map(|it| &it.name).collect::<Vec<_>>(), LISTED), group[0].why),
        ));
    }
    if report.kept_properties == 0 && report.equivalence != Equivalence::None {
        rows.push(("good for", good_for(report).into()));
    }
    rows.extend(report.zeno.then(|| ("zeno", "immediate steps can go on for ever, and time then stands still".into())));
    let further: Vec<String> = files[1..].iter().map(|file| file.display().to_string()).collect();
    rows.extend((!further.is_empty()).then(|| ("also wrote", list(&further, LISTED))));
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
    let mut rows = vec![("model", description.size.map_or(description.model_type.to_string(), size))];
    rows.push(("open constants", all(&description.open_constants)));
    rows.extend([
        ("properties", all(&description.properties)),
        ("labels", all(&description.labels)),
        ("rewards", all(&description.rewards)),
    ]);
    rows.extend(description.deadlocks.map(|count| ("deadlocks", count.to_string())));
    rows.extend(description.zeno_cycles.map(|count| ("zeno cycles", count.to_string())));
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
