//! The parts of JANI that no benchmark model uses.

use jani_reduce::{Equivalence, Model, ModelType, View, reduce};
use serde_json::{Value, json};

use crate::support::jani::*;
use crate::support::solve::*;
use crate::support::*;

/// The whole model, with a label `goal`.
pub fn built(jani: &Value, goal: &str) -> Model {
    let keep =
        options(|it| (it.equivalence, it.labels) = (Some(Equivalence::None), vec![("goal".into(), goal.into())]));
    reduce(input(jani), &keep).unwrap().into_model()
}

/// The value of an expression in a state where `x` has this value.
pub fn evaluate(expr: &Value, x: i64, declarations: Value) -> jani_reduce::Result<jani_reduce::Rational> {
    let jani = model(
        "mdp",
        json!([variable("x", "int", x), transient("r", "real", 0)]),
        json!([step(true, json!({"r": expr}))]),
    );
    let model =
        reduce(input(with(jani, declarations)), &options(|it| it.equivalence = Some(Equivalence::None)))?.into_model();
    Ok(model.choices(0)[0].rewards[0].clone())
}

/// Checks an expression in `x` both while exploring, and folded with `x` as a literal.
#[track_caller]
pub fn assert_value(expr: impl Fn(Value) -> Value, x: i64, expected: &str) {
    for operand in [json!("x"), json!(x)] {
        assert_eq!(evaluate(&expr(operand), x, json!({})).unwrap(), q(expected));
    }
}

#[test]
fn rare_operators_have_their_values() {
    assert_value(|x| unary("ceil", op(x, "/", 2)), -7, "-3");
    assert_value(|x| unary("floor", op(x, "/", 2)), -7, "-4");
    assert_value(|x| unary("abs", op(x, "/", 2)), -7, "7/2");
    assert_value(|x| unary("-", unary("abs", x)), -7, "-7");
    assert_value(|x| op(2, "pow", x), -1, "1/2");
    assert_value(|x| op(x.clone(), "pow", x), 0, "1");
    assert_value(|x| op(x, "log", 10), 1000, "3");
    assert_value(|x| op(op(x, "min", 0.5), "max", -3), 1, "1/2");
    assert_value(|x| ite(op(op(x.clone(), "=", 1), "⇒", false), 7, op(1, "/", x)), 0, "7");
    assert_value(|x| op(x, "*", 0.1), 3, "3/10");
}

#[test]
fn irrational_values_become_the_nearest_double_with_one_warning() {
    for (expr, double) in [
        (json!({"constant": "e"}), std::f64::consts::E),
        (json!({"constant": "π"}), std::f64::consts::PI),
        (op("x", "pow", 0.5), 2f64.sqrt()),
    ] {
        assert_eq!(evaluate(&expr, 2, json!({})).unwrap().to_f64(), double);
    }
    let jani = model(
        "ctmc",
        json!([variable("x", range(2, 9), 2)]),
        json!([timed(op("x", "log", 11), step(op("x", "<", 9), json!({"x": op("x", "+", 1)})))]),
    );
    assert_eq!(
        Folder::with("m.jani", jani).run("m.jani out.drn").expect(0, &[]).stderr.matches("nearest double").count(),
        1
    );
}

#[test]
fn functions_may_recur_and_call_later_ones() {
    let function = |name: &str, body: Value| json!({"name": name, "type": "int", "parameters": [{"name": "n", "type": "int"}], "body": body});
    let fibonacci = |offset: i64| call("fib", json!([op("n", "-", offset)]));
    let functions = json!({"functions": [
        function("shifted", op(call("fib", json!(["n"])), "+", "x")),
        function("fib", ite(op("n", "<", 2), "n", op(fibonacci(1), "+", fibonacci(2)))),
    ], "constants": [{"name": "C", "type": "int", "value": call("fib", json!([10]))}]});
    assert_eq!(evaluate(&op(call("shifted", json!(["x"])), "+", "C"), 7, functions).unwrap(), q("75"));
}

#[test]
fn an_lts_is_read_and_written_as_a_type_that_storm_builds() {
    let jani = model(
        "lts",
        json!([variable("x", range(0, 2), 0)]),
        json!([named("go", step(op("x", "<", 2), json!({"x": op("x", "+", 1)})))]),
    );
    let folder = Folder::with("m.jani", with(jani, json!({"actions": [{"name": "go"}], "x-unknown": 1})));
    folder.run("m.jani out.jani").expect(0, &["LTS, 3 states, 2 choices", "open view"]);
    folder.run("m.jani kept.jani --keep-type").expect(0, &[]);
    assert_eq!([&folder.json("out.jani")["type"], &folder.json("kept.jani")["type"]], ["mdp", "lts"]);
}

fn two_counters(kind: &str, edges: [Value; 2], system: Value) -> Value {
    let automata = json!([automaton("A", edges[0].clone()), automaton("B", edges[1].clone())]);
    let mut jani = network(kind, json!([variable("x", range(0, 9), 0), variable("y", range(0, 9), 0)]), automata);
    jani["system"] = with(jani["system"].take(), system);
    with(jani, json!({"actions": [{"name": "a"}, {"name": "b"}]}))
}

#[test]
fn an_input_enabled_automaton_never_blocks() {
    let edges = [
        json!([named("a", step(op("x", "<", 3), json!({"x": op("x", "+", 1)})))]),
        json!([named("b", step(op("y", "=", 0), json!({"y": 1})))]),
    ];
    let mut jani = two_counters("mdp", edges, json!({"syncs": [{"synchronise": ["a", "b"]}]}));
    assert_eq!(built(&jani, "true").size().states, 2);
    jani["system"]["elements"][1]["input-enable"] = json!(["b"]);
    let model = built(&jani, "x=3 & y=1");
    assert_eq!((model.size().states, value(&model, "goal", REACH)), (4, finite("1")));
    assert_eq!(model.choices(0)[0].action, None, "a vector without a result is silent");
}

#[test]
fn synchronised_rates_multiply_and_a_repeated_vector_counts_twice() {
    let edges = [
        json!([timed(2, named("a", step(op("x", "=", 0), json!({"x": 1}))))]),
        json!([timed(3, named("a", step(true, json!({})))), timed(7, named("b", step(true, json!({"y": 1}))))]),
    ];
    let vector = json!({"synchronise": ["a", "a"], "result": "a"});
    let model = built(&two_counters("ctmc", edges, json!({"syncs": [vector, vector]})), "x=1");
    assert_eq!(
        (model.size().states, value(&model, "goal", Ask::Time)),
        (2, finite("1/12")),
        "`b` is in no vector, so it is blocked"
    );
}

#[test]
fn assignments_run_by_index_and_pass_values_through_transients() {
    let assign =
        |list: Value| json!([named("a", edge(op("x", "=", 0), json!([{"location": "l", "assignments": list}])))]);
    let sender = assign(
        json!([{"ref": "wire", "value": op("wire", "+", 3), "index": -1}, {"ref": "x", "value": op("y", "+", 1)}]),
    );
    let receiver = assign(
        json!([{"ref": "y", "value": op("wire", "+", "x")}, {"ref": "y", "value": op("y", "+", "x"), "index": 2}]),
    );
    let mut jani = two_counters("mdp", [sender, receiver], json!({"syncs": [{"synchronise": ["a", "a"]}]}));
    jani["variables"].as_array_mut().unwrap().push(transient("wire", "int", 2));
    assert_eq!(value(&built(&jani, "x=1 & y=6 & wire=2"), "goal", REACH), finite("1"));
}

#[test]
fn an_automaton_listed_twice_has_its_own_locals_functions_and_start() {
    let local = json!({
        "variables": [{"name": "n", "type": range(0, 9)}, transient("t", "int", 0)],
        "restrict-initial": {"exp": op("n", "<", 2)},
        "functions": [{"name": "next", "type": "int", "parameters": [], "body": op("n", "+", 1)}],
        "locations": [{"name": "l"}, {"name": "m"}],
        "initial-locations": ["l", "m"],
    });
    let mut jani = network(
        "mdp",
        json!([]),
        json!([with(
            automaton("A", json!([step(op("n", "<", 4), json!({"n": call("next", json!([])), "t": 1}))])),
            local
        )]),
    );
    jani["system"]["elements"] = json!([{"automaton": "A"}, {"automaton": "A"}]);
    let model = built(&jani, "true");
    assert_eq!((model.initial_states().len(), model.size().states), (16, 49));
}

#[test]
fn a_narrow_restriction_on_a_huge_product_is_enumerated_quickly() {
    let variables: Vec<Value> = (0..40)
        .map(|at| json!({"name": format!("v{at}"), "type": if at == 0 { json!("int") } else { range(0, 99) }}))
        .collect();
    let restriction = (1..40).fold(op(op("v0", "≥", 3), "∧", op("v0", "≤", 5)), |all, at| {
        op(all, "∧", op(format!("v{at}"), "=", format!("v{}", at - 1)))
    });
    let jani = with(model("mdp", variables.into(), json!([])), json!({"restrict-initial": {"exp": restriction}}));
    assert_eq!(built(&jani, "true").initial_states().len(), 3);
}

#[test]
fn real_variables_and_nested_arrays_are_part_of_the_state() {
    let row = json!({"op": "ac", "var": "i", "length": 2, "exp": op("i", "+", "j")});
    let table = variable(
        "table",
        json!({"kind": "array", "base": {"kind": "array", "base": "int"}}),
        json!({"op": "ac", "var": "j", "length": 2, "exp": row}),
    );
    let assignments = json!([
        {"ref": "half", "value": op("half", "/", 2)},
        {"ref": at(at("table", "k"), 1), "value": op(at(at("table", op(1, "-", "k")), 1), "*", 10)},
        {"ref": at("table", op(1, "-", "k")), "value": {"op": "av", "elements": [7, at(at("table", "k"), 1)]}},
        {"ref": "k", "value": op(1, "-", "k")},
    ]);
    let edges = json!([edge(op("half", ">", 0.25), json!([{"location": "l", "assignments": assignments}]))]);
    let model = built(
        &model("dtmc", json!([variable("half", "real", 1), variable("k", range(0, 1), 0), table]), edges),
        "half=1/4 & table[1][1]=200 & table[0][1]=1",
    );
    assert_eq!((model.size().states, value(&model, "goal", REACH)), (3, finite("1")));
}

#[test]
fn a_selection_ranges_over_all_reals_that_satisfy_it() {
    let outcomes = |rounding: &str, condition: Value| {
        let selection = unary(rounding, json!({"op": "nondet", "var": "v", "exp": condition}));
        let jani = model(
            "mdp",
            json!([variable("x", range(-9, 9), 9), variable("y", range(0, 5), 2)]),
            json!([step(op("x", "=", 9), json!({"x": selection}))]),
        );
        (-4..5)
            .filter(|x| extremes(&built(&jani, &format!("x={x}")), "goal", REACH)[1] == finite("1"))
            .collect::<Vec<_>>()
    };
    assert_eq!(outcomes("trc", op(op(1, "≤", "v"), "∧", op("v", "≤", 3))), [1, 2, 3]);
    assert_eq!(outcomes("floor", op(op(-1.5, "<", "v"), "∧", op("v", "<", 1))), [-2, -1, 0]);
    assert_eq!(outcomes("ceil", op(op("v", ">", 0), "∧", op("v", "<", op("y", "+", 1)))), [1, 2, 3]);
}

#[test]
fn a_transient_that_starts_above_zero_is_earned_on_steps_that_do_not_set_it() {
    let edges = json!([step(op("x", "=", 0), json!({"x": 1, "r": 10})), step(op("x", "=", 1), json!({"x": 2}))]);
    let total = json!({"op": "Emin", "exp": "r", "accumulate": ["steps"], "reach": op("x", "=", 2)});
    let jani = with(
        model("dtmc", json!([variable("x", range(0, 2), 0), transient("r", "real", 3)]), edges),
        json!({"properties": [property("p", total)]}),
    );
    assert_eq!(value(reduced(input(jani)).model(), "x_eq_2", Ask::Reward), finite("13"));
}

#[test]
fn only_silent_moves_are_urgent_in_the_open_view() {
    let edges = json!([
        named("a", step(op("x", "=", 0), json!({"x": 1}))),
        timed(5, named("b", step(op("x", "=", 0), json!({"x": 2}))))
    ]);
    let jani = with(
        model("ma", json!([variable("x", range(0, 2), 0)]), edges),
        json!({"actions": [{"name": "a"}, {"name": "b"}]}),
    );
    let explored = |view, tau: &[&str]| {
        let options = options(|it| (it.view, it.tau) = (Some(view), tau.iter().map(|name| name.to_string()).collect()));
        reduce(input(&jani), &options).unwrap().report().input.states
    };
    assert_eq!([explored(View::Open, &[]), explored(View::Open, &["a"]), explored(View::Closed, &[])], [3, 2, 2]);
}

#[test]
fn outcomes_of_weight_zero_are_never_taken_and_moves_of_a_dtmc_are_mixed() {
    let impossible = edge(op("x", "=", 0), json!([to("x", json!({"x": 99})), to(1, json!({"x": 1}))]));
    let jani = model(
        "dtmc",
        json!([variable("x", range(0, 2), 0)]),
        json!([impossible, step(op("x", "=", 0), json!({"x": 2}))]),
    );
    assert_eq!(value(&built(&jani, "x=1"), "goal", REACH), finite("1/2"));
    let stalled = built(
        &model("ma", json!([variable("x", range(0, 2), 0)]), json!([timed("x", step(true, json!({"x": 99})))])),
        "true",
    );
    assert_eq!((stalled.size().model_type, stalled.choices(0).len()), (ModelType::Ma, 0));
}

#[test]
fn a_number_with_an_exponent_makes_its_arithmetic_real() {
    assert_value(|x| op(op(x, "*", 1e18), "/", 1e17), 30, "300");
}
