//! Short ways to write JANI.

use serde_json::{Value, json};

pub fn op(left: impl Into<Value>, name: &str, right: impl Into<Value>) -> Value {
    json!({"op": name, "left": left.into(), "right": right.into()})
}

pub fn unary(name: &str, operand: impl Into<Value>) -> Value {
    json!({"op": name, "exp": operand.into()})
}

pub fn ite(condition: impl Into<Value>, then: impl Into<Value>, otherwise: impl Into<Value>) -> Value {
    json!({"op": "ite", "if": condition.into(), "then": then.into(), "else": otherwise.into()})
}

pub fn at(array: impl Into<Value>, index: impl Into<Value>) -> Value {
    json!({"op": "aa", "exp": array.into(), "index": index.into()})
}

pub fn call(function: &str, arguments: Value) -> Value {
    json!({"op": "call", "function": function, "args": arguments})
}

pub fn range(lower: i64, upper: i64) -> Value {
    json!({"kind": "bounded", "base": "int", "lower-bound": lower, "upper-bound": upper})
}

pub fn variable(name: &str, kind: impl Into<Value>, initial: impl Into<Value>) -> Value {
    json!({"name": name, "type": kind.into(), "initial-value": initial.into()})
}

pub fn transient(name: &str, kind: &str, initial: impl Into<Value>) -> Value {
    with(variable(name, kind, initial), json!({"transient": true}))
}

/// An object with further keys.
pub fn with(mut object: Value, more: Value) -> Value {
    object.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    object
}

/// A destination in the location `l`. The assignments are an object from names to values.
pub fn to(probability: impl Into<Value>, assignments: Value) -> Value {
    let assignments: Vec<Value> =
        assignments.as_object().unwrap().iter().map(|(name, value)| json!({"ref": name, "value": value})).collect();
    json!({"location": "l", "probability": {"exp": probability.into()}, "assignments": assignments})
}

pub fn edge(guard: impl Into<Value>, destinations: Value) -> Value {
    json!({"location": "l", "guard": {"exp": guard.into()}, "destinations": destinations})
}

pub fn step(guard: impl Into<Value>, assignments: Value) -> Value {
    edge(guard, json!([to(1, assignments)]))
}

pub fn timed(rate: impl Into<Value>, edge: Value) -> Value {
    with(edge, json!({"rate": {"exp": rate.into()}}))
}

pub fn named(action: &str, edge: Value) -> Value {
    with(edge, json!({"action": action}))
}

pub fn automaton(name: &str, edges: Value) -> Value {
    json!({"name": name, "locations": [{"name": "l"}], "initial-locations": ["l"], "edges": edges})
}

pub fn network(kind: &str, variables: Value, automata: Value) -> Value {
    let elements: Vec<Value> = automata.as_array().unwrap().iter().map(|it| json!({"automaton": it["name"]})).collect();
    json!({"jani-version": 1, "name": "test", "type": kind, "variables": variables, "automata": automata, "system": {"elements": elements}})
}

pub fn model(kind: &str, variables: Value, edges: Value) -> Value {
    network(kind, variables, json!([automaton("A", edges)]))
}

pub fn filter(name: &str, function: &str, values: Value, states: Value) -> Value {
    json!({"name": name, "expression": {"op": "filter", "fun": function, "values": values, "states": states}})
}

pub fn property(name: &str, values: Value) -> Value {
    filter(name, "max", values, json!({"op": "initial"}))
}

pub fn eventually(goal: impl Into<Value>) -> Value {
    unary("Pmax", unary("F", goal))
}

/// A fair walk on 0..=top that starts at 1 and stops at both ends.
pub fn walk(kind: &str, top: i64) -> Value {
    let inside = op(op("x", ">", 0), "∧", op("x", "<", top));
    let toss = edge(inside, json!([to(0.5, json!({"x": op("x", "+", 1)})), to(0.5, json!({"x": op("x", "-", 1)}))]));
    model(kind, json!([variable("x", range(0, top), 1)]), json!([if kind == "ctmc" { timed(2, toss) } else { toss }]))
}
