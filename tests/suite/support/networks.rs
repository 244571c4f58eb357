//! Seeded networks in the PRISM language that tempt a shortcut: handshakes, copies, near-copies and rings.

use fastrand::Rng;
use serde_json::{Value, json};

use super::jani::transient;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Topology {
    Handshakes,
    Copies,
    NearCopies,
    Ring,
}

pub struct Network {
    pub text: String,
    pub kind: &'static str,
    pub topology: Topology,
}

fn pick<'a>(rng: &mut Rng, options: &[&'a str]) -> &'a str {
    options[rng.usize(..options.len())]
}

/// Commands over the counter `P`, the observed variable `X` and the scratch variable `T`.
fn commands(rng: &mut Rng, kind: &str, actions: &[String], peers: &[&str]) -> Vec<String> {
    let command = |rng: &mut Rng, source: &str, action: &str| {
        let timed = kind == "ctmc" || kind == "ma" && action.is_empty() && rng.u8(..3) > 0;
        let mut guard = pick(rng, &["", "", "", " & T=1", " & X<2"]).to_owned();
        if !peers.is_empty() && rng.u8(..3) == 0 {
            guard += &format!(
                " & ({})",
                peers.iter().map(|peer| format!("{peer}!=1")).collect::<Vec<_>>().join(pick(rng, &[" & ", " | "]))
            );
        }
        let weights = pick(rng, if timed { &["1", "2", "1 0.5"] } else { &["1", "1", "0.5 0.5", "0.25 0.75"] });
        let updates = weights.split(' ').map(|weight| {
            let sets = pick(
                rng,
                &["", "", " & (X'=0)", " & (X'=1)", " & (X'=min(2, X+1))", " & (T'=1-T)", " & (T'=1) & (X'=T)"],
            );
            format!("{weight} : (P'={}){sets}", pick(rng, &["0", "1", "2", "P", "min(2, P+1)"]))
        });
        let start = if timed && kind == "ma" { "<>".into() } else { format!("[{action}]") };
        format!("{start} {source}{guard} -> {};", updates.collect::<Vec<_>>().join(" + "))
    };
    let mut all = Vec::new();
    for source in ["P=0", "P=0", "P=1", "P=2"] {
        if all.is_empty() || rng.u8(..3) > 0 {
            all.push(command(rng, source, ""));
        }
    }
    for action in actions {
        match rng.u8(..6) {
            0 => all.push(format!("[{action}] true -> true;")),
            1 => all.push(format!("[{action}] true -> (P'=min(2, P+1));")),
            _ => {
                let source = pick(rng, &["P=0", "P=1", "P<2", "true"]);
                all.push(command(rng, source, action))
            }
        }
    }
    all
}

fn module(number: usize, count: usize, commands: &[String]) -> String {
    let text = format!("module m{number}\nP : [0..2]; X : [0..2]; T : [0..1];\n{}\nendmodule\n", commands.join("\n"));
    let own =
        ["P", "X", "T"].iter().fold(text, |text, name| text.replace(name, &format!("{}{number}", name.to_lowercase())));
    own.replace('A', &format!("x{}", (number + 1) % count)).replace('B', &format!("x{}", (number + 2) % count))
}

/// It has the labels `a` and `goal`, and the reward `r`.
pub fn network(seed: u64) -> Network {
    let (mut rng, count) = (Rng::with_seed(seed), 3);
    let kind = pick(&mut rng, &["ma", "ma", "ma", "mdp", "mdp", "ctmc", "dtmc"]);
    let topology = [
        Topology::Handshakes,
        Topology::Handshakes,
        Topology::Handshakes,
        Topology::Copies,
        Topology::NearCopies,
        Topology::Ring,
    ][rng.usize(..6)];
    let mut bodies: Vec<Vec<String>> = match topology {
        Topology::Handshakes => ["h i k", "h j k", "i j k v"]
            .map(|actions| {
                let actions: Vec<String> =
                    actions.split(' ').filter(|&action| action == "h" || rng.u8(..4) > 0).map(String::from).collect();
                commands(&mut rng, kind, &actions, &[])
            })
            .into(),
        _ => vec![
            commands(&mut rng, kind, &["h".into()], if topology == Topology::Ring { &["A"] } else { &["A", "B"] });
            count
        ],
    };
    if topology == Topology::NearCopies {
        let last = &mut bodies[count - 1];
        match rng.u8(..3) {
            0 => last.push(last[0].clone()),
            1 => last[0] = last[0].replace("P=0", "P<2"),
            _ => last[0] = last[0].replace("(P'=", "(P'=2-"),
        }
    }
    let seen = if topology == Topology::Handshakes { rng.usize(1..3) } else { count };
    let over = |template: &str, sign: &str| {
        (0..seen).map(|number| template.replace('X', &format!("x{number}"))).collect::<Vec<_>>().join(sign)
    };
    let (a, goal) = (over("X=1", pick(&mut rng, &["|", "&"])), over("X=2", pick(&mut rng, &["|", "|", "&"])));
    let in_states = if rng.bool() { format!("true : {};", over("X", "+")) } else { String::new() };
    let on_steps = pick(&mut rng, &["", "[h] true : 1;", "[] true : 2;", "[h] true : 1; [] true : 1;"]);
    let modules: String = bodies.iter().enumerate().map(|(number, body)| module(number, count, body)).collect();
    let text = format!(
        "{kind}\n{modules}label \"a\" = {a};\nlabel \"goal\" = {goal};\nrewards \"r\" {in_states} {on_steps} endrewards\n"
    );
    Network { text, kind, topology }
}

/// Three processes that keep their numbers in the shared variables `lock` and `last`. In every other network something
/// tells the numbers apart. It has the same labels and reward as a [`network`].
pub fn network_with_names(seed: u64) -> String {
    let mut rng = Rng::with_seed(seed);
    let kind = pick(&mut rng, &["mdp", "mdp", "ctmc", "dtmc"]);
    let mut commands = vec!["[] X=0 -> 0.5 : (X'=1) & (lock'=I) + 0.5 : (X'=1) & (last'=lock);".to_owned()];
    for source in ["X=0", "X=1", "X=1", "X=2"] {
        let guard =
            pick(&mut rng, &["true", "lock=I", "lock!=I", "lock=0", "lock>0", "last=I", "lock=last", "last!=lock"]);
        let sets =
            ["", " & (lock'=I)", " & (lock'=0)", " & (last'=lock)", " & (last'=I)", " & (lock'=(last=I ? 0 : I))"];
        commands.push(format!("[] {source} & {guard} -> (X'={}){};", rng.u8(..3), pick(&mut rng, &sets)));
    }
    let flaws = [
        "[] X=1 & lock<=1 -> (X'=2);",
        "[] X=1 & lock>last -> (X'=2);",
        "[] X=1 -> (lock'=min(3, lock+1));",
        "[] X=2 -> (last'=1);",
        "[] X=1 & lock=I -> (lock'=mod(lock, 3)+1);",
        "[] X=1 -> (X'=min(2, lock));",
        "[] X=1 & lock=4-I -> (X'=2);",
        "[] X=0 & lock=I -> 1/(I+1) : (X'=2) + I/(I+1) : true;",
    ];
    commands.extend((seed % 2 == 1).then(|| pick(&mut rng, &flaws).to_owned()));
    let module = |number: u8| {
        let text = format!("module m{number} X : [0..2];\n{}\nendmodule\n", commands.join("\n"));
        text.replace('X', &format!("x{number}")).replace('I', &number.to_string())
    };
    let a = if seed % 6 == 5 { "lock=2" } else { pick(&mut rng, &["lock=0", "lock=last", "x1=1 | x2=1 | x3=1"]) };
    let goal = pick(&mut rng, &["x1=2 & x2=2 & x3=2", "x1=2 & lock=1 | x2=2 & lock=2 | x3=2 & lock=3"]);
    format!(
        "{kind}\nglobal lock : [0..3]; global last : [0..3] init {};\n{}label \"a\" = {a};\nlabel \"goal\" = {goal};\n\
         rewards \"r\" lock>0 : 1; last=lock : 2; endrewards\n",
        rng.u8(..2),
        (1..=3).map(module).collect::<String>()
    )
}

/// A JANI network of small automata without variables, which is joined by arbitrary vectors.
///
/// It has what the PRISM language cannot say: vectors that repeat or share an edge, rates under a vector of a Markov
/// automaton, input-enabled actions, and rewards that differ between the outcomes of a step. Edges repeat, and states may
/// be deadlocks or only loop. Like a [`network`], it has the labels `a` and `goal`, and the reward `r`.
pub fn network_with_vectors(seed: u64) -> String {
    let mut rng = Rng::with_seed(seed);
    let kind = pick(&mut rng, &["ma", "ma", "mdp", "mdp", "ctmc"]);
    let count = rng.usize(2..=3);
    // Mostly the first automaton decides both labels, so that its states may vanish into draws.
    let shows_a = if rng.u8(..3) == 0 { count - 1 } else { 0 };
    let mut automata = Vec::new();
    let mut elements = Vec::new();
    for number in 0..count {
        let name = format!("m{number}");
        let mut shown = Vec::new();
        if number == 0 {
            shown.push(json!({"ref": "goal", "value": true}));
        }
        if number == shows_a {
            shown.push(json!({"ref": "a", "value": true}));
        }
        if number == 0 && kind != "mdp" && rng.bool() {
            shown.push(json!({"ref": "r", "value": 1}));
        }
        automata.push(automaton_with_locations(&mut rng, kind, &name, shown));
        let inputs: &[&str] = if rng.u8(..3) == 0 { &["j"] } else { &[] };
        elements.push(json!({"automaton": name, "input-enable": inputs}));
    }
    let variables = [transient("a", "bool", false), transient("goal", "bool", false), transient("r", "real", 0)];
    json!({
        "jani-version": 1, "name": "vectors", "type": kind, "variables": variables, "automata": automata,
        "actions": VECTOR_ACTIONS.map(|name| json!({"name": name})),
        "system": {"elements": elements, "syncs": vectors(&mut rng, count)},
    })
    .to_string()
}

/// In a vector, one automaton takes `h`, which may earn the reward, and its partners take `i` or `j`. The action `k` has
/// no partner, and so may have a rate in a Markov automaton.
const VECTOR_ACTIONS: [&str; 4] = ["h", "i", "j", "k"];

fn vectors(rng: &mut Rng, count: usize) -> Vec<Value> {
    let mut all = Vec::new();
    for sender in 0..count {
        let mut joint = vec![None; count];
        for action in &mut joint {
            *action = [None, Some("i"), Some("j")][rng.usize(..3)];
        }
        joint[sender] = Some("h");
        let mut lone = vec![None; count];
        lone[sender] = Some("k");
        for actions in [joint, lone] {
            for _ in 0..[0, 1, 1, 2][rng.usize(..4)] {
                all.push(json!({"synchronise": actions, "result": pick(rng, &VECTOR_ACTIONS)}));
            }
        }
    }
    all
}

/// Each of the transient values in `shown` is set by one location.
fn automaton_with_locations(rng: &mut Rng, kind: &str, name: &str, shown: Vec<Value>) -> Value {
    let size = if shown.is_empty() { rng.usize(1..=4) } else { rng.usize(3..=6) };
    let mut values = vec![Vec::new(); size];
    for value in shown {
        values[rng.usize(1..size)].push(value);
    }
    let mut locations = Vec::new();
    let mut edges = Vec::new();
    for (source, values) in values.into_iter().enumerate() {
        locations.push(json!({"name": format!("l{source}"), "transient-values": values}));
        let least = usize::from(source == 0);
        for _ in 0..[least, 1, 1, 1, 2, 3][rng.usize(..6)] {
            let edge = edge_between_locations(rng, kind, source, size);
            if rng.u8(..8) == 0 {
                edges.push(edge.clone());
            }
            edges.push(edge);
        }
    }
    let initial: &[&str] = if size > 1 && rng.u8(..10) == 0 { &["l0", "l1"] } else { &["l0"] };
    json!({"name": name, "locations": locations, "initial-locations": initial, "edges": edges})
}

fn edge_between_locations(rng: &mut Rng, kind: &str, source: usize, size: usize) -> Value {
    let action = pick(rng, &["", "", "", "", "h", "i", "j", "k"]);
    let mut destinations = Vec::new();
    for &probability in [&[1.0][..], &[0.5, 0.5], &[0.25, 0.75]][rng.usize(..3)] {
        let target = if rng.u8(..4) == 0 { rng.usize(..size) } else { (source + rng.usize(1..=2)).min(size - 1) };
        let mut assignments = Vec::new();
        if !["i", "j"].contains(&action) && rng.u8(..6) == 0 {
            assignments.push(json!({"ref": "r", "value": rng.u8(1..=2)}));
        }
        destinations.push(json!({
            "location": format!("l{target}"), "probability": {"exp": probability}, "assignments": assignments,
        }));
    }
    let mut edge = json!({"location": format!("l{source}"), "destinations": destinations});
    if !action.is_empty() {
        edge["action"] = action.into();
    }
    let may_have_rate = kind == "ma" && ["", "k"].contains(&action);
    if kind == "ctmc" || may_have_rate && rng.bool() {
        edge["rate"] = json!({"exp": rng.u8(1..=2)});
    }
    edge
}
