//! The explorer against its slow twin, an interpreter, on models with enough states for the memos to be used.

use std::fmt::Write;

use fastrand::Rng;
use indexmap::IndexSet;
use jani_reduce::{Equivalence, Strategy, compare};

use crate::support::*;

/// With this many states, the memos are in use for most of the search.
const LARGE: usize = 5000;

/// The first module has `a` and `c`, the second `b` and `d`.
type State = [i64; 4];
type Guard = (&'static str, fn(State) -> bool);
/// The text, the variable, and its new value.
type Update = (&'static str, usize, fn(State) -> i64);

const GUARDS: [Guard; 10] = [
    ("true", |_| true),
    ("a<17", |[a, ..]| a < 17),
    ("a!=5", |[a, ..]| a != 5),
    ("b>=3", |[_, b, ..]| b >= 3),
    ("(b=0 | b>20)", |[_, b, ..]| b == 0 || b > 20),
    ("a<b", |[a, b, ..]| a < b),
    ("a+b!=d+9", |[a, b, _, d]| a + b != d + 9),
    ("c!=1", |[_, _, c, _]| c != 1),
    ("(c=0 ? d>2 : a>8)", |[a, _, c, d]| if c == 0 { d > 2 } else { a > 8 }),
    ("a/2>d", |[a, _, _, d]| a > 2 * d),
];
const UPDATES: [[Update; 4]; 2] = [
    [
        ("(a'=min(29, a+1))", 0, |[a, ..]| (a + 1).min(29)),
        ("(a'=4)", 0, |_| 4),
        ("(c'=mod(c+1, 3))", 2, |[_, _, c, _]| (c + 1) % 3),
        ("(c'=mod(b, 3))", 2, |[_, b, ..]| b % 3),
    ],
    [
        ("(b'=min(29, b+1))", 1, |[_, b, ..]| (b + 1).min(29)),
        ("(d'=0)", 3, |_| 0),
        ("(d'=mod(d+1, 6))", 3, |[.., d]| (d + 1) % 6),
        ("(b'=a)", 1, |[a, ..]| a),
    ],
];

/// It takes its first update with the probability (c+1)/4.
struct Command {
    joint: bool,
    guards: [Guard; 2],
    updates: [Update; 2],
}

fn commands(rng: &mut Rng, module: usize) -> Vec<Command> {
    let [count, _, turn, _] = UPDATES[module];
    let mut command = |joint| Command {
        joint,
        guards: [(); 2].map(|()| GUARDS[rng.usize(..GUARDS.len())]),
        updates: [(); 2].map(|()| UPDATES[module][rng.usize(..4)]),
    };
    let roam = Command { joint: false, guards: [GUARDS[0]; 2], updates: [count, turn] };
    vec![roam, command(false), command(true), command(true)]
}

fn program(modules: &[Vec<Command>; 2]) -> String {
    let line = |Command { joint, guards: [g, h], updates: [u, v] }: &Command| {
        format!("[{}] {} & {} -> (c+1)/4 : {} + (3-c)/4 : {};\n", if *joint { "both" } else { "" }, g.0, h.0, u.0, v.0)
    };
    let [first, second] = modules.each_ref().map(|commands| commands.iter().map(line).collect::<String>());
    format!(
        "mdp\nmodule m a : [0..29]; c : [0..2];\n{first}endmodule\nmodule n b : [0..29]; d : [0..5];\n{second}endmodule\n\
         label \"odd\" = mod(a+b+c+d, 2)=1;\nrewards \"r\" [both] true : d; [] b>25 : 1; endrewards\n"
    )
}

/// The same model in DRN.
fn interpret(modules: &[Vec<Command>; 2]) -> String {
    let (mut states, mut body, mut next) = (IndexSet::from([[0; 4]]), String::new(), 0);
    while let Some(&state @ [a, b, c, d]) = states.get_index(next) {
        let enabled = |module: usize, joint: bool| {
            modules[module].iter().filter(move |it| it.joint == joint && it.guards.iter().all(|guard| guard.1(state)))
        };
        let alone = enabled(0, false).chain(enabled(1, false)).map(|command| vec![command]);
        let together = enabled(0, true).flat_map(|first| enabled(1, true).map(move |second| vec![first, second]));
        let labels =
            format!("{}{}", if next == 0 { " init" } else { "" }, if (a + b + c + d) % 2 == 1 { " odd" } else { "" });
        writeln!(body, "state {next} [0]{labels}").unwrap();
        for (number, step) in alone.chain(together).enumerate() {
            writeln!(body, "action {number} [{}]", if step.len() == 2 { d } else { (b > 25).into() }).unwrap();
            for picks in 0..1 << step.len() {
                let (mut target, mut weight) = (state, 1);
                for (at, command) in step.iter().enumerate() {
                    let (_, variable, value) = command.updates[picks >> at & 1];
                    target[variable] = value(state);
                    weight *= if picks >> at & 1 == 0 { c + 1 } else { 3 - c };
                }
                writeln!(body, "{} : {weight}/{}", states.insert_full(target).0, 1 << (2 * step.len())).unwrap();
            }
        }
        next += 1;
    }
    format!("@type: MDP\n@parameters\n\n@reward_models\nr\n@nr_states\n{next}\n@model\n{body}")
}

#[test]
fn the_explorer_builds_what_an_interpreter_builds() {
    let mut large_cases = 0;
    for seed in seeds(8) {
        let mut rng = Rng::with_seed(seed);
        let modules = [0, 1].map(|module| commands(&mut rng, module));
        let read = |text: String| input(text).with_properties(r#"R{"r"}max=? [C<=9]; Pmin=? [X "odd"]"#).unwrap();
        let strong = options(|it| (it.strategy, it.equivalence) = (Strategy::Plain, Some(Equivalence::Strong)));
        let interpreted = interpret(&modules);
        large_cases += u64::from(interpreted.contains(&format!("state {LARGE} ")));
        let verdict = compare(read(program(&modules)), read(interpreted), &strong).unwrap();
        assert!(verdict.is_equivalent(), "seed {seed}: {}", verdict.difference.unwrap());
    }
    assert!(2 * large_cases > seeds(8).end, "only {large_cases} cases were large");
}
