//! Past a limit the tool stops with a message, also under a cap on memory.
#![cfg(target_os = "linux")]

use std::io::Write;

use serde_json::json;

use crate::support::jani::*;
use crate::support::*;

/// The cap on processor time only keeps a failure from hanging the tests.
fn capped(name: &str, content: impl AsRef<[u8]>, more: &str) -> Run {
    let folder = Folder::new();
    let run = folder
        .write(name, content)
        .shell(&format!("ulimit -v 1000000; ulimit -t 300; jani-reduce {name} out.drn --threads 2 {more}"));
    assert_eq!(folder.listing().len(), 1 + usize::from(run.status == 0));
    run
}

fn guarded(guard: serde_json::Value, more: serde_json::Value) -> String {
    with(model("mdp", json!([variable("x", "int", 2)]), json!([step(guard, json!({}))])), more).to_string()
}

#[test]
fn an_infinite_state_space_stops_and_names_the_growing_variable() {
    let variables = json!([variable("phase", range(0, 1), 0), variable("queue", "int", 0)]);
    let jani = model(
        "mdp",
        variables,
        json!([step(true, json!({"queue": op("queue", "+", 1), "phase": op(1, "-", "phase")}))]),
    )
    .to_string();
    capped("m.jani", &jani, "--strategy plain --max-states 1000")
        .expect(3, &["more than 1000 states", "`queue` keeps growing"]);
    capped("m.jani", &jani, "--strategy plain").expect(3, &["MB of memory", "`queue` keeps growing"]);
    let source = r#"<project><gspn><nodes><place name="stock"/><transition name="t" type="EXP" nservers="1"/></nodes>
        <edges><arc kind="OUTPUT" tail="t" head="stock"/></edges></gspn></project>"#;
    capped("n.pnpro", source, "--strategy plain --max-states 1000").expect(3, &["`stock` keeps growing"]);
    let everywhere =
        model("mdp", (0..60).map(|at| json!({"name": format!("b{at}"), "type": "bool"})).collect(), json!([]));
    capped("m.jani", everywhere.to_string(), "--strategy plain").expect(3, &["initial states"]);
}

#[test]
fn a_model_that_fits_the_memory_is_reduced_without_a_flag() {
    // Its 2.3 million states take a quarter of the cap.
    let grid = "ctmc module m x : [0..1500]; y : [0..1500];
        [] x<1500 -> 1 : (x'=x+1); [] y<1500 -> 1 : (y'=y+1); [] x>0 -> 2 : (x'=0); endmodule label \"top\" = x=1500;";
    capped("m.prism", grid, "--strategy plain --keep top").expect(0, &["2253001"]);
}

#[test]
fn an_endless_network_is_refused_by_every_strategy_in_turn() {
    let queues = "ctmc module a x : int; [] true -> 1 : (x'=x+1); [go] x>0 -> 2 : (x'=x-1); endmodule
        module b y : int; [go] true -> (y'=y+1); [] y>0 -> 3 : (y'=y-1); endmodule label \"behind\" = y>x;";
    capped("m.prism", queues, "").expect(3, &["MB of memory", "keeps growing", "composition does not help: a alone"]);
}

#[test]
fn max_states_allows_exactly_that_many() {
    let jani = walk("dtmc", 9).to_string();
    capped("m.jani", &jani, "--max-states 10").expect(0, &[]);
    capped("m.jani", &jani, "--max-states 9 --strategy plain").expect(3, &[]);
    capped("m.aut", fixture("sender.aut"), "--max-states 3").expect(3, &[]);
}

#[test]
fn deep_nesting_works_up_to_the_limit_and_stops_past_it() {
    let nested = |depth: usize| {
        guarded(json!("HERE"), json!({}))
            .replace("\"HERE\"", &format!("{}true{}", r#"{"op":"¬","exp":"#.repeat(depth), "}".repeat(depth)))
    };
    capped("m.jani", nested(1900), "").expect(0, &[]);
    capped("m.jani", nested(100_000), "").expect(3, &["nested more than 2000"]);
    capped("n.pnml", "<pnml>".repeat(100_000), "").expect(3, &["nested more than 2000"]);
    for label in [
        format!("{}x=1", "(".repeat(50_000)),
        format!("x{}=1", "*1".repeat(50_000)),
        format!("{}true", "!".repeat(50_000)),
    ] {
        capped("m.jani", guarded(json!(true), json!({})), &format!("--label 'a={label}'"))
            .expect(3, &["nested more than 2000"]);
    }
}

#[test]
fn runaway_functions_stop() {
    let function = |name: String, body| json!({"name": name, "type": "int", "parameters": [{"name": "n", "type": "int"}], "body": body});
    let start = op(call("f0", json!(["x"])), ">", 0);
    let endless = function("f0".into(), call("f0", json!([op("n", "+", 1)])));
    capped("m.jani", guarded(start.clone(), json!({"functions": [endless]})), "").expect(3, &["recursion"]);
    let again = call("f0", json!([op("n", "+", 1)]));
    let doubling = function("f0".into(), ite(op("n", ">", 200), 0, op(again.clone(), "+", again)));
    capped("m.jani", guarded(start.clone(), json!({"functions": [doubling]})), "").expect(3, &["recursion"]);
    let level = |at: usize| {
        let next = if at == 59 { json!("n") } else { call(&format!("f{}", at + 1), json!(["n"])) };
        function(format!("f{at}"), op(next.clone(), "+", next))
    };
    capped("m.jani", guarded(start, json!({"functions": (0..60).map(level).collect::<Vec<_>>()})), "")
        .expect(3, &["operators"]);
}

#[test]
fn huge_arrays_exponents_and_powers_stop() {
    let array = |length: i64, element| json!({"op": "ac", "var": "i", "length": length, "exp": element});
    capped("m.jani", guarded(at(array(1 << 40, json!(true)), "x"), json!({})), "").expect(3, &["elements"]);
    capped("m.jani", guarded(at(at(array(60_000, array(60_000, json!(true))), "x"), "x"), json!({})), "")
        .expect(3, &["elements"]);
    capped("m.jani", guarded(op("x", "<", "HERE"), json!({})).replace("\"HERE\"", "1e999999999"), "")
        .expect(3, &["exponent"]);
    capped("m.tra", "2 1\n0 1 1e-999999999\n", "").expect(3, &["line 2", "exponent"]);
    capped("m.jani", guarded(op(op("x", "pow", 999_999_999_999i64), ">", 0), json!({})), "").expect(3, &["bits"]);
    capped("m.jani", guarded(op(op(op("x", "-", 3), "pow", 999_999_999_999i64), "=", -1), json!({})), "")
        .expect(0, &[]);
    let squaring =
        model("dtmc", json!([variable("r", "real", 3)]), json!([step(true, json!({"r": op("r", "*", "r")}))]));
    capped("m.jani", squaring.to_string(), "--strategy plain").expect(3, &["bits"]);
}

#[test]
fn xml_entities_and_endless_archives_stop() {
    let laughs = r#"<!DOCTYPE pnml [<!ENTITY a "aaaaaaaaaa"><!ENTITY b "&a;&a;&a;&a;&a;&a;">]><pnml>&b;</pnml>"#;
    capped("n.pnml", laughs, "").expect(2, &["entities"]);
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::best());
    encoder.write_all(&vec![b' '; 1 << 22]).unwrap();
    capped("m.jani.gz", encoder.finish().unwrap().repeat(2000), "").expect(3, &["expands"]);
    Folder::new().shell("ulimit -v 1000000; jani-reduce /dev/zero out.drn").expect(3, &["larger than"]);
}
