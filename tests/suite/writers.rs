//! What the checkers need of a written model: the order of its rewards, a lone state, and numbers that doubles hold.

use jani_reduce::{Model, Rational};

use crate::support::*;

/// Fifty steps that each go on with probability 1e-8, so that the last is reached with 1e-400.
const STREAK: &str = "dtmc module m n : [0..51];
    [] n<50 -> 1e-8 : (n'=n+1) + 1-1e-8 : (n'=51); endmodule label \"goal\" = n=50;";

fn weights(model: &Model, state: usize) -> Vec<Rational> {
    let mut weights: Vec<Rational> = model.choices(state)[0].branches.iter().map(|branch| branch.1.clone()).collect();
    weights.sort();
    weights
}

/// The weights of the initial state of a file, in ascending order.
fn first_weights(folder: &Folder, name: &str) -> Vec<Rational> {
    let model = converted(folder.open(name));
    weights(&model, model.initial_states()[0])
}

#[track_caller]
fn assert_near(found: &Rational, expected: &str) {
    let ratio = (found / &q(expected)).to_f64();
    assert!((ratio - 1.0).abs() < 1e-9, "{} times {expected}", ratio);
}

#[test]
fn rewards_keep_their_order() {
    let names: Vec<String> = (0..12).rev().map(|number| format!("r{number}")).collect();
    let rewards: String = names.iter().map(|name| format!("rewards \"{name}\" true : 1; endrewards ")).collect();
    let folder = Folder::with("m.prism", format!("dtmc module m x : bool; [] true -> (x'=!x); endmodule {rewards}"));
    for name in ["o.umb", "o.tra", "o.pexp", "o.drn", "o.jani", "o.prism"] {
        folder.run(&format!("m.prism {name} -e none")).expect(0, &[]);
        assert_eq!(converted(folder.open(name)).reward_names(), names, "{name}");
    }
    folder.run("m.prism s.tra --to storm -e none").expect(0, &["no order"]);
}

#[test]
fn a_lone_state_gets_the_valuation_that_prism_needs() {
    let folder = Folder::with("m.prism", STREAK);
    for name in ["o.tra", "o.pexp", "o.umb"] {
        folder.run(&format!("m.prism {name} --prop P=?[F(n>60)]")).expect(0, &["1 state,"]);
        folder.run(&format!("info {name} --label start=x=0")).expect(0, &["1 state,"]);
    }
    assert_eq!(folder.text("o.sta"), "(x)\n0:(0)\n");
    folder.run("m.prism o.tra -e none").expect(0, &["removed o.sta"]);
}

#[test]
fn a_long_fraction_is_rounded_with_a_warning_or_else_exact() {
    let folder = Folder::with("m.prism", STREAK.replace("1e-8", "0.9999999"));
    folder.run("m.prism o.prism").expect(0, &["rounded to doubles", "--fractions"]);
    folder.run("compare m.prism o.prism").expect(1, &[]);
    folder.run("m.prism o.prism --fractions").expect(0, &["exact mode"]);
    folder.run("compare m.prism o.prism").expect(0, &[]);
    folder.run("m.prism o.umb --fractions").expect(0, &["only Storm reads"]);
    folder.run("m.prism o.tra --to storm --fractions").expect(0, &["--fractions has no effect"]);
}

#[test]
fn a_rounded_number_is_no_integer_and_has_no_digit_beyond_the_range_of_doubles() {
    let rewards = "rewards \"r\" n=0 : 3e9+1e-400; n=1 : 1e-302/3; endrewards";
    let folder = Folder::with("m.prism", format!("{STREAK} {rewards}"));
    folder.run("m.prism o.prism -e none").expect(0, &[]);
    let text = folder.text("o.prism");
    assert!(text.contains(": 3e9;") && text.contains(": 3.3333e-303;"), "{text}");
}

#[test]
fn a_tiny_probability_stays_positive_in_doubles_and_exact_in_fractions() {
    let folder = Folder::with("m.prism", STREAK);
    for (name, options) in
        [("a.umb", ""), ("b.tra", ""), ("c.pexp", ""), ("d.prism", ""), ("e.tra", "--to storm"), ("f.ma", "")]
    {
        folder.run(&format!("m.prism {name} {options}")).expect(0, &["too small for doubles", "rounded up"]);
        assert_near(&first_weights(&folder, name)[0], "1e-307");
    }
    for name in ["g.jani", "h.drn", "i.umb", "j.tra", "k.prism"] {
        folder.run(&format!("m.prism {name} --fractions")).expect(0, &["too small for doubles", "written exactly"]);
        assert_eq!(first_weights(&folder, name)[0], q("1e-400"), "{name}");
    }
}

#[test]
fn a_tiny_probability_in_jani_is_positive_when_evaluated_in_doubles() {
    fn evaluate(expression: &serde_json::Value) -> f64 {
        if expression == "one" {
            return 1.0;
        }
        let Some(op) = expression["op"].as_str() else { return expression.as_f64().unwrap() };
        let [left, right] = ["left", "right"].map(|side| evaluate(&expression[side]));
        match op {
            "+" => left + right,
            "-" => left - right,
            "/" => left / right,
            _ => panic!("unexpected operator {op}"),
        }
    }
    let folder = Folder::with("m.prism", STREAK);
    folder.run("m.prism o.jani").expect(0, &[]);
    let jani = folder.json("o.jani");
    let destinations = jani["automata"][0]["edges"][0]["destinations"].as_array().unwrap();
    let least = destinations.iter().map(|it| evaluate(&it["probability"]["exp"])).fold(1.0, f64::min);
    assert!(0.0 < least && least < 1e-306, "{least}");
}

#[test]
fn a_state_that_is_left_only_by_tiny_rates_keeps_their_ratio() {
    let model = "ctmc module m x : [0..2]; [] x=0 -> 1e-400 : (x'=1) + 3e-400 : (x'=2); endmodule";
    let folder = Folder::with("m.prism", model);
    for name in ["o.umb", "o.tra", "o.prism"] {
        folder.run(&format!("m.prism {name} -e none")).expect(0, &["not how long they stay"]);
        let rates = first_weights(&folder, name);
        assert_near(&(&rates[1] / &rates[0]), "3");
    }
}

#[test]
fn a_rate_with_a_tiny_share_of_the_exit_rate_stays_in_umb() {
    let model = "ctmc module m x : [0..2]; [] x=0 -> 1e-200 : (x'=1) + 1e200 : (x'=2); endmodule";
    let folder = Folder::with("m.prism", model);
    folder.run("m.prism o.umb -e none").expect(0, &["rounded up"]);
    assert_near(&first_weights(&folder, "o.umb")[0], "1e-107");
    folder.run("m.prism o.tra -e none").expect(0, &[]);
    assert_near(&first_weights(&folder, "o.tra")[0], "1e-200");
}

#[test]
fn a_huge_reward_is_refused_with_a_hint_that_helps() {
    let folder = Folder::with("m.prism", format!("{STREAK} rewards \"r\" n=0 : 1e400; endrewards"));
    folder.run("m.prism o.umb").expect(2, &["largest double", ".drn or .jani"]);
    for name in ["o.drn", "o.jani"] {
        folder.run(&format!("m.prism {name}")).expect(0, &["largest double", "exact mode"]);
    }
}

#[test]
fn a_reward_that_a_checker_misreads_or_refuses_is_warned_of() {
    let rewards = "rewards \"debt\" [] n=0 : -1; endrewards rewards \"none\" true : 0; endrewards";
    let folder = Folder::with("m.prism", format!("{STREAK} {rewards}"));
    folder.run("m.prism o.umb -e none").expect(0, &["`debt` is negative"]);
    folder.run("m.prism o.drn -e none").expect(0, &["`none` is 0 everywhere"]);
}

#[test]
fn a_probability_that_prisms_default_engine_drops_is_warned_of() {
    for (step, is_dropped) in [("0.5", true), ("0.51", false)] {
        // 0.5^50 is 8.9e-16, and 0.51^50 is 2.4e-15.
        let run = Folder::with("m.prism", STREAK.replace("1e-8", step)).run("m.prism o.prism").expect(0, &[]);
        assert_eq!(run.stderr.contains("add -ex"), is_dropped, "{step}");
    }
}
