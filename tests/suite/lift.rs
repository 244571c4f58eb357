//! Values and policies for the input. The slow twin replays each policy on the input.

use jani_reduce::ModelType::*;
use jani_reduce::{Input, Model, Options, Strategy, VariableValue, lift, reduce};
use serde_json::json;

use crate::support::checker::Checker;
use crate::support::networks::{network, network_with_names};
use crate::support::sketch::Sketch;
use crate::support::solve::*;
use crate::support::*;

pub fn double(amount: &Amount) -> f64 {
    match amount {
        Amount::Finite(value) => value.to_f64(),
        Amount::Infinite => f64::INFINITY,
    }
}

fn is_close(first: f64, second: f64) -> bool {
    first == second || (first - second).abs() < 1e-6
}

#[test]
fn replayed_exactly_each_policy_achieves_the_optimum() {
    let questions = [
        ("P", r#"F "goal""#, REACH),
        ("P", r#"!"a" U "goal""#, Ask::Avoiding("a")),
        ("R", r#"F "goal""#, Ask::Reward),
        ("T", r#"F "goal""#, Ask::Time),
    ];
    let (mut replayed, mut mattered, mut infinite) = (0, 0, 0);
    for seed in seeds(400) {
        let model = Sketch::random(seed, [Ma, Mdp][seed as usize % 2], true).model();
        for ((letter, path, ask), side) in questions.into_iter().flat_map(|it| [(it, 0), (it, 1)]) {
            let formula = format!("{letter}{}=? [{path}]", ["min", "max"][side]);
            let asked = || Input::from(model.clone()).with_properties(&formula);
            let counts_steps = letter == "T" && model.size().model_type == Mdp;
            // Not every sketch has the label `a` and a reward.
            let Ok(small) = asked().and_then(|input| reduce(input, &options(|_| {}))) else { continue };
            let small = small.into_model();
            let ask_reduced = if counts_steps { Ask::Reward } else { ask };
            let values: Vec<f64> = all_values(&small, "goal", ask_reduced).iter().map(|it| double(&it[side])).collect();
            let context = format!("seed {seed}, {formula}");
            let mut lifted = lift(asked().unwrap(), small, &values.into(), &options(|_| {})).expect(&context);

            let wanted = all_values(&model, "goal", ask);
            for row in lifted.rows(true).unwrap() {
                let VariableValue::Int(state) = row.values[0].1 else { panic!("{context}") };
                assert!(is_close(row.value.unwrap(), double(&wanted[state as usize][side])), "{context}: {row:?}");
            }
            let chain = lifted.chain().unwrap();
            assert_eq!(chain.size().choices, chain.size().states, "{context}");
            assert_eq!(value(&chain, "goal", ask_reduced), wanted[0][side], "{context}");
            replayed += 1;
            mattered += usize::from(wanted[0][0] != wanted[0][1]);
            infinite += usize::from(wanted[0][side] == Amount::Infinite);
        }
    }
    assert!(replayed > 2500 && mattered > 500 && infinite > 200, "{replayed} {mattered} {infinite}");
}

fn reaching(model: &Model, greatest: bool) -> Vec<f64> {
    let checker = Checker(model);
    checker.until(greatest, &vec![true; model.size().states], &checker.labelled("goal"), None)
}

#[test]
fn a_policy_for_representatives_steers_the_networks_own_states() {
    let (mut replayed, mut pruned) = (0, 0);
    for seed in seeds(150) {
        let text = if seed % 3 == 0 { network_with_names(seed) } else { network(seed).text };
        if !text.starts_with('m') {
            continue;
        }
        for (greatest, formula) in [(false, r#"Pmin=? [F "goal"]"#), (true, r#"Pmax=? [F "goal"]"#)] {
            let asked = || input(&text).with_properties(formula).unwrap();
            let with = |strategy| options(|it| it.strategy = strategy);
            let reduction = reduce(asked(), &with(Strategy::Pruned)).unwrap();
            pruned += usize::from(!reduction.report().found.is_empty());
            let small = reduction.into_model();
            let values = reaching(&small, greatest);
            let optimum = values[small.initial_states()[0]];
            let context = format!("seed {seed}, {formula}");
            let [mut plainly, mut lifted] = [Strategy::Plain, Strategy::Pruned]
                .map(|strategy| lift(asked(), small.clone(), &values.clone().into(), &with(strategy)).expect(&context));
            for chain in [plainly.chain().unwrap(), lifted.chain().unwrap()] {
                assert!(is_close(reaching(&chain, true)[0], optimum), "{context}");
            }
            // Each row is a state of the network, and not a mere representative.
            for row in lifted.rows(false).unwrap() {
                let own = plainly.row(&row.values).unwrap().expect(&context);
                assert!(is_close(own.value.unwrap(), row.value.unwrap()), "{context}: {row:?}");
            }
            replayed += 1;
        }
    }
    assert!(replayed > 150 && pruned > 80, "{replayed} {pruned}");
}

/// Waiting looks as good as walking on, and gets nowhere. Where the walker is stuck, the others are like a deadlock.
const WALK: &str = "mdp
module m
  s : [0..3]; tired : bool;
  [wait] s=0 -> true;
  [walk] s=0 -> (s'=1) & (tired'=true);
  [back] s=1 -> (s'=0);
  [dec1] s=1 -> 0.5 : (s'=2) + 0.5 : (s'=3);
endmodule
label \"goal\" = s=2;
";

/// A folder with the walk, its reduction `out.umb`, and that one's values as each checker exports them.
fn walk_and_values() -> Folder {
    let folder = Folder::with("m.prism", WALK);
    folder.write("m.props", r#""p": Pmax=? [F "goal"]"#);
    folder.run("m.prism out.umb --props m.props").expect(0, &[]);
    let values = reaching(&converted(folder.open("out.umb")), true);
    folder.write("values.txt", values.iter().map(|value| format!("{value}\n")).collect::<String>());
    let entries = values.iter().enumerate().rev().map(|(state, value)| json!({"s": state, "v": value}));
    folder.write("values.json", entries.collect::<serde_json::Value>().to_string());
    folder
}

#[test]
fn the_table_names_states_actions_and_lines_as_the_input_does() {
    let folder = walk_and_values();
    let wanted =
        "s,tired,value,action,commands\n0,false,0.5,walk,m line 5\n1,true,0.5,'dec1,m line 7\n2,true,1,,\n3,true,0,,\n";
    for values in ["values.txt", "values.json"] {
        assert_eq!(folder.run(&format!("lift m.prism out.umb {values} --props m.props")).expect(0, &[]).stdout, wanted);
    }
    folder.run("lift m.prism out.umb values.txt --props m.props --all -o all.json").expect(0, &["values and a policy"]);
    let states = &folder.json("all.json")["states"];
    assert_eq!(states.as_array().unwrap().len(), 5);
    let first = json!({
        "values": {"s": 0, "tired": false}, "value": 0.5, "action": "walk", "commands": [{"module": "m", "line": 5}]
    });
    assert_eq!(states[0], first);
}

#[test]
fn the_chain_has_the_inputs_variables_and_the_property() {
    let folder = walk_and_values();
    for name in ["a.umb", "b.tra", "c.pexp", "d.prism", "e.jani"] {
        folder.run(&format!("lift m.prism out.umb values.txt --props m.props -o t.csv --chain {name}")).expect(0, &[]);
        let chain = folder.open(name).with_properties(r#""q": P=? [F s=3 & tired]"#).unwrap();
        let small = reduce(chain, &options(|it| it.properties = vec!["q".into()])).unwrap().into_model();
        let label = (0..small.size().states).find_map(|state| small.labels(state).first().copied()).unwrap();
        assert_eq!(value(&small, label, REACH), finite("1/2"), "{name}");
    }
    assert!(folder.text("a.props").contains(r#""p": P=? [F "goal"];"#));
    folder.run("lift m.prism out.umb values.txt --props m.props --chain f.drn").expect(0, &[]);
    assert!(folder.text("f.drn").contains("//[s=1 & tired=true]"));
    folder
        .run("lift m.prism out.umb values.txt --props m.props --chain g.tra --checker storm")
        .expect(0, &["no place for the variables"]);
}

#[test]
fn values_of_another_model_or_question_are_refused() {
    let folder = walk_and_values();
    folder.write("kept.csv", "mine");
    let refused = |model: &str, values: &str, props: &str, phrase: &str| {
        folder.run(&format!("lift {model} out.umb {values} --props {props} -o kept.csv")).expect(2, &[phrase]);
        assert_eq!(folder.text("kept.csv"), "mine");
    };
    let values = folder.text("values.txt");
    folder.write("other.txt", values.replace("0.5", "0.6"));
    refused("m.prism", "other.txt", "m.props", "not the values of `p`");
    // These solve the equations too, since waiting keeps any value.
    folder.write("other.txt", values.replace("0.5", "1"));
    refused("m.prism", "other.txt", "m.props", "not the values of `p`");
    folder.write("other.txt", format!("{values}0\n"));
    refused("m.prism", "other.txt", "m.props", "number of values");
    folder.write("other.txt", "half\n");
    refused("m.prism", "other.txt", "m.props", "line 1");
    folder.write("min.props", r#""p": Pmin=? [F "goal"]"#);
    refused("m.prism", "values.txt", "min.props", "another question");
    folder.write("other.prism", WALK.replace("0.5 : (s'=2) + 0.5", "0.25 : (s'=2) + 0.75"));
    refused("other.prism", "values.txt", "m.props", "not equivalent");
}

#[test]
fn a_deadlock_may_share_its_class_with_a_loop() {
    let text = "mdp global left : [0..4] init 4;
        module a j : [0..1]; [] left>0 & j=0 -> 0.5 : (j'=1) & (left'=left-1) + 0.5 : (left'=left-1); endmodule
        module b = a [j=k] endmodule module c = a [j=l] endmodule label \"goal\" = j+k+l=3;";
    let asked = || input(text).with_properties(r#"Pmax=? [F "goal"]"#).unwrap();
    let pruned: Options = options(|it| it.strategy = Strategy::Pruned);
    let small = reduce(asked(), &pruned).unwrap().into_model();
    let values = reaching(&small, true);
    let chain = lift(asked(), small, &values.into(), &pruned).unwrap().chain().unwrap();
    assert_eq!(value(&chain, "goal", REACH), finite("5/16"));
}

#[test]
fn a_property_that_needs_memory_gets_values_and_a_pointer() {
    let folder = Folder::with("m.prism", WALK);
    folder.write("m.props", r#""p": Pmax=? [F<=0 "goal"]"#);
    folder.run("m.prism out.umb --props m.props").expect(0, &[]);
    let small = converted(folder.open("out.umb"));
    let goals = Checker(&small).labelled("goal");
    folder.write("values.txt", goals.iter().map(|&it| format!("{}\n", u8::from(it))).collect::<String>());
    folder.run("lift m.prism out.umb values.txt --props m.props").expect(0, &["2,true,1,,", "--actions"]);
    folder.run("lift m.prism out.umb values.txt --props m.props --chain c.umb").expect(2, &["no chain"]);
}

#[test]
fn action_names_stay_in_the_closed_view_on_request() {
    let folder = walk_and_values();
    let actions = |arguments: &str| {
        folder.run(&format!("m.prism named.drn --props m.props {arguments}")).expect(0, &[]);
        ["wait", "walk", "back", "dec1"].map(|name| folder.text("named.drn").contains(&format!("action {name}")))
    };
    assert_eq!(actions(""), [false; 4]);
    assert_eq!(actions("--actions"), [true; 4]);
    assert_eq!(actions("--actions --tau wait,back"), [false, true, false, true]);
}

/// The action in the start. The values are the true ones, each made a little greater, as a checker's may be.
fn first_action(commands: &str, formula: &str, side: usize) -> Option<String> {
    let text = format!("mdp module m s : [0..62]; {commands} endmodule label \"goal\" = s=61;");
    let asked = || input(&text).with_properties(formula).unwrap();
    let small = reduced(asked()).into_model();
    let exact = all_values(&small, "goal", REACH);
    let is_open = |value: f64| value > 0.0 && value < 1.0;
    let values: Vec<f64> =
        exact.iter().map(|it| double(&it[side])).map(|it| if is_open(it) { it + 4e-7 } else { it }).collect();
    lift(asked(), small, &values.into(), &options(|_| {})).unwrap().rows(false).unwrap().remove(0).action
}

#[test]
fn a_cycle_that_leaks_slowly_does_not_pass_for_the_best_choice() {
    let gamble = "[gamble] s=0 -> 1e-8 : (s'=61) + 9e-8 : (s'=62) + 1-1e-7 : (s'=1); [back] s=1 -> (s'=0);";
    for safe in ["[safe] s=0 -> 0.5 : (s'=61) + 0.5 : (s'=62);", "[safe] s=0 -> (s'=61);"] {
        for commands in
            [format!("{gamble} {safe}"), format!("{gamble} {safe}").replace("e-8", "e-18").replace("e-7", "e-17")]
        {
            assert_eq!(first_action(&commands, r#"Pmax=? [F "goal"]"#, 1).as_deref(), Some("safe"), "{commands}");
        }
    }
    let coins = "[flip] s<60 -> 0.5 : (s'=s+1) + 0.5 : (s'=0); [flip] s=60 -> (s'=61);
        [stop] s=0 -> 0.01 : (s'=61) + 0.99 : (s'=62);";
    assert_eq!(first_action(coins, r#"Pmin=? [F "goal"]"#, 0).as_deref(), Some("stop"));
}

#[test]
fn tiny_values_for_another_constant_are_refused() {
    let asked = |rare: &str| {
        let text = format!(
            "mdp module m s : [0..3]; [a] s=0 -> {rare} : (s'=1) + 1-{rare} : (s'=3); [c] s=1 -> 0.5 : (s'=2) + 0.5 : (s'=3);
             [b] s=0 -> 1e-8 : (s'=2) + 1-1e-8 : (s'=3);
             [d] s=1 -> 0.5 : (s'=2) + 0.5 : (s'=0); endmodule label \"goal\" = s=2;"
        );
        input(text).with_properties(r#"Pmax=? [F "goal"]"#).unwrap()
    };
    let [small, other] = ["1e-7", "1e-9"].map(|rare| reduced(asked(rare)).into_model());
    let values: Vec<f64> = all_values(&other, "goal", REACH).iter().map(|it| double(&it[1])).collect();
    let refusal = lift(asked("1e-7"), small, &values.into(), &options(|_| {})).err().unwrap();
    assert!(refusal.to_string().contains("the best policy achieves"), "{refusal}");
}

#[test]
fn a_filter_over_other_states_gets_all_rows_and_no_chain() {
    let folder = Folder::with("m.prism", WALK);
    folder.write("m.props", r#"filter(min, Pmax=? [F "goal"], s=0 & tired)"#);
    folder.run("m.prism out.umb --props m.props").expect(0, &[]);
    let values = reaching(&converted(folder.open("out.umb")), true);
    folder.write("values.txt", values.iter().map(|value| format!("{value}\n")).collect::<String>());
    folder.run("lift m.prism out.umb values.txt --props m.props").expect(0, &["0,true,0.5,walk"]);
    folder.run("lift m.prism out.umb values.txt --props m.props --chain c.umb").expect(2, &["need not reach"]);
}

#[test]
fn a_timed_automaton_is_lifted_in_ticks_also_beside_a_deadline() {
    let folder = Folder::with("m.prism", fixture("parcel.prism"));
    folder.write("m.props", r#""ever": Pmax=? [F "delivered"]; "soon": Pmin=? [F<=120 "delivered"]"#);
    folder.run("m.prism out.umb --props m.props").expect(0, &[]);
    let small = converted(folder.open("out.umb"));
    let checker = Checker(&small);
    let values = checker.until(true, &vec![true; small.size().states], &checker.labelled("delivered"), None);
    folder.write("values.txt", values.iter().map(|value| format!("{value}\n")).collect::<String>());
    folder.run("lift m.prism out.umb values.txt --props m.props -p ever").expect(0, &["by 10", ",tick,"]);
    folder.run("lift m.prism out.umb values.txt --props m.props -p soon").expect(2, &["deadline of `soon`"]);
}
