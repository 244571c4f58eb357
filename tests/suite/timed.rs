//! Timed automata: values beside a plain digital-clocks semantics, and what is refused.

use std::collections::HashMap;

use fastrand::Rng;
use jani_reduce::{Checker, Model, Options, Result, Strategy, reduce};
use serde_json::{Value, json};

use crate::support::*;

const STRATEGIES: [Strategy; 4] = [Strategy::Auto, Strategy::Plain, Strategy::Pruned, Strategy::Compose];

/// A reward, and each target with its probability.
type Step = (f64, Vec<(usize, f64)>);

struct Mdp {
    start: usize,
    steps: Vec<Vec<Step>>,
    goals: Vec<bool>,
}

impl Mdp {
    /// The model has the goal as its only label, and at most one reward.
    fn of(model: &Model) -> Self {
        let states = 0..model.size().states;
        let step = |state: usize, choice: &jani_reduce::Choice| {
            let reward = model.state_rewards(state).iter().chain(&choice.rewards).map(|it| it.to_f64()).sum();
            (reward, choice.branches.iter().map(|(target, weight)| (*target, weight.to_f64())).collect())
        };
        let steps = states.clone().map(|state| model.choices(state).iter().map(|it| step(state, it)).collect());
        let goals = states.map(|state| !model.labels(state).is_empty()).collect();
        Self { start: model.initial_states()[0], steps: steps.collect(), goals }
    }

    /// By value iteration from below: the probability of the goal, or the reward up to it.
    fn value(&self, maximise: bool, sums_rewards: bool) -> f64 {
        let at_goal = if sums_rewards { 0.0 } else { 1.0 };
        let mut values: Vec<f64> = self.goals.iter().map(|&is_goal| if is_goal { at_goal } else { 0.0 }).collect();
        let mut change = f64::INFINITY;
        while change > 1e-12 {
            change = 0.0;
            for state in (0..values.len()).rev().filter(|&state| !self.goals[state]) {
                let outcomes = self.steps[state].iter().map(|(reward, branches)| {
                    let later: f64 = branches.iter().map(|&(target, weight)| weight * values[target]).sum();
                    if sums_rewards { reward + later } else { later }
                });
                let best = outcomes.reduce(if maximise { f64::max } else { f64::min }).unwrap_or(0.0);
                change = change.max(best - values[state]);
                values[state] = best;
            }
        }
        values[self.start]
    }
}

fn attempt(text: &str, property: &str, options: &Options) -> Result<Model> {
    let mut input = input(text);
    if !property.is_empty() {
        input = input.with_properties(property)?;
    }
    reduce(input, options).map(|reduction| reduction.into_model())
}

fn answer(text: &str, property: &str, strategy: Strategy) -> f64 {
    let model = attempt(text, property, &options(|it| it.strategy = strategy)).unwrap();
    Mdp::of(&model).value(property.contains("max"), !property.starts_with('P'))
}

#[track_caller]
fn assert_answer(text: &str, property: &str, wanted: f64) {
    for strategy in STRATEGIES {
        let found = answer(text, property, strategy);
        assert!((found - wanted).abs() < 1e-6, "{property} is {found}, not {wanted}, under {strategy} in\n{text}");
    }
}

#[track_caller]
fn assert_refused(text: &str, property: &str, phrases: &[&str]) {
    for strategy in STRATEGIES {
        let Err(error) = attempt(text, property, &options(|it| it.strategy = strategy)) else {
            panic!("{property} is accepted under {strategy} in\n{text}")
        };
        let message = error.to_string();
        assert!(phrases.iter().all(|phrase| message.contains(phrase)), "{phrases:?} under {strategy}: {message}");
    }
}

const LOCATIONS: usize = 3;
/// Above every number that a generated clock is compared with.
const CEILING: u32 = 13;

struct Command {
    location: usize,
    is_shared: bool,
    earliest: u32,
    latest: u32,
    /// Equally likely: a location, and perhaps a new value of the clock.
    outcomes: [(usize, Option<u32>); 2],
}

struct Automaton {
    invariants: [Option<u32>; LOCATIONS],
    commands: Vec<Command>,
}

fn random_automaton(rng: &mut Rng, unit: u32) -> Automaton {
    let invariants = [(); LOCATIONS].map(|()| (rng.u8(..6) > 0).then(|| unit * rng.u32(1..4)));
    let mut commands = Vec::new();
    for position in 0..LOCATIONS + 2 {
        let outcomes = [(); 2].map(|()| {
            let reset = [None, Some(unit), Some(0), Some(0), Some(0)][rng.usize(..5)];
            (rng.usize(..LOCATIONS), reset)
        });
        let is_extra = position >= LOCATIONS;
        commands.push(Command {
            location: if is_extra { rng.usize(..LOCATIONS) } else { position },
            is_shared: position == LOCATIONS,
            earliest: unit * rng.u32(..3),
            latest: unit * if is_extra { rng.u32(1..4) } else { 4 },
            outcomes,
        });
    }
    Automaton { invariants, commands }
}

fn text_of(automata: &[Automaton; 2]) -> String {
    let mut text = String::from("pta\n");
    for (id, automaton) in automata.iter().enumerate() {
        text += &format!("module m{id}\ns{id} : [0..2]; x{id} : clock;\ninvariant true");
        for (location, bound) in automaton.invariants.iter().enumerate() {
            text.extend(bound.map(|bound| format!(" & (s{id}={location} => x{id}<={bound})")));
        }
        text += " endinvariant\n";
        for Command { location, is_shared, earliest, latest, outcomes } in &automaton.commands {
            let [first, second] = outcomes.map(|(target, reset)| {
                let reset = reset.map_or(String::new(), |value| format!(" & (x{id}'={value})"));
                format!("0.5 : (s{id}'={target}){reset}")
            });
            let action = if *is_shared { "meet" } else { "" };
            text += &format!(
                "[{action}] s{id}={location} & !(x{id}<{earliest}) & {latest}>=x{id} -> {first} + {second};\n"
            );
        }
        text += "endmodule\n";
    }
    text + "label \"goal\" = s0=2 & s1>0;\nrewards s1=0 : 3; true : 1; [meet] true : 5; endrewards\n"
}

/// Each automaton's location and clock, and the time up to just past the deadline.
type State = ([(usize, u32); 2], u32);

/// The steps of a state, with time passing in ones and nothing scaled.
fn plain_steps(automata: &[Automaton; 2], (locals, time): State, last_time: u32) -> Vec<(f64, Vec<State>)> {
    let enabled = |id: usize, is_shared: bool| {
        let (location, clock) = locals[id];
        let fits = move |it: &&Command| {
            it.location == location && it.is_shared == is_shared && (it.earliest..=it.latest).contains(&clock)
        };
        let commands = automata[id].commands.iter().filter(fits);
        commands.map(move |it| it.outcomes.map(|(target, reset)| (target, reset.unwrap_or(clock))))
    };
    let mut steps = Vec::new();
    steps.extend(enabled(0, false).map(|own| (0.0, own.map(|it| ([it, locals[1]], time)).to_vec())));
    steps.extend(enabled(1, false).map(|own| (0.0, own.map(|it| ([locals[0], it], time)).to_vec())));
    for first in enabled(0, true) {
        for second in enabled(1, true) {
            steps.push((5.0, first.iter().flat_map(|&one| second.map(|other| ([one, other], time))).collect()));
        }
    }
    if (0..2).all(|id| automata[id].invariants[locals[id].0].is_none_or(|bound| locals[id].1 < bound)) {
        let later = locals.map(|(location, clock)| (location, CEILING.min(clock + 1)));
        steps.push((if locals[1].0 == 0 { 4.0 } else { 1.0 }, vec![(later, last_time.min(time + 1))]));
    }
    steps
}

/// `None` if there is a timelock.
fn plain_semantics(automata: &[Automaton; 2], deadline: Option<u32>) -> Option<Mdp> {
    let mut states: Vec<State> = vec![([(0, 0); 2], 0)];
    let mut ids = HashMap::from([(states[0], 0)]);
    let mut mdp = Mdp { start: 0, steps: Vec::new(), goals: Vec::new() };
    while let Some(&state) = states.get(mdp.steps.len()) {
        let mut steps = Vec::new();
        for (reward, targets) in plain_steps(automata, state, deadline.map_or(0, |deadline| deadline + 1)) {
            let mut branches = Vec::new();
            for &target in &targets {
                let id = *ids.entry(target).or_insert_with(|| {
                    states.push(target);
                    states.len() - 1
                });
                branches.push((id, 1.0 / targets.len() as f64));
            }
            steps.push((reward, branches));
        }
        if steps.is_empty() {
            return None;
        }
        mdp.steps.push(steps);
        let ([first, second], time) = state;
        mdp.goals.push(first.0 == 2 && second.0 > 0 && deadline.is_none_or(|deadline| time <= deadline));
    }
    Some(mdp)
}

#[test]
fn values_and_timelocks_are_those_of_unscaled_digital_clocks() {
    let (mut timelocks, mut probabilities, mut rewards) = (0, 0, 0);
    for seed in seeds(120) {
        let mut rng = Rng::with_seed(seed);
        let unit = rng.u32(1..4);
        let automata = [(); 2].map(|()| random_automaton(&mut rng, unit));
        let text = text_of(&automata);
        let Some(unbounded) = plain_semantics(&automata, None) else {
            assert_refused(&text, "Pmax=? [F \"goal\"]", &["timelock", "in the state ("]);
            timelocks += 1;
            continue;
        };
        let deadline = rng.u32(..4 * unit);
        let bounded = plain_semantics(&automata, Some(deadline)).unwrap();
        for (optimum, maximise) in [("min", false), ("max", true)] {
            assert_answer(&text, &format!("P{optimum}=? [F \"goal\"]"), unbounded.value(maximise, false));
            assert_answer(&text, &format!("P{optimum}=? [F<={deadline} \"goal\"]"), bounded.value(maximise, false));
        }
        probabilities += 1;
        if unbounded.value(false, false) > 1.0 - 1e-8 {
            assert_answer(&text, "Rmin=? [F \"goal\"]", unbounded.value(false, true));
            assert_answer(&text, "Rmax=? [F \"goal\"]", unbounded.value(true, true));
            rewards += 1;
        }
    }
    assert!(timelocks >= 10 && probabilities >= 10 && rewards >= 1, "{timelocks}, {probabilities}, {rewards}");
}

fn parcel_with(old: &str, new: &str) -> String {
    let text = fixture("parcel.prism");
    assert!(text.contains(old), "{old}");
    text.replace(old, new)
}

const DELIVERY: &str = "Pmax=? [F<=100 \"delivered\"]";

#[test]
fn the_parcel_has_the_values_that_one_computes_by_hand() {
    for text in [fixture("parcel.prism"), parcel_with("\npta", "\nmdp"), parcel_with("\npta", "")] {
        assert_answer(&text, "Pmin=? [F<=120 \"delivered\"]", 0.84);
        assert_answer(&text, "Pmin=? [F<=119.5 \"delivered\"]", 0.6);
        assert_answer(&text, "Pmax=? [F<=99 \"delivered\"]", 0.6);
        assert_answer(&text, DELIVERY, 0.84);
        assert_answer(&text, "Tmax=? [F \"delivered\"]", 90.0);
        assert_answer(&text, "Rmin=? [F \"delivered\"]", 20.0);
    }
}

#[test]
fn a_constraint_counts_with_its_polarity() {
    for closed in ["!(x<20)", "20<=x", "(x<20 => false)", "(place=0 ? x>=20 : x=0)", "!(x!=20 & x<25)", "x>=20+place"] {
        assert_answer(&parcel_with("x>=20", closed), DELIVERY, 0.84);
    }
    let mixed = ["(x>=20 <=> true)", "(x>=20) != false", "(x>=20 ? true : false)"];
    for strict in ["x>20", "20<x", "x!=20", "!(x<=20)", "!(x=20)", "(x<=20 => false)"].into_iter().chain(mixed) {
        assert_refused(&parcel_with("x>=20", strict), DELIVERY, &["line 9", "strict"]);
    }
    assert_refused(&parcel_with("x<=30", "x<30"), DELIVERY, &["line 8", "strict"]);
}

#[test]
fn other_uses_of_a_clock_are_refused_with_their_line() {
    let two_clocks = parcel_with("x : clock;", "x : clock; y : clock; n : int;");
    for (old, new, phrase) in [
        ("x>=20", "x>=y", "diagonal"),
        ("x>=20", "x-y>=20", "diagonal"),
        ("x>=20", "2*x>=20", "computes with a clock"),
        ("x>=20", "x>=n", "no bounded integer"),
        ("(place'=1) & (x'=0)", "(place'=1) & (x'=y)", "reads a clock"),
        ("(place'=1) & (x'=0)", "(place'=1) & (x'=-10)", "negative"),
        ("0.6 :", "(x>=25 ? 0.6 : 0.6) :", "a probability reads a clock"),
    ] {
        assert_refused(&two_clocks.replace(old, new), DELIVERY, &["line 9", phrase]);
    }
    assert_refused(&parcel_with("place=0 : 0.5", "x<=10 : 0.5"), "Rmin=? [F \"delivered\"]", &["depends on a clock"]);
}

#[test]
fn properties_outside_the_theorem_are_refused_by_name() {
    for (property, phrase) in [
        ("Pmax=? [F<100 \"delivered\"]", "strict deadline"),
        ("Pmax=? [F[10,100] \"delivered\"]", "lower bound"),
        ("Pmax=? [X \"delivered\"]", "operator X"),
        ("Pmax=? [F^{steps<=3} \"delivered\"]", "bound on steps"),
        ("Pmax=? [F{\"cost\"}<=3 \"delivered\"]", "bound on a reward"),
        ("Pmax=? [F P>0.5 [F \"delivered\"]]", "nested"),
        ("Pmax=? [G F<=10 \"delivered\"]", "bound inside"),
        ("Rmax=? [C<=100]", "other than up to a goal"),
        ("Smax=? [\"delivered\"]", "long-run"),
        ("filter(min, Pmax=? [F \"delivered\"], place=1)", "filter"),
        ("Pmin=? [F x>=25]", "goal of Pmax"),
        ("Pmax=? [F x>25]", "strict"),
    ] {
        assert_refused(&fixture("parcel.prism"), property, &["line 1", phrase]);
    }
}

#[test]
fn a_clock_in_a_goal_refines_the_unit() {
    let text = fixture("parcel.prism") + "label \"resting\" = place=1 & x=7;";
    assert_answer(&text, "Pmax=? [F<=27 \"resting\"]", 0.4);
    assert_answer(&text, "Pmax=? [F<=26 place=1 & x=7]", 0.0);
    assert_refused(&text, "Pmax=? [F !\"resting\"]", &["strict"]);
}

#[test]
fn time_does_not_jump_a_gap_in_an_invariant() {
    let text = "pta module m done : bool; x : clock; invariant x<=1 | x>=2 endinvariant
        [] x>=2 -> (done'=true); [] x=1 -> (x'=0); endmodule";
    assert_answer(text, "Pmax=? [F done]", 0.0);
}

#[test]
fn a_timelock_is_found_after_the_goal_too() {
    let text = parcel_with("(place=1 => x<=60)", "(place>0 => x<=60)");
    assert_refused(&text, DELIVERY, &["timelock", "place=2", "units of 10"]);
}

#[test]
fn a_clock_is_reset_where_it_is_dead() {
    // Each clock runs on in the location in which nothing reads it.
    let text = "pta module m s : [0..1]; x : clock; y : clock; invariant (s=0 => x<=20) & (s=1 => y<=20) endinvariant
        [] s=0 & x>=1 -> (s'=1) & (y'=0); [] s=1 & y>=1 -> (s'=0) & (x'=0); endmodule";
    let explored = |strategy| {
        let input = input(text).with_properties("Pmin=? [G F s=1]").unwrap();
        reduce(input, &options(|it| it.strategy = strategy)).unwrap().report().input.states
    };
    assert_eq!(explored(Strategy::Pruned), 42);
    assert!(explored(Strategy::Plain) > 400);
}

#[test]
fn a_deadline_is_spelt_for_its_checker() {
    let folder = Folder::with("m.prism", fixture("parcel.prism"));
    folder.write("fixed.props", DELIVERY).write("open.props", "const int T; Pmax=? [F<=T \"delivered\"]");
    for (arguments, spelling) in [
        ("--props fixed.props", "[F \"delivered_in_time\"]"),
        ("--props fixed.props --checker prism", "[F \"delivered_in_time\"]"),
        ("--props fixed.props --checker storm", "{\"time\"}<=100"),
        ("--props open.props", "{\"time\"}<=T"),
    ] {
        folder.run(&format!("m.prism out.umb {arguments}")).expect(0, &[]);
        assert!(folder.text("out.props").contains(spelling), "{arguments}: {}", folder.text("out.props"));
    }
    folder.run("m.prism out.umb --props open.props --checker prism").expect(2, &["open constant", "-c"]);
    let for_storm = options(|it| it.checker = Some(Checker::Storm));
    assert_eq!(attempt(&fixture("parcel.prism"), DELIVERY, &for_storm).unwrap().reward_names(), ["time"]);
}

#[test]
fn a_zeno_cycle_gets_a_warning_where_it_matters() {
    let folder = Folder::with("m.prism", parcel_with("endmodule", "[] place=1 -> true; endmodule"));
    folder.write("least.props", "Pmin=? [F \"delivered\"]").write("most.props", DELIVERY);
    folder.run("m.prism out.umb --props least.props").expect(0, &["no time passes"]);
    folder.run("m.prism out.umb --props least.props --strategy symbolic").expect(0, &["not looked for"]);
    assert!(!folder.run("m.prism out.umb --props most.props").expect(0, &[]).stderr.contains("no time passes"));
}

/// Draws a wait of 2, 4 or 6 at once, and is done when that has passed. Waiting costs 3 per time, and the draw 1.
fn waiter(draw: &Value) -> String {
    let wait = json!({"op": "*", "left": 2, "right": "slots"});
    let range = |upper: i64| json!({"kind": "bounded", "base": "int", "lower-bound": 0, "upper-bound": upper});
    let drawing = json!([{"ref": "slots", "value": draw}, {"ref": "cost", "value": 1}]);
    let automaton = json!({
        "name": "waiter",
        "variables": [{"name": "x", "type": "clock", "initial-value": 0}, {"name": "slots", "type": range(3), "initial-value": 1}],
        "locations": [
            {"name": "start", "time-progress": {"exp": false}},
            {"name": "wait", "time-progress": {"exp": {"op": "≤", "left": "x", "right": wait}},
             "transient-values": [{"ref": "cost", "value": 3}]},
            {"name": "end", "transient-values": [{"ref": "done", "value": true}]}],
        "initial-locations": ["start"],
        "edges": [
            {"location": "start", "destinations": [{"location": "wait", "assignments": drawing}]},
            {"location": "wait", "guard": {"exp": {"op": "≥", "left": "x", "right": wait}}, "destinations": [{"location": "end"}]}]
    });
    let property = |name: &str, values: Value| json!({"name": name, "expression": {"op": "filter", "fun": "values", "states": {"op": "initial"}, "values": values}});
    let expectation = |of: Value, over: &[&str]| json!({"op": "Emax", "exp": of, "accumulate": over, "reach": "done"});
    let properties = [
        property("soon", json!({"op": "Pmax", "exp": {"op": "F", "exp": "done", "time-bounds": {"upper": 5}}})),
        property("time", expectation(json!(1), &["time"])),
        property("steps", expectation(json!(1), &["steps"])),
        property("rent", expectation(json!("cost"), &["time"])),
        property("all", expectation(json!("cost"), &["steps", "time"])),
    ];
    let variables = json!([
        {"name": "done", "type": "bool", "transient": true, "initial-value": false},
        {"name": "cost", "type": "real", "transient": true, "initial-value": 0}]);
    json!({"jani-version": 1, "name": "waiter", "type": "sta", "variables": variables, "properties": properties,
        "automata": [automaton], "system": {"elements": [{"automaton": "waiter"}]}})
    .to_string()
}

#[test]
fn jani_has_draws_deadlines_and_rewards_per_time() {
    for lower in [json!(1), json!("slots")] {
        let text = waiter(&json!({"distribution": "DiscreteUniform", "args": [lower, 3]}));
        for (name, wanted) in [("soon", 2.0 / 3.0), ("time", 4.0), ("steps", 2.0), ("rent", 12.0), ("all", 13.0)] {
            for strategy in STRATEGIES {
                let options = options(|it| (it.strategy, it.properties) = (strategy, vec![name.into()]));
                let found = Mdp::of(&attempt(&text, "", &options).unwrap()).value(true, name != "soon");
                assert!((found - wanted).abs() < 1e-9, "{name} is {found} under {strategy}");
            }
        }
    }
    let folder = Folder::with("m.jani", waiter(&json!({"distribution": "Uniform", "args": [1, 3]})));
    folder.run("m.jani out.umb").expect(2, &["edge 1", "\"Uniform\""]);
}

/// One step, exactly at the time `delay`.
fn alarm(delay: &str) -> String {
    format!(
        "pta module m s : [0..1]; x : clock; invariant s=0 => x<={delay} endinvariant\n\
         [ring] s=0 & x>={delay} -> (s'=1); endmodule\n"
    )
}

#[test]
fn a_tick_earns_a_whole_number_towards_a_deadline() {
    let folder = Folder::with("m.prism", alarm("0.1"));
    folder.write("m.props", "const double T; Pmin=? [F<=0.3 s=1]; Pmin=? [F<=T s=1]");
    folder.run("m.prism out.prism --props m.props --checker storm").expect(0, &["a tick takes 1/10"]);
    assert!(folder.text("out.props").contains("rew{\"scaled_time\"}<=3}"), "{}", folder.text("out.props"));
    assert!(folder.text("out.props").contains("<=(T * 10)}"), "{}", folder.text("out.props"));
    // Storm crashes on a chain if such a goal is out of reach.
    assert!(folder.text("out.prism").contains("\nmdp\n") && folder.text("out.prism").contains(" : 1;"));
}

#[test]
fn timed_automata_are_compared_in_one_unit() {
    let folder = Folder::with("two.prism", alarm("2"));
    folder.write("three.prism", alarm("3")).write("half.prism", alarm("0.5"));
    folder.write("finer.prism", alarm("2").replace("endmodule", "[] x>=1 & x<=0 -> true; endmodule"));
    folder.write("m.props", "Pmax=? [F<=2 s=1]");
    for arguments in ["", "--props m.props"] {
        folder.run(&format!("compare two.prism three.prism {arguments}")).expect(1, &[]);
        folder.run(&format!("compare two.prism finer.prism {arguments}")).expect(0, &[]);
        folder.run(&format!("compare two.prism half.prism {arguments}")).expect(2, &["steps of 1 and of 1/2"]);
    }
    folder.run("two.prism two.aut").expect(0, &[]);
    folder.run("three.prism three.aut").expect(0, &[]);
    folder.run("compare two.aut three.aut").expect(1, &[]);
}

#[test]
fn a_label_that_reads_a_clock_gets_a_warning_or_is_left_out() {
    let folder = Folder::with("m.prism", alarm("2") + "label \"early\" = x<=1; label \"late\" = x>1;");
    folder.run("m.prism out.umb").expect(0, &["`early` reads a clock", "`late` is left out"]);
    folder.run("m.prism out.umb --keep late").expect(2, &["strict"]);
}

#[test]
fn storm_gets_a_further_clock_where_it_cannot_bound_an_operator() {
    let folder = Folder::with("m.prism", alarm("2"));
    folder.write("m.props", "Pmin=? [G<=1 s=0]");
    folder.run("m.prism out.umb --props m.props --checker storm").expect(0, &[]);
    assert!(folder.text("out.props").contains("[G \"s_eq_0_or_late\"]"), "{}", folder.text("out.props"));
    folder.run("m.prism out.umb --props m.props --checker storm --map map.json").expect(2, &["leave out --map"]);
}

#[test]
fn a_zeno_cycle_is_found_beside_one_through_the_goal() {
    let text = "pta module m s : [0..1]; x : clock; invariant x<=1 endinvariant
        [] s=0 -> true; [] true -> (s'=1-s) & (x'=0); endmodule";
    let folder = Folder::with("m.prism", text);
    folder.write("m.props", "Pmin=? [F s=1]");
    folder.run("m.prism out.umb --props m.props").expect(0, &["steps for ever while no time passes"]);
}
