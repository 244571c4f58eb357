//! The commands, the report, and the same bytes on every run.

use serde_json::json;

use crate::support::jani::*;
use crate::support::*;

#[test]
fn the_report_has_its_promised_fields() {
    let folder = Folder::with("m.jani", fixture("pumps.jani"));
    assert_eq!(folder.run("m.jani out.jani --report r.json -q").expect(0, &[]).stderr, "");
    let mut report = folder.json("r.json");
    let seconds = report.as_object_mut().unwrap().remove("seconds").unwrap();
    assert!(["import", "encode", "quick", "exact", "decode", "export"].iter().all(|phase| seconds[phase].is_number()));
    let expected = json!({
        "input": {"type": "ma", "states": 236, "choices": 236, "transitions": 367},
        "output": {"type": "ctmc", "states": 4, "choices": 4, "transitions": 8},
        "equivalence": "weak", "view": "closed", "minimal": true, "zeno": false, "forced_by": null,
        "strategy": "plain", "peak_states": 236, "found": [], "tick": null,
        "kept": ["OutageInWeek", "OutageInYear", "MeanTimeToOutage"], "open_constants": [], "dropped": [],
        "labels": [{"name": "outage", "expression": "\"outage\""}], "rewards": [],
    });
    assert_eq!(report, expected);
    folder.run("m.jani out.jani -v").expect(0, &["quick: "]);
}

#[test]
fn the_bytes_do_not_depend_on_the_number_of_threads() {
    // Three walkers make a frontier wide enough for the parallel paths, and many distinct numbers.
    let walker = |name: &str| {
        let up = op(op(name, "+", 1), "/", 30);
        let toss = json!([
            to(up.clone(), json!({name: op(op(name, "+", 1), "%", 24)})),
            to(op(1, "-", up), json!({name: op(op(name, "*", 5), "%", 24)}))
        ]);
        automaton(
            &format!("A{name}"),
            json!([timed(op(name, "+", 1), edge(true, toss.clone())), edge(op(op(name, "%", 7), "=", 3), toss)]),
        )
    };
    let jani = network(
        "ma",
        ["x", "y", "z"].map(|name| variable(name, range(0, 23), 0)).into(),
        ["x", "y", "z"].map(walker).into(),
    );
    let folder = Folder::with(
        "m.jani",
        with(jani, json!({"properties": [property("p", unary("Smax", op(op("x", "+", "y"), ">", "z")))]})),
    );
    for suffix in ["umb", "jani"] {
        let results = [1, 2, 7].map(|threads| {
            folder.run(&format!("m.jani out.{suffix} --map map.csv --threads {threads}")).expect(0, &["13230 states"]);
            (folder.bytes(&format!("out.{suffix}")), folder.bytes("map.csv"))
        });
        assert!(results.iter().all(|result| *result == results[0]));
    }
}

#[test]
fn compare_answers_by_its_exit_status() {
    let folder = Folder::with("sender.aut", fixture("sender.aut"));
    folder.write("buffer.aut", fixture("buffer.aut"));
    folder.run("compare sender.aut buffer.aut").expect(1, &["1. `accept`", "the first model allows `send`"]);
    for (relation, status) in [("weak", 0), ("naive", 0), ("strong", 1)] {
        folder.run(&format!("compare sender.aut buffer.aut --tau send,ack -e {relation}")).expect(status, &[relation]);
    }
    folder.run("compare sender.aut missing.aut").expect(2, &["missing.aut"]);
}

#[test]
fn a_model_compares_with_its_reduction_in_any_format_but_not_with_a_changed_one() {
    let folder = Folder::with("m.jani", fixture("pumps.jani"));
    for name in ["out.jani", "out.drn", "out.umb"] {
        folder.run(&format!("m.jani {name}")).expect(0, &[]);
        folder.run(&format!("compare m.jani {name}")).expect(0, &["closed view"]);
        folder.run(&format!("compare {name} m.jani")).expect(0, &[]);
    }
    folder
        .write("other.jani", fixture("pumps.jani").replace("0.5", "0.51"))
        .run("compare other.jani out.drn")
        .expect(1, &["{outage}"]);
    folder.write("w.pnpro", fixture("workshop.pnpro")).run("w.pnpro w.drn -c N=2").expect(0, &[]);
    folder.run("compare w.pnpro w.drn -c N=2").expect(0, &[]);
    folder.run("compare w.pnpro w.drn -c M=2").expect(2, &["did you mean `N`"]);
}

#[test]
fn info_counts_the_papers_classes() {
    let folder =
        Folder::with("m.aut", "des (0,6,6)\n(0,i,1 1/2 2)\n(1,\"rate 1\",3)\n(2,i,4)\n(2,a,5)\n(4,a,5)\n(3,i,3)");
    let info: serde_json::Value = serde_json::from_str(&folder.run("info m.aut --json").expect(0, &[]).stdout).unwrap();
    assert_eq!(
        info["classes"],
        json!({"tangible": 3, "naively_vanishing": 2, "non_naively_vanishing": 1, "trivially_vanishing": 2})
    );
    assert_eq!([&info["states"], &info["deadlocks"], &info["zeno_cycles"]], [6, 1, 1]);
}

#[test]
fn help_version_and_completions() {
    let folder = Folder::new();
    let (short, long) = (
        folder.run("-h").expect(0, &["--constants"]),
        folder.run("--help").expect(0, &["Examples:", "Exit status:", "--threads"]),
    );
    assert!(short.stdout.lines().count() < 48 && short.stdout.len() < long.stdout.len());
    folder.run("--version").expect(0, &[env!("CARGO_PKG_VERSION")]);
    ["bash", "zsh", "fish"]
        .iter()
        .for_each(|shell| _ = folder.run(&format!("completions {shell}")).expect(0, &["equivalence"]));
    folder.run("only-one.jani").expect(2, &["<OUT>"]);
}
