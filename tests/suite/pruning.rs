//! Symmetry and dead variables on models that are built for one case each.

use jani_reduce::{Report, Strategy};
use serde_json::{Value, json};

use crate::strategies::agrees_with_plain;
use crate::support::jani::{call, ite, model, op, range, step, variable, with};
use crate::support::*;

/// An MDP of modules over `X` and its neighbour `N`. The label `goal` joins a condition on each by a sign.
pub fn copies(count: usize, commands: &str, condition: &str, sign: &str) -> String {
    let own =
        |text: &str, at: usize| text.replace('X', &format!("x{at}")).replace('N', &format!("x{}", (at + 1) % count));
    let modules: String =
        (0..count).map(|at| own(&format!("module m{at} X : [0..5]; {commands} endmodule\n"), at)).collect();
    format!(
        "mdp\n{modules}label \"goal\" = {};\n",
        (0..count).map(|at| own(condition, at)).collect::<Vec<_>>().join(sign)
    )
}

const CLIMB: &str = "[] X<2 -> 0.5 : (X'=X+1) + 0.5 : true;";

#[track_caller]
fn pruned(text: &str, property: &str) -> Report {
    let read = || input(text).with_properties(property).unwrap();
    let [_, report] = agrees_with_plain(read, &options(|it| it.strategy = Strategy::Pruned), text);
    report
}

fn symmetry(text: &str, property: &str) -> String {
    pruned(text, property).found.into_iter().filter(|found| !found.contains("variable")).collect::<Vec<_>>().join("; ")
}

const GOAL: &str = r#"Pmin=? [G !"goal"]"#;

#[test]
fn copies_leave_one_state_per_multiset() {
    assert_eq!(pruned(&copies(5, CLIMB, "X=2", "&"), GOAL).input.states, 21);
}

#[test]
fn a_property_that_names_one_process_leaves_the_others_interchangeable() {
    assert_eq!(symmetry(&copies(5, CLIMB, "X=2", "&"), r#"Pmin=? [x1<2 U "goal"]"#), "4 interchangeable processes");
}

#[test]
fn a_chain_of_equations_is_symmetric() {
    assert_eq!(
        symmetry(&copies(4, CLIMB, "X=2", "&"), "Pmin=? [G x0=x1 & x1=x2 & x2=x3]"),
        "4 interchangeable processes"
    );
}

#[test]
fn groups_are_found_side_by_side_and_within_each_other() {
    let text = copies(6, CLIMB, "X=2", "&");
    assert_eq!(
        symmetry(&text, "Pmin=? [F x0+x1+x2+x3=3 & x4+x5=1]"),
        "4 interchangeable processes; 2 interchangeable processes"
    );
    let nested = "Pmin=? [F x0+x1+x2=7 | x3+x4+x5=7]";
    assert_eq!(symmetry(&text, nested), "2 groups of 3 interchangeable processes; 2 interchangeable processes");
    assert_eq!(pruned(&text, nested).input.states, 10 * 11 / 2);
}

#[test]
fn a_ring_leaves_one_state_per_necklace() {
    let report = pruned(&copies(6, "[] X=0 & N<5 -> (X'=1);", "X=1", "&"), GOAL);
    assert_eq!((&*report.found[0], report.input.states), ("6 rotations or reflections", 14));
}

#[test]
fn a_near_copy_is_never_taken_for_a_copy() {
    let text = copies(3, CLIMB, "X=2", "&");
    for (old, new) in [
        ("0.5 : (x2'=x2+1) + 0.5", "0.25 : (x2'=x2+1) + 0.75"),
        ("x2 : [0..5]", "x2 : [0..4]"),
        ("x2 : [0..5]", "x2 : [0..5] init 1"),
        ("x2<2", "x2<3"),
    ] {
        assert_eq!(symmetry(&text.replace(old, new), GOAL), "2 interchangeable processes", "{new}");
    }
    let rewarded = text + "rewards true : x0 + x1 + 2*x2; endrewards";
    assert_eq!(symmetry(&rewarded, r#"Rmin=? [F "goal"]"#), "2 interchangeable processes");
}

#[test]
fn a_parameter_in_a_variable_hides_no_copy() {
    let process = |at| {
        format!(
            "module m{at} id{at} : [0..3] init {at}; x{at} : [0..1]; [] true -> 0.5 : (lock'=id{at}) + 0.5 : (x{at}'=lock=id{at} ? 1 : 0); endmodule\n"
        )
    };
    let text = format!("mdp global lock : [0..3];\n{}", (1..=3).map(process).collect::<String>());
    assert_eq!(symmetry(&text, "Pmax=? [F<=9 x1+x2+x3=3]"), "3 interchangeable processes");
    let open = text.replace(" init 1", "").replace(" init 2", "").replace(" init 3", "")
        + "init lock+x1+x2+x3=0 & id1=1 & id2=2 & id3>1 endinit";
    assert_eq!(symmetry(&open, "filter(min, Pmax=? [F<=9 x1+x2+x3=3], \"init\")"), "2 interchangeable processes");
}

#[test]
fn a_token_that_goes_round_turns_with_the_ring() {
    let station = |at| {
        format!(
            "module m{at} x{at} : [0..1]; [] turn={at} -> 0.5 : (x{at}'=1) + 0.5 : (turn'=mod(turn+1, 4)); endmodule\n"
        )
    };
    let text = format!("dtmc global turn : [0..3];\n{}", (0..4).map(station).collect::<String>());
    let report = pruned(&text, "P=? [F<=9 x0+x1+x2+x3=4]");
    assert_eq!((&*report.found[0], report.input.states), ("4 rotations or reflections", 16));
}

#[test]
fn a_position_in_an_array_moves_with_the_elements() {
    let counter = json!({"kind": "bounded", "base": "int", "lower-bound": 0, "upper-bound": 2});
    let at = |position: Value| json!({"op": "aa", "exp": "load", "index": position});
    let pick = |position: u8| json!({"location": "l", "destinations": [{"location": "l", "assignments": [{"ref": "next", "value": position}]}]});
    let model = |step: Value| {
        let value = json!({"op": "min", "left": 2, "right": {"op": "+", "left": at("next".into()), "right": step}});
        let add = json!({"location": "l", "destinations": [{"location": "l", "assignments": [{"ref": at("next".into()), "value": value}]}]});
        json!({
            "jani-version": 1, "name": "m", "type": "mdp", "features": ["arrays"],
            "variables": [
                {"name": "next", "type": counter, "initial-value": 0},
                {"name": "load", "type": {"kind": "array", "base": counter}, "initial-value": {"op": "av", "elements": [0, 0, 0]}},
            ],
            "automata": [{"name": "a", "locations": [{"name": "l"}], "initial-locations": ["l"], "edges": [pick(0), pick(1), pick(2), add]}],
            "system": {"elements": [{"automaton": "a"}]},
        }).to_string()
    };
    let property = "Pmax=? [F<=7 load[0]+load[1]+load[2]=5]";
    assert_eq!(symmetry(&model(1.into()), property), "3 interchangeable processes");
    // Three loads at the position times six pairs of others, less the state beyond the goal.
    assert_eq!(pruned(&model(1.into()), property).input.states, 3 * 6 - 1);
    assert_eq!(symmetry(&model("next".into()), property), "");
}

#[test]
fn the_places_of_a_net_are_interchangeable_too() {
    let line = |at: usize| format!(r#"<place name="up{at}" marking="2"/><transition name="t{at}" type="EXP"/>"#);
    let arc = |at: usize| format!(r#"<arc kind="INPUT" tail="up{at}" head="t{at}"/>"#);
    let net = format!(
        "<project><gspn><nodes>{}</nodes><edges>{}</edges></gspn></project>",
        (0..4).map(line).collect::<String>(),
        (0..4).map(arc).collect::<String>()
    );
    assert_eq!(pruned(&net, r#"T=? [F "deadlock"]"#).input.states, 15);
}

#[test]
fn a_variable_is_reset_while_nothing_will_read_it() {
    let text = "mdp module m pc : [0..3]; coin : [0..1]; log : [0..9];
        [] pc=0 -> 0.5 : (coin'=0) & (pc'=1) + 0.5 : (coin'=1) & (pc'=1);
        [] pc=1 -> (pc'=2+coin) & (log'=min(9, log+1));
        [] pc=3 -> (pc'=0); endmodule";
    assert_eq!(pruned(text, "Pmax=? [F pc=2]").input.states, 5);
}

#[test]
fn a_fact_is_dead_once_no_edge_that_reads_it_can_be_reached() {
    // The position is too wide for a program counter.
    let stop = |at: usize| format!("spare{at} : bool init true; ");
    let moves = |at: usize| {
        format!(
            "[] place={at} & spare{at} -> (spare{at}'=false) & (fuel'=true); [] place={at} -> (place'={}) & (fuel'=false); ",
            at + 1
        )
    };
    let text = format!(
        "mdp module m place : int; fuel : bool; {}{}endmodule",
        (0..10).map(stop).collect::<String>(),
        (0..10).map(moves).collect::<String>()
    );
    assert_eq!(pruned(&text, "Pmax=? [F place=9 & fuel]").input.states, 21);
}

/// An MDP that sets `size` from 0 to 3, takes a step with this guard and these assignments, and then a last one.
///
/// `triangle` ends only on positive numbers, and nothing reads `spare`.
fn sized(guard: Value, assignments: Value) -> String {
    let variables = json!([variable("pc", range(0, 3), 0), variable("size", "int", 0), variable("spare", "real", 0)]);
    let edges = json!([
        step(op("pc", "=", 0), json!({"pc": 1, "size": 3})),
        step(guard, with(assignments, json!({"pc": 2}))),
        step(op("pc", "=", 2), json!({"pc": 3, "spare": 1})),
    ]);
    let body = ite(op("n", "=", 1), 1, op("n", "+", call("triangle", json!([op("n", "-", 1)]))));
    let triangle =
        json!({"name": "triangle", "type": "int", "parameters": [{"name": "n", "type": "int"}], "body": body});
    with(model("mdp", variables, edges), json!({"functions": [triangle]})).to_string()
}

/// A guard that evaluates the value from the second state on, but holds only there.
fn overruled(value: Value) -> Value {
    op(op(op("pc", ">", 0), "∧", op(value, ">", 0)), "∧", op("pc", "=", 1))
}

const ENDS: &str = "Pmax=? [F pc=3]";

#[test]
fn an_assignment_to_a_dead_variable_is_not_evaluated() {
    for value in
        [call("triangle", json!(["size"])), op(6, "/", "size"), op(2, "pow", op(op(3, "-", "size"), "*", 1 << 30))]
    {
        let report = pruned(&sized(op("pc", "=", 1), json!({"spare": value})), ENDS);
        assert!(report.found.contains(&"2 dead variables".into()), "{value}: {:?}", report.found);
    }
}

#[test]
fn a_costly_operator_never_meets_a_value_that_pruning_made_up() {
    for value in [call("triangle", json!(["size"])), op(2, "pow", op(op(3, "-", "size"), "*", 1 << 30))] {
        let report = pruned(&sized(overruled(value.clone()), json!({})), ENDS);
        assert!(report.found.contains(&"1 dead variable".into()), "{value}: {:?}", report.found);
    }
}

#[test]
fn an_error_in_a_state_that_pruning_made_up_leaves_the_model_to_the_plain_search() {
    let text = sized(op(op("pc", "=", 1), "∧", op("size", ">", 0)), json!({}));
    let report = pruned(&text, "Pmax=? [F pc=3]; Pmax=? [F pc>0 & mod(6, size)=0 & pc=1]");
    assert_eq!((report.found.len(), report.input.states), (0, 4));
}

#[test]
fn the_map_lists_the_inputs_own_states() {
    let folder = Folder::with("m.prism", copies(3, CLIMB, "X=2", "&"));
    folder.run("m.prism o.jani --strategy pruned --map map.json --report r.json").expect(0, &[]);
    assert_eq!(folder.json("map.json")["states"].as_array().unwrap().len(), 27);
    assert_eq!(folder.json("r.json")["strategy"], "plain");
}
