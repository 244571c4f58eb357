//! Decision diagrams against their slow twin, the plain search, and on models that no search could list.

use fastrand::Rng;
use jani_reduce::{Equivalence, ErrorKind, Input, Options, Report, Strategy, View, reduce};
use serde_json::{Value, json};

use crate::nets::project;
use crate::strategies::{PROPERTIES, agrees_with_plain, options_for};
use crate::support::jani::*;
use crate::support::networks::{network as network_of_modules, network_with_names, network_with_vectors};
use crate::support::solve::{REACH, finite, value};
use crate::support::*;

pub fn symbolic() -> Options {
    options(|it| it.strategy = Strategy::Symbolic)
}

/// Lowers every threshold, so that a small model is paused, collected, widened and left in many relations.
fn shrink(options: &mut Options) {
    options.tuning.turns.first_clock = 8;
    options.tuning.symbolic.max_declared_bits = 1;
    options.tuning.symbolic.max_cluster_nodes = 8;
    options.tuning.symbolic.min_garbage_nodes = 0;
}

/// How many cases of a seeded test ended in which way.
#[derive(Default)]
struct Tally {
    cases: usize,
    symbolic: usize,
    faulty: usize,
}

impl Tally {
    /// Checks a model under the options and the property of a seed. Both strategies must fail alike, or agree.
    fn check(&mut self, seed: u64, view: View, case: &str, read: impl Fn() -> Input) {
        let mut options = options_for(seed, Strategy::Symbolic, view);
        if seed % 4 < 2 {
            shrink(&mut options);
        }
        let case = format!("seed {seed}, {view} view\n{case}");
        let mut plain = options.clone();
        plain.strategy = Strategy::Plain;
        self.cases += 1;
        if let Err(expected) = reduce(read(), &plain) {
            let found = reduce(read(), &options).err().map(|error| error.summary());
            assert_eq!(found, Some(expected.summary()), "{case}");
            self.faulty += 1;
            return;
        }
        let [plain, own] = agrees_with_plain(read, &options, &case);
        assert_eq!(own.strategy, Strategy::Symbolic, "{case}");
        assert!(own.input.states <= plain.input.states, "{case}");
        self.symbolic += 1;
    }

    fn check_both_views(&mut self, seed: u64, text: &str) {
        let property = PROPERTIES[seed as usize % PROPERTIES.len()];
        for view in [View::Closed, View::Open] {
            self.check(seed, view, &format!("{property}\n{text}"), || input(text).with_properties(property).unwrap());
        }
    }

    #[track_caller]
    fn assert_shares(&self, symbolic: f64, faulty: f64) {
        let is_enough = |count: usize, share: f64| count as f64 >= share * self.cases as f64;
        let message = format!("of {} cases, {} ran symbolically and {} failed", self.cases, self.symbolic, self.faulty);
        assert!(is_enough(self.symbolic, symbolic) && is_enough(self.faulty, faulty), "{message}");
    }
}

#[test]
fn diagrams_agree_with_the_plain_search_on_networks() {
    let mut tally = Tally::default();
    for seed in seeds(140) {
        tally.check_both_views(seed, &network_of_modules(seed).text);
        tally.check_both_views(seed, &network_with_vectors(seed));
        if seed.is_multiple_of(4) {
            tally.check_both_views(seed, &network_with_names(seed));
        }
    }
    tally.assert_shares(1.0, 0.0);
}

fn pick<T: Copy>(rng: &mut Rng, items: &[T]) -> T {
    items[rng.usize(..items.len())]
}

/// A program with a counter, whose steps are mostly silent and certain. Some overflow, or divide by zero.
fn program(seed: u64) -> String {
    let mut rng = Rng::with_seed(seed);
    let kind = pick(&mut rng, &["dtmc", "dtmc", "mdp", "mdp", "ctmc"]);
    let conditions = ["x<y", "x=0", "y>0", "b", "x+y=2", "mod(x,2)=1", "(y=0 | x/y>=1)", "(b ? x>1 : y<2)"];
    let updates = ["x'=min(x+1,3)", "x'=y", "y'=mod(y+1,3)", "b'=!b", "b'=(x=y)", "y'=0", "x'=max(x-1,0)"];
    let risky = ["x'=x+1", "y'=mod(x,y)"];
    let goes_back = rng.bool();
    let mut commands = String::new();
    for counter in 0..6 {
        let condition = pick(&mut rng, &conditions);
        let guards = match rng.u8(..6) {
            0 | 1 => vec![condition.into(), format!("!({condition})")],
            2 => vec![condition.into(), "true".into()],
            _ => vec!["true".to_string()],
        };
        for guard in guards {
            let mut outcome = || {
                let next = if goes_back && rng.u8(..3) == 0 { rng.usize(..=6) } else { counter + 1 };
                let choices: &[&str] = if rng.u8(..25) == 0 { &risky } else { &updates };
                format!("(pc'={next}) & ({})", pick(&mut rng, choices))
            };
            let [first, second] = [outcome(), outcome()];
            let outcomes = match rng.u8(..12) {
                0 | 1 => format!("0.25 : {first} + 0.75 : {second}"),
                2 => format!("x/3 : {first} + 1-x/3 : {second}"),
                3 => format!("0.5 : {first} + 0.5 : true"),
                4 if rng.bool() => format!("0.5 : {first} + (b ? 0.4 : 0.5000001) : {second}"),
                _ => format!("1 : {first}"),
            };
            let action = pick(&mut rng, &["", "", "", "", "h", "i"]);
            commands += &format!("[{action}] pc={counter} & {guard} -> {outcomes};\n");
        }
    }
    let ending = pick(&mut rng, &["", "[] pc=6 -> 1 : true;", "[] pc=6 & x<3 -> 1 : (pc'=0);"]);
    let start = pick(&mut rng, &["pc=0 & x=0 & y=0 & !b", "pc=0 & x=1 & y=2 & b", "pc=0 & x<=1 & y=1 & !b"]);
    let goal = pick(&mut rng, &["pc=6", "pc=6 & b", "x=3", "pc>3 & y=1"]);
    let a = pick(&mut rng, &["false", "x=2", "pc=2 & b"]);
    let earned = pick(&mut rng, &["[i] true : x+1;", "pc=1 : 2;", "[] pc=3 : y; pc=6 : 1;", "[h] b : 1;"]);
    format!(
        "{kind}\nmodule m pc : [0..6]; x : [0..3]; y : [0..2]; b : bool;\n{commands}{ending}\n\
         [h] false -> 1 : true; [i] false -> 1 : true;\nendmodule\n\
         init {start} endinit\nlabel \"goal\" = {goal};\nlabel \"a\" = {a};\nrewards \"r\" {earned} endrewards\n"
    )
}

#[test]
fn diagrams_agree_with_the_plain_search_on_programs() {
    let mut tally = Tally::default();
    for seed in seeds(500) {
        tally.check_both_views(seed, &program(seed));
    }
    tally.assert_shares(0.7, 0.03);
}

/// Two automata that synchronise, and assign to an array and to an integer without bounds, in stages.
fn staged_network(seed: u64) -> String {
    let mut rng = Rng::with_seed(seed);
    let kind = pick(&mut rng, &["dtmc", "mdp", "ma"]);
    let assignment = |rng: &mut Rng| {
        let (target, value): (Value, Value) = match rng.u8(..7) {
            0 => (at("v", "i"), op(1, "-", at("v", 0))),
            1 => (at("v", rng.u8(..2)), op("i", "min", 1)),
            2 => ("i".into(), op(op("i", "+", 1), "%", if rng.u8(..8) == 0 { 3 } else { 2 })),
            3 => ("n".into(), op(op("n", "-", 1), "max", -3)),
            4 => ("n".into(), op(op("n", "+", at("v", "i")), "min", 5)),
            5 => ("r".into(), op("i", "+", 1)),
            _ => ("i".into(), at("v", 1)),
        };
        json!({"ref": target, "value": value, "index": rng.u8(..6)})
    };
    let mut automata = Vec::new();
    for name in ["p", "q"] {
        let mut edges = Vec::new();
        for _ in 0..3 {
            let guard =
                [op("n", "<", 2), op(at("v", 0), "=", 0), op("i", "=", 1), op("n", "≥", 0)][rng.usize(..4)].clone();
            let once = with(to(0.5, json!({})), json!({"assignments": [assignment(&mut rng)]}));
            let twice = with(once.clone(), json!({"assignments": [assignment(&mut rng), assignment(&mut rng)]}));
            let plain = edge(guard, json!([once, twice]));
            edges.push(match rng.u8(..3) {
                0 => named("i", plain),
                1 if kind == "ma" => timed(op("n", "max", 0), plain),
                _ => plain,
            });
        }
        automata.push(automaton(name, edges.into()));
    }
    automata[0]["locations"][0]["transient-values"] =
        json!([{"ref": "goal", "value": op("n", "=", 2)}, {"ref": "a", "value": op(at("v", 1), "=", 1)}]);
    let variables = json!([
        variable("v", json!({"kind": "array", "base": range(0, 1)}), json!({"op": "av", "elements": [0, 1]})),
        variable("i", range(0, 2), 0),
        variable("n", "int", 0),
        transient("r", "real", 0),
        transient("goal", "bool", false),
        transient("a", "bool", false),
    ]);
    let mut model = network(kind, variables, automata.into());
    model["actions"] = json!([{"name": "i"}]);
    model["system"]["syncs"] = json!([{"synchronise": ["i", "i"], "result": "i"}]);
    model.to_string()
}

#[test]
fn diagrams_agree_with_the_plain_search_on_arrays_and_staged_assignments() {
    let mut tally = Tally::default();
    for seed in seeds(200) {
        tally.check_both_views(seed, &staged_network(seed));
    }
    tally.assert_shares(0.4, 0.1);
}

/// A net that keeps its tokens, with priorities, weights of 0, servers and inhibitors.
fn net(seed: u64) -> String {
    let mut rng = Rng::with_seed(seed);
    let mut nodes: String = (0..4).map(|at| format!(r#"<place name="p{at}" marking="{}"/>"#, rng.u8(..3))).collect();
    let mut arcs = String::new();
    for at in 0..6 {
        let attributes = if rng.u8(..3) == 0 {
            let weight = pick(&mut rng, &["0", "1", "2", "#p0"]);
            format!(r#"type="IMM" weight="{weight}" priority="{}""#, rng.u8(1..3))
        } else {
            let servers = pick(&mut rng, &["1", "2", "Infinite"]);
            format!(r#"type="EXP" delay="{}" nservers="{servers}""#, pick(&mut rng, &["1", "0.5", "#p1"]))
        };
        nodes += &format!(r#"<transition name="t{at}" {attributes}/>"#);
        let tokens = pick(&mut rng, &[1, 1, 2]);
        arcs += &format!(" p{}>t{at}*{tokens} t{at}>p{}*{tokens}", at % 4, rng.u8(..4));
        if rng.u8(..4) == 0 {
            arcs += &format!(" p{}!t{at}*2", rng.u8(..4));
        }
    }
    project(&nodes, &arcs)
}

#[test]
fn diagrams_agree_with_the_plain_search_on_nets() {
    let mut tally = Tally::default();
    for seed in seeds(200) {
        let text = net(seed);
        let property = ["Pmax=? [F<=2 p0=0]", "Tmin=? [F p2>2]", r#"Pmin=? [p1<3 U "deadlock"]"#][seed as usize % 3];
        tally.check(seed, View::Closed, &text, || input(&text).with_properties(property).unwrap());
    }
    tally.assert_shares(0.9, 0.0);
}

/// So many coins are tossed in turn, and each is read again afterwards. The goal is that all show heads.
fn coins(count: usize, start: &str) -> String {
    let variables: String = (0..count).map(|at| format!("c{at} : [0..1];\n")).collect();
    let toss = |at: usize| format!("[] pc={at} -> 0.5 : (c{at}'=1) & (pc'=pc+1) + 0.5 : (c{at}'=0) & (pc'=pc+1);\n");
    let heads: Vec<String> = (0..count).map(|at| format!("c{at}=1")).collect();
    format!(
        "dtmc\nmodule m pc : [0..{count}];\n{variables}{}endmodule\ninit {start} endinit\nlabel \"goal\" = pc={count} & {};\n",
        (0..count).map(toss).collect::<String>(),
        heads.join(" & ")
    )
}

fn report_of(text: &str, property: &str, options: &Options) -> Report {
    reduce(input(text).with_properties(property).unwrap(), options).unwrap().report().clone()
}

#[test]
fn initial_states_need_not_be_listed() {
    let read = || input(coins(70, "pc=0")).with_properties(r#"filter(max, P=? [F "goal"], "init")"#).unwrap();
    let reduction = reduce(read(), &symbolic()).unwrap();
    // Each of the 2^70 values of the coins occurs with each value of the counter.
    assert_eq!(reduction.report().found, [format!("{} states in decision diagrams", 71u128 << 70)]);
    assert_eq!(value(reduction.model(), "goal", REACH), finite(&format!("1/{}", 1u128 << 70)));

    let refusal = reduce(read(), &options(|it| it.strategy = Strategy::Plain)).err().unwrap();
    assert_eq!(refusal.kind(), ErrorKind::Limit);
}

#[test]
fn silent_steps_are_removed_before_the_blocks_are_listed() {
    let listed = |text: &str, property: &str, equivalence| {
        let options = options(|it| (it.strategy, it.equivalence) = (Strategy::Symbolic, Some(equivalence)));
        report_of(text, property, &options).input.states
    };
    let chain = "dtmc\nmodule m x : [0..50]; [] x<50 -> (x'=x+1); endmodule";
    let cycle = "dtmc\nmodule m x : [0..50]; [] x<49 -> (x'=x+1); [pay] x=49 -> 0.5 : (x'=0) + 0.5 : (x'=50); endmodule\n\
                 rewards \"r\" [pay] true : 1; endrewards";
    let walk = "dtmc\nmodule m x : [0..50]; [] x<50 -> 0.5 : (x'=x+1) + 0.5 : (x'=max(x-1,0)); endmodule";
    for (text, property) in [(chain, "P=? [F x=50]"), (cycle, r#"R{"r"}=? [F x=50]"#), (walk, "P=? [F x=50]")] {
        assert_eq!(listed(text, property, Equivalence::Strong), 51, "{text}");
        assert_eq!(listed(text, property, Equivalence::Weak), 2, "{text}");
    }
}

#[test]
fn what_diagrams_cannot_hold_is_left_to_the_search() {
    let real = model(
        "dtmc",
        json!([variable("x", "real", 0)]),
        json!([step(op("x", "<", 2), json!({"x": op("x", "+", 0.5)}))]),
    );
    assert_eq!(report_of(&real.to_string(), "P=? [F x=2]", &symbolic()).strategy, Strategy::Pruned);

    let text = coins(4, "pc=0 & c0=0");
    let limits: [fn(&mut Options); 2] =
        [|it| it.tuning.symbolic.max_outcomes = 7, |it| it.tuning.symbolic.max_variable_bits = 2];
    for limit in limits {
        let mut options = symbolic();
        assert_eq!(report_of(&text, r#"P=? [F "goal"]"#, &options).strategy, Strategy::Symbolic);
        limit(&mut options);
        assert_eq!(report_of(&text, r#"P=? [F "goal"]"#, &options).strategy, Strategy::Pruned);
    }
}

#[test]
fn the_user_hears_why_diagrams_were_not_used() {
    let folder = Folder::with("m.prism", coins(4, "pc=0"));
    folder.run("m.prism out.drn --strategy symbolic --map map.csv").expect(0, &["not used: the input's own states"]);
    folder.run("out.drn again.drn --strategy symbolic").expect(0, &["not used: the input is explicit"]);
    folder.write("wide.prism", "dtmc module m x : [0..1000000] init 900000; [] x>0 -> (x'=0); endmodule");
    folder.run("wide.prism out.drn --strategy symbolic").expect(0, &["not used: a variable takes too many values"]);
}

#[test]
fn slow_diagrams_let_a_search_take_turns() {
    let chain = "dtmc module m x : [0..3000]; [] x<3000 -> (x'=x+1); endmodule";
    let mut options = symbolic();
    assert_eq!(report_of(chain, "P=? [F<=5 x=3000]", &options).strategy, Strategy::Symbolic);
    options.tuning.turns.diagram_work_before_fallback = 0;
    options.tuning.turns.fallback_share = 1.0;
    assert_eq!(report_of(chain, "P=? [F<=5 x=3000]", &options).strategy, Strategy::Pruned);
}

#[test]
fn an_error_that_only_diagrams_reach_is_named() {
    let text = coins_from_tails(40).replace("endmodule", "[] pc=40 & c7=1 & c9=0 -> (c7'=c7+1); endmodule");
    let options = options(|it| it.max_states = Some(1000));
    let error = reduce(input(text).with_properties("P=? [F c0=1 & pc=40]").unwrap(), &options).err().unwrap();
    let message = error.to_string();
    assert_eq!(error.kind(), ErrorKind::Limit);
    assert!(message.contains("line 83") && message.contains("c7=1"), "{message}");
}

#[test]
fn action_names_are_kept_on_request() {
    let text = "mdp\nmodule m s : [0..2]; [left] s=0 -> (s'=1); [right] s=0 -> (s'=2); endmodule";
    let options = options(|it| (it.strategy, it.actions) = (Strategy::Symbolic, true));
    let folder = Folder::new();
    let reduction = reduce(input(text).with_properties("Pmax=? [F s=1]").unwrap(), &options).unwrap();
    reduction.write(folder.path("out.drn"), &Default::default()).unwrap();
    let written = folder.text("out.drn");
    assert!(written.contains("action left") && written.contains("action right"), "{written}");
}

/// Each of 20 automata has two edges for one action, so there are 2^20 ways to pick them.
#[test]
fn edges_that_exclude_each_other_do_not_multiply() {
    let module = |at| {
        format!("module m{at} x{at} : [0..1]; [go] x{at}=0 -> (x{at}'=1); [go] x{at}=1 -> (x{at}'=0); endmodule\n")
    };
    let text = format!("mdp\n{}", (0..20).map(module).collect::<String>());
    assert_eq!(report_of(&text, "Pmax=? [F x3=1]", &symbolic()).strategy, Strategy::Symbolic);
}

#[test]
fn dead_variables_are_reset() {
    let text = "dtmc\nmodule m pc : [0..3]; x : [0..1];
        [] pc=0 -> 0.5 : (x'=0) & (pc'=1) + 0.5 : (x'=1) & (pc'=1);
        [] pc=1 -> (x+1)/4 : (pc'=2) + (3-x)/4 : (pc'=3); endmodule";
    assert_eq!(report_of(text, "P=? [F pc=2]", &symbolic()).found, ["5 states in decision diagrams"]);
}

#[test]
fn each_strategy_but_plain_falls_back_on_diagrams() {
    for strategy in [Strategy::Auto, Strategy::Pruned, Strategy::Compose] {
        let property = r#"filter(max, P=? [F "goal"], "init")"#;
        let report = report_of(&coins(40, "pc=0"), property, &options(|it| it.strategy = strategy));
        assert_eq!(report.strategy, Strategy::Symbolic);
    }
}

/// So many coins are tossed, from one initial state.
fn coins_from_tails(count: usize) -> String {
    let tails: String = (0..count).map(|at| format!(" & c{at}=0")).collect();
    coins(count, &format!("pc=0{tails}"))
}

#[test]
fn diagrams_win_by_their_share_or_their_promise() {
    let wins = |share: f64, change: fn(&mut Options)| {
        let mut options = options(|it| it.tuning.pruning.last_sample = 0);
        options.tuning.symbolic.liveness_work = 0;
        options.tuning.turns.first_clock = 8;
        options.tuning.turns.work_before_diagrams = 0;
        options.tuning.turns.diagram_share = share;
        change(&mut options);
        report_of(&coins_from_tails(14), r#"P=? [F "goal"]"#, &options).strategy == Strategy::Symbolic
    };
    assert!(wins(1.0, |_| {}));
    assert!(!wins(1.0, |it| it.tuning.turns.work_before_diagrams = 1 << 30));

    let never_more: fn(&mut Options) = |it| it.tuning.turns.promising_diagram_share = 0.0;
    let mut shares = (1..40).map(|power| 0.85f64.powi(power));
    let too_small = shares.find(|&share| !wins(share, never_more)).expect("diagrams need some work");
    assert!(wins(too_small, |it| it.tuning.turns.min_promising_states = 1000.0));
}

#[test]
fn diagrams_that_nobody_has_asked_for_give_up() {
    let run = |strategy| {
        let mut options = options(|it| (it.strategy, it.max_states) = (strategy, Some(50)));
        options.tuning.turns.min_diagram_patience = 0;
        reduce(input(coins_from_tails(12)).with_properties(r#"P=? [F "goal"]"#).unwrap(), &options)
    };
    assert!(run(Strategy::Symbolic).is_ok());
    assert!(run(Strategy::Auto).err().unwrap().summary().contains("--strategy symbolic"));
}

#[test]
fn the_bytes_do_not_depend_on_the_threads() {
    let folder = Folder::with("m.prism", fixture("fleet.prism"));
    let [one, three] = [1, 3].map(|threads| {
        folder
            .run(&format!("m.prism out.drn --strategy symbolic --threads {threads}"))
            .expect(0, &["decision diagrams"]);
        folder.bytes("out.drn")
    });
    assert!(one == three);
}

#[test]
#[cfg(target_os = "linux")]
fn numbers_that_no_state_has_do_not_exhaust_the_memory() {
    // Only a diagonal is reachable, and the whole square has 1.8 million long numbers.
    let text = "dtmc module m x : [0..450]; y : [0..4000];
        [] x<450 -> pow(0.99,x)*(y+1)/4001 : (x'=x+1) & (y'=min(y+2,4000)) + 1-pow(0.99,x)*(y+1)/4001 : (x'=450);
        endmodule";
    let run = "ulimit -v 600000; jani-reduce m.prism out.drn --prop 'P=? [F x=5]' --strategy symbolic --threads 1";
    Folder::with("m.prism", text).shell(run).expect(0, &["pruned"]);
}
