//! Bad JANI gets exit status 2, the file, the place and a way forward, and leaves the old output whole.

use serde_json::{Value, json};

use crate::support::jani::*;
use crate::support::*;

#[track_caller]
fn refused(content: impl ToString, phrases: &[&str]) {
    let folder = Folder::with("bad.jani", content);
    folder.write("out.jani", "precious").run("bad.jani out.jani").expect(2, &["bad.jani"]).expect(2, phrases);
    assert_eq!((folder.text("out.jani"), folder.listing().len()), ("precious".into(), 2));
}

fn counter(edges: Value) -> Value {
    model("mdp", json!([variable("count", range(0, 2), 0)]), edges)
}

#[test]
fn broken_json_and_repeated_keys() {
    refused("{\n\"jani-version\": 1,\n\"type\" \"ma\"}", &["line 3", "broken JSON"]);
    refused(r#"{"jani-version": 1, "type": "ma", "type": "mdp"}"#, &["\"type\" occurs twice"]);
    refused(r#"{"jani-version": 1, "type": "ma""#, &["cut short"]);
    refused("", &["empty"]);
}

#[test]
fn other_types_and_features_are_refused_by_name() {
    refused(with(counter(json!([])), json!({"type": "pha"})), &["\"pha\""]);
    refused(with(counter(json!([])), json!({"features": ["x-mine"], "extras": []})), &["x-mine", "extras"]);
    refused(
        counter(json!([with(step(true, json!({})), json!({"priority": {"exp": 1}}))])),
        &["edge 1", "edge-priorities"],
    );
    refused(model("mdp", json!([variable("c", "clock", 0)]), json!([])), &["variable `c`", "clock"]);
    refused(counter(json!([step(unary("der", 1), json!({}))])), &["guard", "\"der\""]);
}

#[test]
fn unknown_names_and_type_errors() {
    refused(
        counter(json!([step(op("cuont", "<", 2), json!({}))])),
        &["automaton `A`, edge 1, guard", "did you mean `count`"],
    );
    refused(counter(json!([step(op("count", "∧", true), json!({}))])), &["edge 1", "type error"]);
    refused(
        counter(json!([step(true, json!({"count": op("count", "/", 2)}))])),
        &["assignment to `count`", "always real"],
    );
    refused(counter(json!([named("go", step(true, json!({})))])), &["unknown action `go`"]);
    refused(
        with(counter(json!([])), json!({"properties": [property("p", eventually("missing"))]})),
        &["property `p`", "`missing`"],
    );
}

#[test]
fn faults_while_exploring_name_the_automaton_the_edge_and_the_state() {
    let idle = step(false, json!({}));
    refused(
        counter(json!([idle, step(true, json!({"count": op("count", "+", 1)}))])),
        &["automaton `A`, edge 2", "(count=2)", "value 3", "0..2"],
    );
    refused(
        counter(json!([edge(true, json!([to(0.5, json!({})), to(0.4, json!({}))]))])),
        &["edge 1", "(count=0)", "sum to 0.9"],
    );
    refused(counter(json!([edge(true, json!([to(1.5, json!({})), to(-0.5, json!({}))]))])), &["negative"]);
    refused(counter(json!([step(op(op(1, "/", "count"), ">", 0), json!({}))])), &["guard", "division by zero"]);
    let twice = json!([{"location": "l", "assignments": [{"ref": "count", "value": 1}, {"ref": "count", "value": 2}]}]);
    refused(counter(json!([edge(true, twice)])), &["two different values"]);
    refused(
        counter(json!([step(at(json!({"op": "av", "elements": [true]}), op("count", "+", 1)), json!({}))])),
        &["position 1", "length 1"],
    );
    let unbounded = unary("trc", json!({"op": "nondet", "var": "v", "exp": op("v", ">", 0)}));
    refused(counter(json!([step(true, json!({"count": unbounded}))])), &["infinitely many"]);
}

#[test]
fn a_sum_that_is_nearly_one_is_rescaled_with_a_warning() {
    let thirds = counter(json!([edge(true, (0..3).map(|value| to(0.3333333, json!({"count": value}))).collect())]));
    let folder = Folder::with("m.jani", thirds);
    assert_eq!(folder.run("m.jani out.drn -e none").expect(0, &[]).stderr.matches("rescaled").count(), 1);
    assert!(folder.text("out.drn").contains("2 : 1/3"));
}

#[test]
fn all_missing_constants_are_listed_with_the_option_to_type() {
    let constants =
        json!([{"name": "N", "type": "int"}, {"name": "p", "type": "real"}, {"name": "unused", "type": "bool"}]);
    let jani = with(
        counter(json!([edge(
            op("count", "<", "N"),
            json!([to("p", json!({})), to(op(1, "-", "p"), json!({"count": 1}))])
        )])),
        json!({"constants": constants}),
    );
    refused(&jani, &["N, p", "-c N=<int>,p=<real>"]);
    let folder = Folder::with("m.jani", jani);
    folder.run("m.jani out.jani -c N=2 -c p=1/3").expect(0, &[]);
    folder.run("m.jani out.jani -c N=2.5,p=0.1").expect(2, &["N=2.5", "whole number"]);
    folder.run("m.jani out.jani -c n=2,p=0.1").expect(2, &["did you mean `N`"]);
    folder.run("info m.jani").expect(0, &["MDP", "N, p, unused", "add -c N=<int>"]);
}

#[test]
fn a_model_needs_an_initial_state_and_finitely_many() {
    refused(with(counter(json!([])), json!({"restrict-initial": {"exp": false}})), &["no initial state"]);
    refused(
        model("mdp", json!([{"name": "n", "type": "int"}]), json!([])),
        &["`n` has infinitely many initial values"],
    );
}
