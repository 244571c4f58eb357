//! Generated models, with one command, reward item or disjunct per state. Each table is compared with trying its
//! entries one by one.

use fastrand::Rng;
use jani_reduce::{Model, Rational};

use crate::support::*;

/// The values of x and y lie below this. With the Boolean b, a state's number is 2 * (SIDE * x + y) + b.
const SIDE: i64 = 16;
const STATES: i64 = 2 * SIDE * SIDE;

#[derive(Clone, Copy)]
struct State {
    x: i64,
    y: i64,
    b: bool,
}

fn state(number: i64) -> State {
    State { x: number / 2 / SIDE, y: number / 2 % SIDE, b: number % 2 == 1 }
}

/// A condition as text, and the slow twin that evaluates it.
struct Guard {
    text: String,
    holds: Box<dyn Fn(State) -> bool>,
}

fn guard(text: String, holds: impl Fn(State) -> bool + 'static) -> Guard {
    Guard { text, holds: Box::new(holds) }
}

fn random_guard(rng: &mut Rng) -> Guard {
    let (i, j, width) = (rng.i64(0..SIDE), rng.i64(0..SIDE), rng.i64(0..3));
    match rng.u8(..40) {
        0 => guard(format!("x+y={i} & x-y>={width}"), move |it| it.x + it.y == i && it.x - it.y >= width),
        1 => guard(format!("y={j} & !b & x!={i} & x<3"), move |it| it.y == j && !it.b && it.x != i && it.x < 3),
        // The first disjunct keeps the second from a fault.
        2 => guard(format!("y={j} & (x=0 | mod(7,x)=3)"), move |it| it.y == j && (it.x == 0 || 7 % it.x == 3)),
        3..8 => guard(format!("x>={i} & x<={i}+{width} & {j}=y & b"), move |it| {
            (i..=i + width).contains(&it.x) && it.y == j && it.b
        }),
        8..12 => guard(format!("b=false & y={j} & (x={i} | x={j})"), move |it| {
            !it.b && it.y == j && (it.x == i || it.x == j)
        }),
        12..16 => {
            let (left, right) = (random_guard(rng), random_guard(rng));
            guard(format!("{} | {}", left.text, right.text), move |it| (left.holds)(it) || (right.holds)(it))
        }
        16..28 => guard(format!("x={i} & y={j} & b"), move |it| it.x == i && it.y == j && it.b),
        _ => guard(format!("!b & y={j}.0 & x={i}"), move |it| it.x == i && it.y == j && !it.b),
    }
}

fn random_guards(rng: &mut Rng, count: usize) -> Vec<Guard> {
    (0..count).map(|_| random_guard(rng)).collect()
}

fn joined(guards: &[Guard], separator: &str, part: impl Fn(usize, &str) -> String) -> String {
    let parts: Vec<String> = guards.iter().enumerate().map(|(at, guard)| part(at, &guard.text)).collect();
    parts.join(separator)
}

/// The positions of the guards that hold in a state.
fn holding(guards: &[Guard], number: i64) -> impl Iterator<Item = i64> {
    (0..).zip(guards).filter(move |(_, guard)| (guard.holds)(state(number))).map(|(at, _)| at)
}

/// A model in which every state is initial, so that each has its own number.
fn on_all_states(commands: &str, rest: &str) -> Model {
    let variables = format!("x : [0..{0}]; y : [0..{0}]; b : bool;", SIDE - 1);
    converted(input(format!("mdp module m {variables} {commands} endmodule init true endinit {rest}")))
}

#[test]
fn labels_sums_and_chains_have_the_values_of_their_entries() {
    for seed in seeds(3) {
        let guards = random_guards(&mut Rng::with_seed(seed), 300);
        let any = joined(&guards, " | ", |_, guard| guard.into());
        let items = joined(&guards, " ", |at, guard| format!("{guard} : {at}/{};", 1 + at % 2));
        let sum = joined(&guards, " - ", |at, guard| format!("({guard} ? {at} : 0)"));
        let chain = joined(&guards, " ", |at, guard| format!("{guard} ? {at} :"));
        let steps: String = (0..STATES).map(|at| format!("x<{} ? {at} : ", at / SIDE)).collect();
        let indicators = joined(&guards, " + ", |_, guard| format!("({guard} ? 1 : 0)"));
        let model = on_all_states(
            "[] true -> true;",
            &format!(
                "label \"any\" = {any}; label \"none\" = !({any}); rewards \"items\" {items} true : y; endrewards
                rewards \"sum\" true : 90000 - {sum}; endrewards rewards \"chain\" true : {chain} 1000+x; endrewards
                rewards \"steps\" true : {steps} 0; endrewards rewards \"count\" true : {indicators}; endrewards"
            ),
        );
        for number in 0..STATES {
            let State { x, y, .. } = state(number);
            let held: Vec<i64> = holding(&guards, number).collect();
            let halves: i64 = held.iter().map(|at| at * (2 - at % 2)).sum();
            let expected = [
                Rational::new(halves + 2 * y, 2),
                (90000 - held.iter().sum::<i64>()).into(),
                held.first().copied().unwrap_or(1000 + x).into(),
                ((x + 1) * SIDE).into(),
                (held.len() as i64).into(),
            ];
            assert_eq!(model.state_rewards(number as usize), expected, "seed {seed}, state {number}");
            assert_eq!(model.labels(number as usize), [if held.is_empty() { "none" } else { "any" }], "seed {seed}");
        }
    }
}

#[test]
fn each_command_is_enabled_by_its_guard_and_earns_its_entries_of_a_large_table() {
    for seed in seeds(2) {
        let mut rng = Rng::with_seed(seed);
        let (enabling, earning, listed) =
            (random_guards(&mut rng, 500), random_guards(&mut rng, 300), random_guards(&mut rng, 300));
        let mut commands = joined(&enabling, " ", |at, guard| match at % 3 {
            0 => format!("[go] !listed & ({guard}) -> true;"),
            _ => format!("[go] {guard} -> true;"),
        });
        commands += &format!("[go] {} -> true;", joined(&listed, " | ", |_, guard| guard.into()));
        let items = joined(&earning, " ", |at, guard| format!("[go] {guard} : {at};")) + "[go] listed : 1000;";
        let formula = joined(&listed, " | ", |_, guard| guard.into());
        let model = on_all_states(&commands, &format!("formula listed = {formula}; rewards {items} endrewards"));
        for number in 0..STATES {
            let is_listed = holding(&listed, number).next().is_some();
            let moves = holding(&enabling, number).filter(|at| at % 3 != 0 || !is_listed).count();
            let earned: i64 = holding(&earning, number).sum::<i64>() + 1000 * i64::from(is_listed);
            let found: Vec<_> = model.choices(number as usize).into_iter().map(|choice| choice.rewards).collect();
            assert_eq!(found, vec![[Rational::from(earned)]; moves + usize::from(is_listed)], "seed {seed}, {number}");
        }
    }
}

#[test]
fn the_initial_states_are_those_that_trying_every_state_finds() {
    let mut checked = 0;
    for seed in seeds(100) {
        let mut rng = Rng::with_seed(seed);
        let (k, m) = (rng.i64(-3..20), rng.i64(1..4));
        let linear = match rng.u8(..7) {
            0 => guard(format!("x+y+(b?3:0)={k}"), move |it| it.x + it.y + 3 * i64::from(it.b) == k),
            1 => guard(format!("x-y>{k}-(b?0:9)"), move |it| it.x - it.y > k - 9 * i64::from(!it.b)),
            2 => guard(format!("x=y & b=(x<{k})"), move |it| it.x == it.y && it.b == (it.x < k)),
            3 => guard(format!("x*(y-5)<={k} & y!=0"), move |it| it.x * (it.y - 5) <= k && it.y != 0),
            4 => guard(format!("mod(x-3,{m}+2)+min(x,y)<{k}"), move |it| {
                (it.x - 3).rem_euclid(m + 2) + it.x.min(it.y) < k
            }),
            5 => guard(format!("max(x,y)!=x+{m} & x!=15"), move |it| it.x.max(it.y) != it.x + m && it.x != 15),
            _ => guard("true".into(), |_| true),
        };
        let listed = if seed % 2 == 0 { random_guards(&mut rng, 100) } else { vec![guard("true".into(), |_| true)] };
        let is_initial = |&number: &i64| (linear.holds)(state(number)) && holding(&listed, number).next().is_some();
        let expected: Vec<Vec<Rational>> = (0..STATES).filter(is_initial).map(|number| vec![number.into()]).collect();
        if expected.is_empty() {
            continue;
        }
        let model = converted(input(format!(
            "mdp module m x : [0..15]; y : [0..15]; b : bool; [] true -> true; endmodule init {} & ({}) endinit
            rewards true : 32*x + 2*y + (b?1:0); endrewards",
            linear.text,
            joined(&listed, " | ", |_, guard| guard.into())
        )));
        let found: Vec<_> = (0..model.size().states).map(|state| model.state_rewards(state)).collect();
        assert_eq!(found, expected, "seed {seed}");
        checked += 1;
    }
    assert!(checked >= 60, "{checked}");
}

#[test]
fn few_initial_states_are_found_among_very_many() {
    let each = |part: &dyn Fn(usize) -> String, separator| (0..60).map(part).collect::<Vec<_>>().join(separator);
    let counters = each(&|at| format!("v{at} : [0..1000000000];"), " ");
    for (variables, condition, count) in [
        (&counters, each(&|at| format!("v{at}"), "+") + "=1", 60),
        (&counters, each(&|at| format!("v{at}=v59"), " & ") + " & v59<3", 3),
        (&each(&|at| format!("b{at} : bool;"), " "), each(&|at| format!("(b{at}?0:1)"), "+") + "<=1", 61),
        (&"x : int; y : int;".into(), "x=y+1 & y>=0 & y<5".into(), 5),
    ] {
        let model = converted(input(format!("mdp module m {variables} endmodule init {condition} endinit")));
        assert_eq!(model.initial_states().len(), count, "{condition}");
    }
}

#[test]
fn a_chain_of_copies_renames_through_all_its_links() {
    let copies: String = (1..3000).map(|at| format!("module m{at} = m{0} [x{0}=x{at}] endmodule ", at - 1)).collect();
    let model = converted(input(format!(
        "dtmc formula off = !x0; module m0 x0 : bool; [t] off -> (x0'=true); endmodule {copies} label \"end\" = x2999;"
    )));
    assert_eq!((model.size().states, model.labels(1)), (2, vec!["end"]));
}

#[cfg(target_os = "linux")]
#[test]
fn a_file_beyond_the_memory_is_refused_by_its_size() {
    let commands = "[]s=0->1:(s'=0)+1:(s'=1);\n".repeat(600_000);
    let folder = Folder::with("m.prism", format!("ctmc module m s : [0..1]; {commands} endmodule"));
    folder
        .shell("ulimit -v 600000; jani-reduce m.prism o.umb --threads 1")
        .expect(3, &["m.prism", "has 15 MB of text"]);
}
