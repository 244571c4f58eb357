//! Cases that other tools have got wrong.

use jani_reduce::ModelType::*;
use jani_reduce::{Equivalence, View, compare, reduce};
use serde_json::json;

use crate::jani_semantics::{assert_value, evaluate};
use crate::support::jani::*;
use crate::support::sketch::Sketch;
use crate::support::solve::*;
use crate::support::*;

#[test]
fn the_remainder_is_euclidean_and_division_is_real() {
    for (x, divisor, remainder) in [(-7, 3, "2"), (-6, 3, "0"), (7, -3, "1"), (-7, -3, "2"), (i64::MIN, -1, "0")] {
        assert_value(|x| op(x, "%", divisor), x, remainder);
    }
    assert_value(|x| op(x, "/", 2), 7, "7/2");
    assert!(evaluate(&op(1, "%", "x"), 0, json!({})).unwrap_err().to_string().contains("modulo zero"));
}

#[test]
fn sign_and_truncation_of_negative_numbers() {
    for (x, sign, truncated) in [(-5, "-1", "-2"), (0, "0", "0"), (5, "1", "2")] {
        assert_value(|x| unary("sgn", x), x, sign);
        assert_value(|x| unary("trc", op(x, "/", 2)), x, truncated);
    }
}

#[test]
fn integer_overflow_is_an_error() {
    for expr in [
        op("x", "+", 1),
        op("x", "*", 2),
        op(-2, "-", "x"),
        unary("abs", op(-1, "-", "x")),
        unary("floor", op("x", "*", 1.5)),
    ] {
        assert!(evaluate(&expr, i64::MAX, json!({})).unwrap_err().to_string().contains("overflow"), "{expr}");
    }
}

#[test]
fn a_reward_over_plain_variables_reads_the_target_on_steps_and_the_source_on_exit() {
    let jani = model(
        "dtmc",
        json!([variable("x", range(0, 3), 0)]),
        json!([step(op("x", "<", 3), json!({"x": op("x", "+", 1)}))]),
    );
    for (accumulate, total) in [("steps", "60"), ("exit", "30")] {
        let expectation =
            json!({"op": "Emin", "exp": op("x", "*", 10), "accumulate": [accumulate], "reach": op("x", "=", 3)});
        let reduction = reduced(input(with(jani.clone(), json!({"properties": [property("p", expectation)]}))));
        assert_eq!(value(reduction.model(), "x_eq_3", Ask::Reward), finite(total));
    }
}

#[test]
fn a_deadlock_earns_nothing_but_a_self_loop_earns_its_reward() {
    let mut jani = model("ctmc", json!([transient("r", "real", 0)]), json!([]));
    jani["automata"][0]["locations"][0]["transient-values"] = json!([{"ref": "r", "value": 5}]);
    assert_eq!(reduced(input(&jani)).model().state_rewards(0), [q("0")]);
    jani["automata"][0]["edges"] = json!([timed(2, step(true, json!({"r": 3})))]);
    let result = reduced(input(&jani)).into_model();
    let per_time_by_steps = &result.choices(0)[0].rewards[0] * &result.choices(0)[0].branches[0].1;
    assert_eq!((result.state_rewards(0), per_time_by_steps), (vec![q("5")], q("6")));
}

#[test]
fn exit_rates_survive() {
    // Both branches jump to the goal for sure, but at different speeds.
    let result =
        reduced(Sketch::parse(Ma, "0 tau 1; 0 tau 2; 1 rate 3:2; 2 rate 3:5 2:7").labelled("goal", &[3]).model())
            .into_model();
    assert_eq!(extremes(&result, "goal", Ask::Time), [finite("1/5"), finite("1/2")]);
}

#[test]
fn an_immediate_start_keeps_its_time_bounded_values() {
    // The goal is reached at once with probability 1/4, and else after one delay at rate 3.
    let deadline = |sketch: Sketch| {
        reduced(jani_reduce::Input::from(sketch.model()).with_properties(r#"Pmax=? [F<=1 "goal"]"#).unwrap())
            .into_model()
    };
    let result = deadline(Sketch::parse(Ma, "0 tau 1; 1 tau 2:3/4 3:1/4; 2 rate 3:3").labelled("goal", &[3]));
    let start = result.choices(0).remove(0);
    let outcomes: Vec<_> = start
        .branches
        .iter()
        .map(|(to, p)| (p.clone(), result.labels(*to), result.choices(*to)[0].branches[0].1.clone()))
        .collect();
    assert!(!start.timed);
    assert_eq!(outcomes, [(q("3/4"), vec![], q("3")), (q("1/4"), vec!["goal"], q("1"))]);
    // Storm needs an immediate state on the way to the goal, so one is put in front of a timed start.
    let result = deadline(Sketch::parse(Ma, "0 rate 1:1; 1 tau 2; 1 tau 3; 3 rate 4:1").labelled("goal", &[2]));
    assert_eq!((result.choices(0)[0].timed, result.choices(0)[0].branches.len()), (false, 1));
}

#[test]
fn zeno_cycles_are_reported_and_neither_created_nor_removed() {
    let zeno = reduced(Sketch::parse(Ma, "0 rate 1:1; 1 tau 2; 2 x 1; 2 tau 3").labelled("goal", &[3]).model());
    assert!(zeno.report().zeno);
    assert_eq!(extremes(zeno.model(), "goal", REACH), [finite("0"), finite("1")]);
    let mut with_cycles = 0;
    for seed in 0..300 {
        let (sketch, closed) = (Sketch::random(seed, Ma, true), under(Equivalence::Weak, View::Closed));
        let reachable = reduce(sketch.model(), &under(Equivalence::Strong, View::Closed)).unwrap().into_model();
        let cycles = jani_reduce::describe(reachable, &closed).unwrap().zeno_cycles.unwrap();
        assert_eq!(reduced(sketch.model()).report().zeno, cycles > 0, "seed {seed}");
        with_cycles += usize::from(cycles > 0);
    }
    assert!((30..270).contains(&with_cycles), "{with_cycles}");
    Folder::with("m.aut", "des (0,2,2)\n(0,\"rate 1\",1)\n(1,i,1)").run("m.aut out.aut").expect(0, &["zeno"]);
}

#[test]
fn actions_spelt_like_markers_are_not_markers() {
    for name in ["chi", "chi(0)", "χ", "cross", "diverge", "delay", "init", "deadlock"] {
        let [with_action, plain] =
            [format!("0 {name} 0; 0 tau 0"), "0 tau 0".into()].map(|text| Sketch::parse(Ma, &text).model());
        let open = under(Equivalence::Weak, View::Open);
        assert!(!compare(with_action.clone(), plain, &open).unwrap().is_equivalent());
        assert!(!compare(with_action.clone(), Sketch::parse(Ma, "").model(), &open).unwrap().is_equivalent());
        assert!(reduced(with_action).model().choices(0).iter().any(|choice| choice.action.as_deref() == Some(name)));
    }
}

#[test]
fn variables_spelt_like_markers_are_not_markers() {
    for name in ["init", "deadlock", "chi", "cross", "diverge"] {
        let mut jani = walk("dtmc", 4);
        jani["variables"].as_array_mut().unwrap().push(transient(name, "bool", false));
        jani["automata"][0]["locations"][0]["transient-values"] = json!([{"ref": name, "value": op("x", "=", 3)}]);
        let folder = Folder::with("m.jani", jani);
        folder.run("m.jani out.drn --report r.json").expect(0, &["closed view"]);
        let (result, label) = (converted(folder.open("out.drn")), folder.json("r.json")["labels"][0]["name"].clone());
        assert_eq!(
            (result.initial_states().len(), value(&result, label.as_str().unwrap(), REACH)),
            (1, finite("1/3")),
            "{name}"
        );
    }
}

#[test]
fn a_label_means_the_same_whichever_properties_are_selected() {
    let goals = [op("x", "=", 4), op(op("x", "+", 1), "=", 3), op("x", "=", op(1, "+", 3)), json!({"op": "deadlock"})];
    let properties: Vec<_> =
        goals.iter().enumerate().map(|(at, goal)| property(&format!("p{at}"), eventually(goal.clone()))).collect();
    let jani = with(walk("dtmc", 4), json!({"properties": properties}));
    let all = reduced(input(&jani));
    assert_eq!(all.report().labels.len(), goals.len());
    for (at, label) in all.report().labels.iter().enumerate() {
        let alone = reduce(input(&jani), &options(|it| it.properties = vec![format!("p{at}")])).unwrap();
        assert_eq!(alone.report().labels, std::slice::from_ref(label));
        assert_eq!(value(alone.model(), &label.name, REACH), value(all.model(), &label.name, REACH));
    }
    // A state where exploration stops is no deadlock.
    let folder = Folder::with("m.jani", jani);
    folder.run("m.jani out.drn -p p1").expect(0, &[]);
    assert!(!folder.text("out.drn").contains("deadlock"));
}

#[test]
fn the_order_in_which_rates_are_summed_never_matters() {
    // In doubles, 0.1 + 0.2 + 0.3 and 0.3 + 0.2 + 0.1 differ, and 1e20 + 1 is 1e20.
    let size = |first: &str, second: &str| {
        reduced(
            Sketch::parse(Ma, &format!("0 tau 1; 0 tau 2; 1 rate {first}; 2 rate {second}"))
                .labelled("goal", &[3])
                .model(),
        )
        .model()
        .size()
        .states
    };
    assert_eq!(size("3:0.1 3:0.2 3:0.3", "3:0.3 3:0.2 3:0.1"), 2);
    assert_eq!(size("3:1e20 3:1", "3:1e20"), 4);
}
