//! Which relation each kind of property gets, and that it comes out as it went in.

use jani_reduce::Equivalence::*;
use jani_reduce::{Equivalence, ModelType};
use serde_json::{Value, json};

use crate::support::jani::*;
use crate::support::solve::*;
use crate::support::*;

fn walk_with(kind: &str, properties: Value) -> Value {
    let mut jani = with(walk(kind, 4), json!({"properties": properties}));
    jani["variables"].as_array_mut().unwrap().extend([transient("top", "bool", false), transient("r", "real", 0)]);
    jani["automata"][0]["locations"][0]["transient-values"] =
        json!([{"ref": "top", "value": op("x", "=", 4)}, {"ref": "r", "value": "x"}]);
    jani
}

/// The output's property must be the input's, which is over labels and rewards already.
#[track_caller]
fn assert_kept(kind: &str, entry: Value, expected: Equivalence) {
    let folder = Folder::with("m.jani", walk_with(kind, json!([entry])));
    folder.run("m.jani out.jani --report r.json").expect(0, &[]);
    assert_eq!(folder.json("r.json")["equivalence"], expected.to_string(), "{entry}");
    assert_eq!(folder.json("out.jani")["properties"][0], entry);
    folder.run("compare m.jani out.jani").expect(0, &[]);
    folder
        .run("m.jani weak.jani -e weak")
        .expect(if expected == Weak { 0 } else { 2 }, if expected == Weak { &[] } else { &["`p`", "-e strong"] });
}

#[test]
fn each_kind_of_property_gets_the_coarsest_relation_that_preserves_it() {
    let bounded = |key: &str, bound: Value| unary("Pmin", with(unary("F", "top"), json!({key: bound})));
    let reward =
        |kind: &str| json!({"exp": "r", "accumulate": ["steps", if kind == "ctmc" { "time" } else { "exit" }]});
    let expected = |kind: &str, more: Value| with(with(reward(kind), json!({"op": "Emax"})), more);
    for (kind, values, relation) in [
        ("mdp", unary("Pmin", unary("G", unary("¬", "top"))), Weak),
        ("mdp", unary("Pmin", op(unary("¬", "top"), "W", false)), Weak),
        ("mdp", op(unary("Pmax", op("top", "R", unary("¬", "top"))), "≥", 1), Weak),
        ("ctmc", bounded("time-bounds", json!({"lower": 1, "upper": 2, "upper-exclusive": true})), Weak),
        ("dtmc", bounded("reward-bounds", json!([with(reward("dtmc"), json!({"bounds": {"upper": 3}}))])), Weak),
        ("mdp", expected("mdp", json!({"reach": "top"})), Weak),
        ("ctmc", expected("ctmc", json!({"time-instant": 2})), Weak),
        ("ctmc", json!({"op": "Emin", "exp": "r", "time-instant": 2}), Weak),
        ("ctmc", unary("Smax", "top"), Weak),
        ("dtmc", unary("Smax", "r"), Strong),
        ("dtmc", bounded("step-bounds", json!({"upper": 3})), Strong),
        ("dtmc", expected("dtmc", json!({"step-instant": 2})), Strong),
        ("dtmc", expected("dtmc", json!({"reward-instants": [with(reward("dtmc"), json!({"instant": 2}))]})), Strong),
        ("mdp", eventually(op(eventually("top"), "<", 1)), Strong),
        ("mdp", unary("∀", unary("F", "top")), Strong),
        ("mdp", unary("∃", unary("G", "top")), Strong),
    ] {
        assert_kept(kind, property("p", values), relation);
    }
    assert_kept("mdp", filter("p", "min", eventually("top"), unary("¬", "top")), Strong);
}

#[test]
fn filters_that_count_keep_their_states_apart() {
    let mut jani = with(
        model("mdp", json!([{"name": "x", "type": range(0, 3)}]), json!([step(true, json!({"x": 0}))])),
        json!({}),
    );
    for (function, initial) in [("sum", 4), ("avg", 4), ("argmax", 4), ("argmin", 4), ("max", 2), ("values", 2)] {
        jani["properties"] = json!([filter("p", function, eventually(op("x", "=", 0)), json!({"op": "initial"}))]);
        assert_eq!(reduced(input(&jani)).model().initial_states().len(), initial, "{function}");
    }
    let counted = walk_with("dtmc", json!([filter("p", "count", json!(true), op("x", "<", 4))]));
    let result = reduced(input(counted)).into_model();
    assert_eq!((0..result.size().states).filter(|&state| result.labels(state) == ["x_lt_4"]).count(), 4);
}

#[test]
fn the_deadlock_predicate_becomes_a_label_that_storm_can_parse() {
    let stuck = op(json!({"op": "deadlock"}), "∧", op("x", "=", 0));
    let folder = Folder::with(
        "m.jani",
        walk_with(
            "dtmc",
            json!([property("p", eventually(json!({"op": "deadlock"}))), property("q", eventually(stuck))]),
        ),
    );
    folder.run("m.jani out.jani --report r.json").expect(0, &["`deadlock_`"]);
    assert!(!folder.text("out.jani").contains(r#""op":"deadlock""#));
    let (result, both) = (converted(folder.open("out.jani")), folder.json("r.json")["labels"][1]["name"].clone());
    assert_eq!(
        [value(&result, "deadlock_", REACH), value(&result, both.as_str().unwrap(), REACH)],
        [finite("1"), finite("3/4")]
    );
}

#[test]
fn under_a_reward_bound_each_destination_earns_its_own() {
    let toss = edge(op("x", "=", 0), json!([to(0.5, json!({"x": 1, "r": 0})), to(0.5, json!({"x": 1, "r": 4}))]));
    let bound = json!({"reward-bounds": [{"exp": "r", "accumulate": ["steps"], "bounds": {"upper": 3}}]});
    for (kind, toss) in [("dtmc", toss.clone()), ("ctmc", timed(3, toss))] {
        let jani = model(kind, json!([variable("x", range(0, 1), 0), transient("r", "real", 0)]), json!([toss]));
        let folder = Folder::with(
            "m.jani",
            with(
                jani,
                json!({"properties": [property("p", unary("Pmax", with(unary("F", op("x", "=", 1)), bound.clone())))]}),
            ),
        );
        folder.run("m.jani out.jani").expect(0, &["weak"]);
        assert!(folder.text("out.jani").contains(r#""value":4"#) && !folder.text("out.jani").contains(r#""value":2"#));
        folder.run("compare m.jani out.jani").expect(0, &[]);
    }
}

#[test]
fn what_is_left_out_is_reported_with_the_reason() {
    let odd = property("odd", json!({"op": "Quantile", "exp": 1}));
    let folder = Folder::with(
        "m.jani",
        walk_with(
            "mdp",
            json!([property("win", eventually("top")), property("lose", eventually(op("x", "=", 0))), odd]),
        ),
    );
    folder
        .run("m.jani out.jani -p lose --keep r --report r.json")
        .expect(0, &[" lose, r\n", "win, odd (not selected)", "top ("]);
    assert_eq!(folder.json("r.json")["kept"], json!(["lose", "r"]));
    assert!(!folder.text("out.jani").contains("top") && !folder.text("out.jani").contains("win"));
    folder.run("m.jani out.jani").expect(0, &["odd (the operator \"Quantile\" is not supported)"]);
    folder.run("m.jani out.jani -p odd").expect(2, &["property `odd`", "Quantile"]);
    folder.run("m.jani out.jani -p wim").expect(2, &["did you mean `win`"]);
    folder.run("m.jani out.jani --keep tpo").expect(2, &["did you mean `top`"]);
}

#[test]
fn the_type_is_the_simplest_that_fits_unless_it_is_to_be_kept() {
    let folder = Folder::with("m.jani", walk_with("mdp", json!([property("win", eventually("top"))])));
    assert_eq!(reduced(folder.open("m.jani")).model().size().model_type, ModelType::Dtmc);
    folder.run("m.jani out.jani --keep-type").expect(0, &["out.jani: MDP"]);
}

#[test]
fn a_property_file_is_read_and_written_back_over_the_outputs_labels() {
    let text = r#"
        const double T; const int K = 2; // limits
        label "low" = x < K;
        "a": P=? [ !"low" U[1,T] "top" ];
        "b": R{"r"}=? [ C<=T ]
        "c": P>=1/2 [ G<3 !"deadlock" ] & S<0.1 [ "top" ];
        "d": filter(avg, T=? [ F mod(x, 4) = 0 ], "init");
        R=? [ I=T ]
    "#;
    let folder = Folder::with("m.jani", walk_with("ctmc", json!([])));
    folder.write("in.props", text);
    folder.run("m.jani out.drn --props in.props -c T=2.5 --report r.json").expect(0, &["also wrote  out.props"]);
    let name = |at: usize| folder.json("r.json")["labels"][at]["name"].as_str().unwrap().to_owned();
    let expected = [
        r#""a": P=? [!"x_lt_2" U[1,2.5] "top"];"#.into(),
        r#""b": R{"r"}=? [C<=2.5];"#.into(),
        r#""c": (P>=0.5 [!"deadlock" U[3,3] !"deadlock"] & S<0.1 ["top"]);"#.into(),
        format!(r#""d": filter(avg, T=? [F "{}"], "init");"#, name(3)),
        r#""property5": R{"r_2"}=? [I=2.5];"#.to_owned(),
    ];
    assert_eq!(folder.text("out.props").lines().skip(1).collect::<Vec<_>>(), expected);
    folder.run("out.drn again.drn --props out.props").expect(0, &[]);
    assert_eq!(folder.text("again.drn").lines().count(), folder.text("out.drn").lines().count());
}

#[test]
fn an_unsupported_property_is_refused_by_name() {
    let folder = Folder::with("m.jani", walk_with("mdp", json!([])));
    for (text, phrase) in [
        (r#"Pmax=? [F "top" || F x=0]"#, "conditional"),
        (r#"multilex(Pmax=? [F "top"], Pmax=? [F x=0])"#, "`multilex`"),
        (r#"Pmax=? [F "tpo"]"#, "did you mean `top`"),
    ] {
        folder
            .write("in.props", format!("\n\"mine\": {text}"))
            .run("m.jani out.jani --props in.props")
            .expect(2, &["`mine`", phrase]);
    }
}
