//! Funnels, sinks, lobbies and forks, the silent regions that are settled as a whole, against the plain search and the exact stage.

use fastrand::Rng;
use jani_reduce::{Equivalence, Options, Reduction, reduce};

use crate::strategies::agrees_with_plain;
use crate::support::solve::{Amount, REACH, all_values, extremes, finite, value};
use crate::support::*;
use crate::symbolic::symbolic;

const GOAL: &str = r#"Pmax=? [F "goal"]"#;

fn reduced(text: &str, options: &Options) -> Reduction {
    reduce(input(text).with_properties(GOAL).unwrap(), options).unwrap()
}

/// The states that the diagrams list.
fn listed(text: &str, options: &Options) -> usize {
    reduced(text, options).report().input.states
}

/// A walk over five places to the goal at 5, or to a dead end at 6. Some steps use up a spare, are safe, or can be retried.
fn journey(seed: u64) -> String {
    let mut rng = Rng::with_seed(seed);
    let kind = ["mdp", "mdp", "mdp", "ma", "dtmc"][rng.usize(..5)];
    let mut commands = String::new();
    for place in 0..5 {
        for _ in 0..rng.u8(1..4) {
            let [next, other] = [rng.u8(..6), rng.u8(..7)];
            let risk = ["1/2", "1/3", "1/10"][rng.usize(..3)];
            let step = match rng.u8(..12) {
                0 => format!("-> (at'={next})"),
                1 => format!("-> {risk} : (at'={other}) + 1-{risk} : (at'={next})"),
                2 => format!("-> {risk} : true + 1-{risk} : (at'={other})"),
                3 | 4 => format!("& spares>0 -> (at'={next}) & (spares'=spares-1)"),
                _ => format!("-> {risk} : (at'=6) + 1-{risk} : (at'={next})"),
            };
            commands += &format!("[] at={place} {step};\n");
        }
        if rng.u8(..8) > 0 {
            commands += &format!("[] at={place} -> (at'=6);\n");
        }
    }
    commands += ["", "[] at=4 -> (at'=5);\n", "[] at>2 & at<5 -> (at'=5);\n"][rng.usize(..3)];
    let endings = ["", "[] at=6 -> true;", "[] at=6 & spares=1 -> true;", "[] at=6 -> (spares'=mod(spares+1,3));"];
    let ending = endings[rng.usize(..4)];
    let goal = ["at=5", "at=5", "at=5 | at=4 & spares=1"][rng.usize(..3)];
    format!(
        "{kind}\nmodule m at : [0..6]; spares : [0..2] init 2;\n{commands}{ending}\nendmodule\nlabel \"goal\" = {goal};\n"
    )
}

#[test]
fn forks_agree_with_the_plain_search() {
    let properties = [GOAL, r#"Pmin=? [F "goal"]"#, r#"Pmax=? [G F "goal"]"#, r#"Pmin=? [F "deadlock"]"#];
    let mut cases = 0;
    let mut with_forks = 0;
    for seed in seeds(600) {
        let text = journey(seed);
        let property = properties[seed as usize % properties.len()];
        let read = || input(&text).with_properties(property).unwrap();
        let mut options = symbolic();
        if seed.is_multiple_of(3) {
            options.tuning.turns.first_clock = 8;
            options.tuning.symbolic.min_garbage_nodes = 0;
        }
        let [_, own] = agrees_with_plain(read, &options, &format!("seed {seed}: {property}\n{text}"));
        options.tuning.symbolic.max_odds_bits = 0;
        cases += 1;
        with_forks += usize::from(own.input != reduce(read(), &options).unwrap().report().input);
    }
    assert!(with_forks * 10 > cases, "{with_forks} of {cases}");
}

/// Bridges are crossed either way at a risk, which a plank removes once. One may give up, and the last bridge is safe.
fn bridges(count: usize) -> String {
    let with_planks = (0..count).step_by(2);
    let planks: String = with_planks.clone().map(|at| format!("p{at} : bool init true;\n")).collect();
    let safe: String = with_planks.map(|at| format!("[] at={at} & p{at} -> (at'=at+1) & (p{at}'=false);\n")).collect();
    format!(
        "mdp\nmodule m at : [-1..{count}] init 0;\n{planks}{safe}
         [] at>=0 & at<{count} -> 0.5 : (at'=at+1) + 0.5 : (at'=-1);
         [] at>0 -> 0.5 : (at'=at-1) + 0.5 : (at'=-1);
         [] at>=0 -> (at'=-1);
         [] at={count}-1 -> (at'={count});
         endmodule\nlabel \"goal\" = at={count};"
    )
}

#[test]
fn a_fork_is_listed_by_its_odds() {
    let reduction = reduced(&bridges(20), &symbolic());
    assert_eq!(reduction.report().input.states, 4);
    assert_eq!(extremes(reduction.model(), "goal", REACH), [finite("0"), finite("1/512")]);

    let mut naive = symbolic();
    naive.equivalence = Some(Equivalence::Naive);
    assert!(listed(&bridges(6), &naive) > 4);
}

#[test]
fn an_iteration_that_never_ends_is_given_up() {
    let ruin = "dtmc\nmodule m x : [0..9] init 3; [] x>0 & x<9 -> 0.5 : (x'=x+1) + 0.5 : (x'=x-1); endmodule
                label \"goal\" = x=9;";
    let reduction = reduced(ruin, &symbolic());
    assert_eq!(reduction.report().input.states, 10);
    assert_eq!(value(reduction.model(), "goal", REACH), finite("1/3"));
}

/// Six states with silent steps at random, some of which lead to the goal at 6.
fn maze(seed: u64) -> String {
    let mut rng = Rng::with_seed(seed);
    let kind = ["mdp", "mdp", "ma", "dtmc"][rng.usize(..4)];
    let mut commands = String::new();
    for place in 0..6 {
        // The later places may form a part of their own, with or without a way to the goal.
        let targets = if place < 4 { 0..7 } else { [0..7, 4..6, 4..7][seed as usize % 3].clone() };
        for _ in 0..rng.u8(1..4) {
            let first = rng.u8(targets.clone());
            let second = if rng.bool() { first } else { rng.u8(targets.clone()) };
            commands += &format!("[] at={place} -> 1/3 : (at'={first}) + 2/3 : (at'={second});\n");
        }
    }
    let start = ["at=0", "at=0", "at<2"][rng.usize(..3)];
    format!("{kind}\nmodule m at : [0..6];\n{commands}endmodule\ninit {start} endinit\nlabel \"goal\" = at=6;")
}

#[test]
fn sinks_and_lobbies_agree_with_the_plain_search() {
    let mut cases = 0;
    let mut with_regions = 0;
    for seed in seeds(400) {
        let text = maze(seed);
        let read = || input(&text).with_properties(r#"filter(min, Pmin=? [F "goal"], "init")"#).unwrap();
        let mut options = symbolic();
        options.equivalence = seed.is_multiple_of(5).then_some(Equivalence::Naive);
        let [_, own] = agrees_with_plain(read, &options, &format!("seed {seed}\n{text}"));
        options.tuning.symbolic.max_funnels = 0;
        cases += 1;
        with_regions += usize::from(own.input != reduce(read(), &options).unwrap().report().input);
    }
    assert!(with_regions * 4 > cases, "{with_regions} of {cases}");
}

#[test]
fn a_lobby_is_one_block() {
    let walk = "[] x<40 -> (x'=x+1); [] x>0 & x<40 -> 0.5 : (x'=x-1) + 0.5 : (x'=0);";
    let lobby = format!("mdp module m x : [0..40]; {walk} endmodule label \"goal\" = x=40;");
    assert_eq!(listed(&lobby, &symbolic()), 2);
    assert_eq!(extremes(reduced(&lobby, &symbolic()).model(), "goal", REACH), [finite("0"), finite("1")]);
}

#[test]
fn a_funnel_may_end_in_a_draw_wherever_the_run_is_paused() {
    for outcomes in ["0.5 : (x'=41) + 0.5 : (x'=42)", "(x'=41)"] {
        let text = format!(
            "mdp module m x : [0..42]; [] x<40 -> 0.5 : (x'=x+1) + 0.5 : (x'=max(x-1,0)); [] x=40 -> {outcomes};
             endmodule label \"goal\" = x=41;"
        );
        for first_clock in (1024..2048).step_by(16) {
            let mut options = symbolic();
            options.tuning.turns.first_clock = first_clock;
            options.tuning.symbolic.liveness_work = 0;
            assert!(listed(&text, &options) <= 3, "{first_clock}: {text}");
        }
    }
}

#[test]
fn a_sink_can_be_the_end_of_a_fork() {
    let restless = bridges(20).replace("endmodule", "[] at=-1 -> (p0'=!p0); endmodule");
    assert_eq!(listed(&restless, &symbolic()), 4);
}

#[test]
fn the_rounded_result_of_a_fork_can_be_lifted() {
    // Long paths make fractions that no double holds, and so many states keep the search's result from being minimal.
    let text = bridges(26).replace("0.5 : (at'=at+1) + 0.5", "0.987 : (at'=at+1) + 0.013");
    let folder = Folder::with("m.prism", text);
    folder.write("m.props", GOAL);
    folder.run("m.prism out.umb --props m.props --strategy symbolic").expect(0, &["4 states"]);
    let values = all_values(&converted(folder.open("out.umb")), "goal", REACH);
    let greatest = |[_, greatest]: &[Amount; 2]| format!("{}\n", crate::lift::double(greatest));
    folder.write("out.values", values.iter().map(greatest).collect::<String>());
    folder.run("lift m.prism out.umb out.values --props m.props -o policy.csv").expect(0, &[]);
    assert!(folder.text("policy.csv").contains("0.85468"));
}

/// Five tokens on a ring walk and merge. Some cannot move, walk one way only, or split.
fn ring(seed: u64) -> String {
    let size = 5;
    let mut rng = Rng::with_seed(seed);
    let variables: String = (0..size).map(|at| format!("t{at} : [0..1] init 1;\n")).collect();
    let mut commands = String::new();
    for at in 0..size {
        let [left, right] = [at + size - 1, at + 1].map(|to| format!("(t{}'=1)", to % size));
        commands += &match rng.u8(..10) {
            0 => String::new(),
            1 | 2 => format!("[] t{at}=1 -> (t{at}'=0) & {right};\n"),
            3 => format!("[] t{at}=1 -> 0.5 : {left} + 0.5 : (t{at}'=0) & {right};\n"),
            _ => format!("[] t{at}=1 -> 0.5 : (t{at}'=0) & {left} + 0.5 : (t{at}'=0) & {right};\n"),
        };
    }
    let sum: Vec<String> = (0..size).map(|at| format!("t{at}")).collect();
    format!("mdp\nmodule m {variables}{commands}endmodule\nlabel \"goal\" = {}=1;", sum.join("+"))
}

#[test]
fn counting_tokens_finds_the_same_funnels() {
    let mut cases = 0;
    let mut with_funnels = 0;
    for seed in seeds(150) {
        let text = ring(seed);
        let [_, own] = agrees_with_plain(|| input(&text).with_properties(GOAL).unwrap(), &symbolic(), &text);
        let mut uncounted = symbolic();
        uncounted.tuning.symbolic.max_tokens = 0;
        assert_eq!(own.input.states, listed(&text, &uncounted), "{text}");
        cases += 1;
        with_funnels += usize::from(own.input.choices <= 2);
    }
    assert!(with_funnels * 10 > cases && with_funnels * 10 < cases * 9, "{with_funnels} of {cases}");
}
