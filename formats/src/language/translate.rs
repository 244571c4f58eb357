//! Turns a model in the PRISM language into a network: each module becomes an automaton with one location.

use indexmap::IndexSet;
use jani_reduce_model::network::{
    Assignment, Automaton, Declarations, Destination, Edge, Element, Invariant, Network, Origin, SyncVector,
};
use jani_reduce_model::{Error, Expr, Limits, ModelType, Result, Type};
use rustc_hash::{FxHashMap, FxHashSet};

use super::copies::{Instance, instances};
use super::names::{Meaning, Names, Renaming, renamed};
use super::observables::{Observables, UpdateCounts};
use super::syntax::{Command, Commands, File, Update};
use super::system::{Alphabets, Parties, parties};
use super::{declarations, grammar};
use crate::file::require_memory;

/// One of the network's actions under which a module's commands appear, with the rewards that they set there.
///
/// A move earns its reward once, so only one module of a party sets it. An action that a `system` block uses in
/// parties with different rewards needs one copy of its edges for each.
#[derive(Clone, Copy)]
struct Port {
    action: Option<usize>,
    /// A position in [`Observables::on_moves`].
    rewards: Option<usize>,
}

/// The network's actions and vectors, and how the commands take part in them.
#[derive(Default)]
struct Wiring<'a> {
    actions: IndexSet<String>,
    syncs: Vec<SyncVector>,
    /// By module and its own action.
    ports: FxHashMap<(usize, &'a str), Vec<Port>>,
}

struct Translator<'a, 't> {
    file: &'a File<'a>,
    kind: ModelType,
    modules: &'t [Instance<'a>],
    names: &'t Names<'a>,
    observables: &'t Observables<'a>,
    wiring: &'t Wiring<'a>,
}

/// The memory that reading takes for each sign of an operator or a statement, as measured on flat models.
const BYTES_PER_SIGN: u64 = 100;

/// A low estimate of the bytes that reading takes. Comments and long names cost next to nothing.
fn memory_needed(text: &str) -> u64 {
    let code = text.lines().map(|line| line.split_once("//").map_or(line, |(code, _)| code));
    let is_sign =
        |byte: &u8| matches!(byte, b';' | b':' | b'\'' | b'=' | b'<' | b'>' | b'&' | b'|' | b'+' | b'*' | b'/' | b'?');
    let signs: usize = code.map(|code| code.bytes().filter(is_sign).count()).sum();
    text.len() as u64 + BYTES_PER_SIGN * signs as u64
}

pub fn parse(text: &str, limits: &Limits) -> Result<Network> {
    require_memory(text, memory_needed(text), limits)?;
    let (file, commands) = grammar::parse_file(text)?;
    let kind = file.kind.unwrap_or(ModelType::Mdp);
    let modules = instances(&file, &commands)?;
    let names = declarations::names(&file, &modules)?;
    let constants = declarations::constants(&file, &names)?;
    let mut variables = declarations::variables(&file, &names, &modules)?;
    let parties = parties(&file, &alphabets(&modules, &commands))?;
    let observables = Observables::new(&file, &names, &update_counts(&modules, &commands, &parties))?;
    let wiring = Wiring::new(parties, &observables);
    let initial = file.initial.as_ref();
    let restriction = initial.map(|it| names.expression(it, &Renaming::default(), Type::Bool)).transpose()?;

    let translator =
        Translator { file: &file, kind, modules: &modules, names: &names, observables: &observables, wiring: &wiring };
    let mut automata = translator.automata(commands)?;
    automata[0].transient_values = vec![observables.in_states];
    variables.extend(observables.variables);
    Ok(Network {
        kind,
        is_timed_automaton: file.timed_word.is_some(),
        actions: wiring.actions,
        constants,
        declarations: Declarations { variables, functions: names.into_functions(), restriction },
        elements: (0..automata.len()).map(|automaton| Element { automaton, input_enabled: Vec::new() }).collect(),
        automata,
        syncs: wiring.syncs,
        properties: Vec::new(),
        vocabulary: Some(observables.vocabulary),
    })
}

fn action_of<'a>(module: &Instance<'a>, command: &Command<'a>) -> Option<&'a str> {
    command.action.map(|action| renamed(&module.renaming, action))
}

fn alphabets<'a>(modules: &[Instance<'a>], commands: &Commands<'a>) -> Alphabets<'a> {
    let alphabet =
        |module: &Instance<'a>| commands[module.commands].iter().filter_map(|it| action_of(module, it)).collect();
    modules.iter().map(|module| (module.name.text, alphabet(module))).collect()
}

/// A reward may name an action that the `system` block hides or renames, and then earns nothing.
fn update_counts<'a>(modules: &[Instance<'a>], commands: &Commands<'a>, parties: &Parties<'a>) -> UpdateCounts<'a> {
    let mut by_module = FxHashMap::<(usize, &str), usize>::default();
    let mut counts = UpdateCounts::default();
    for (position, module) in modules.iter().enumerate() {
        for command in &commands[module.commands] {
            match action_of(module, command) {
                Some(action) => *by_module.entry((position, action)).or_default() += command.updates.len(),
                None => *counts.entry(None).or_default() += command.updates.len(),
            }
        }
    }
    for &(_, action) in by_module.keys() {
        counts.entry(Some(action)).or_default();
    }
    for (&shown, parties) in parties {
        *counts.entry(shown).or_default() += parties.iter().map(|party| by_module[&party[0]]).sum::<usize>();
    }
    counts
}

impl<'a> Wiring<'a> {
    fn new(parties: Parties<'a>, observables: &Observables<'a>) -> Self {
        let mut wiring = Self::default();
        for (shown, parties) in parties {
            let rewards = observables.on_moves.get_index_of(&shown);
            let best_payer = rewards.and_then(|rewards| observables.on_moves[rewards].best_payer);
            for party in parties {
                let result = shown.map(|name| wiring.actions.insert_full(name.into()).0);
                let payer = best_payer.filter(|&best| party.iter().any(|it| it.0 == best)).unwrap_or(party[0].0);
                let mut participants = Vec::with_capacity(party.len());
                for (module, action) in party {
                    let rewards = if module == payer { rewards } else { None };
                    participants.push((module, wiring.port(module, action, rewards)));
                }
                participants.sort_unstable();
                wiring.syncs.push(SyncVector { participants, result });
            }
        }
        wiring
    }

    /// The network's action for a module's commands with this action, where they set these rewards.
    fn port(&mut self, module: usize, action: &'a str, rewards: Option<usize>) -> usize {
        let ports = self.ports.entry((module, action)).or_default();
        if let Some(known) = ports.iter().find(|port| port.rewards == rewards).and_then(|port| port.action) {
            return known;
        }
        let name = if ports.is_empty() { action.to_owned() } else { format!("{action}'{}", ports.len()) };
        let (action, _) = self.actions.insert_full(name);
        ports.reserve_exact(1);
        ports.push(Port { action: Some(action), rewards });
        action
    }
}

impl<'a> Translator<'a, '_> {
    /// Frees each command after its last use, so that a large file is not held twice.
    fn automata(&self, mut commands: Commands<'a>) -> Result<Vec<Automaton>> {
        let mut last_users = vec![0; commands.len()];
        for (position, module) in self.modules.iter().enumerate() {
            last_users[module.commands] = position;
        }
        let mut automata = Vec::with_capacity(self.modules.len());
        for (position, module) in self.modules.iter().enumerate() {
            let mut edges = Vec::with_capacity(commands[module.commands].len());
            if last_users[module.commands] == position {
                for command in std::mem::take(&mut commands[module.commands]) {
                    self.add_edges(position, &command, &mut edges)?;
                }
            } else {
                for command in &commands[module.commands] {
                    self.add_edges(position, command, &mut edges)?;
                }
            }
            edges.shrink_to_fit();
            let mut invariants = Vec::new();
            if let Some(invariant) = module.invariant {
                let condition = self.names.expression(&invariant.condition, &module.renaming, Type::Bool)?;
                invariants.push(Invariant { origin: Origin::Line(invariant.line), location: 0, condition });
            }
            automata.push(Automaton {
                name: module.name.text.into(),
                declarations: Declarations { variables: Vec::new(), functions: Vec::new(), restriction: None },
                locations: ["l".to_owned()].into(),
                transient_values: vec![Vec::new()],
                initial_locations: vec![0],
                edges,
                invariants,
            });
        }
        Ok(automata)
    }

    /// Adds a command's edges once for each of its ports.
    fn add_edges(&self, module: usize, command: &Command<'a>, edges: &mut Vec<Edge>) -> Result<()> {
        let mut plain = self.edges(module, command)?;
        let alone = [Port { action: None, rewards: self.observables.on_moves.get_index_of(&None) }];
        let ports = match action_of(&self.modules[module], command) {
            Some(action) => self.wiring.ports.get(&(module, action)).map_or(&[][..], Vec::as_slice),
            None => &alone,
        };
        for (position, port) in ports.iter().enumerate() {
            let copies = if position + 1 == ports.len() { std::mem::take(&mut plain) } else { plain.clone() };
            let rewards = port.rewards.map_or(&[][..], |rewards| &self.observables.on_moves[rewards].assignments);
            for mut edge in copies {
                edge.action = port.action;
                for destination in &mut edge.destinations {
                    destination.assignments.reserve_exact(rewards.len());
                    destination.assignments.extend_from_slice(rewards);
                }
                edges.push(edge);
            }
        }
        Ok(())
    }

    /// One edge; or, since rates race, one for each update that has a rate.
    fn edges(&self, module: usize, command: &Command<'a>) -> Result<Vec<Edge>> {
        let is_markovian = command.opening == "<";
        if is_markovian && !self.kind.is_timed() {
            let cause = format!("a {} has no Markovian commands", self.kind);
            return Err(self.mistake(command.opening, cause, "use the type ma"));
        }
        let guard = self.names.expression(&command.guard, &self.modules[module].renaming, Type::Bool)?;
        let edge = |guard, rate, destinations| Edge {
            origin: Origin::Line(command.line),
            location: 0,
            action: None,
            guard: Some(guard),
            rate,
            destinations,
        };
        let mut destinations = Vec::with_capacity(command.updates.len());
        for update in &command.updates {
            destinations.push(self.destination(module, update)?);
        }
        if !is_markovian && self.kind != ModelType::Ctmc {
            return Ok(vec![edge(guard, None, destinations)]);
        }
        let guards = std::iter::repeat_n(guard, destinations.len());
        let timed = |(guard, mut destination): (Expr, Destination)| {
            let rate = destination.probability.take().unwrap_or(Expr::int(1));
            edge(guard, Some(rate), vec![destination])
        };
        Ok(guards.zip(destinations).map(timed).collect())
    }

    fn destination(&self, module: usize, update: &Update<'a>) -> Result<Destination> {
        let Instance { name: module_name, renaming, .. } = &self.modules[module];
        let mut assignments = Vec::with_capacity(update.assignments.len());
        let mut assigned = FxHashSet::default();
        for &(spelt, ref value) in &update.assignments {
            let name = renamed(renaming, spelt);
            let meaning = self.names.meaning(name).map_err(|error| self.file.blame(spelt, error))?;
            let Meaning::Variable { kind, owner } = meaning else {
                return Err(self.mistake(spelt, format!("`{name}` is no variable"), "assign only to variables"));
            };
            if owner.is_some_and(|owner| owner != module) {
                let cause = format!("the module `{}` sets `{name}`, which belongs to another module", module_name.text);
                return Err(self.mistake(spelt, cause, "declare it `global`, or let the two modules synchronise"));
            }
            if update.assignments.len() > 1 && !assigned.insert(name) {
                let cause = format!("the update sets `{name}` twice");
                return Err(self.mistake(spelt, cause, "keep one of the two assignments"));
            }
            let value = self.names.expression(value, renaming, kind)?;
            assignments.push(Assignment { target: Expr::Name(name.into()), value, index: 0 });
        }
        let probability =
            update.weight.as_ref().map(|it| self.names.expression(it, renaming, Type::Real)).transpose()?;
        Ok(Destination { location: 0, probability, assignments })
    }

    fn mistake(&self, slice: &str, cause: String, hint: &str) -> Error {
        self.file.blame(slice, Error::input(cause).hint(hint))
    }
}
