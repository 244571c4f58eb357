//! Turns a model in the PRISM language into a network: each module becomes an automaton with one location.

use indexmap::{IndexMap, IndexSet};
use jani_reduce_model::network::{
    Assignment, Automaton, Declarations, Destination, Edge, Element, Network, Origin, SyncVector,
};
use jani_reduce_model::{Error, Expr, ModelType, Result, Type};

use super::copies::{Instance, instances};
use super::names::{Meaning, Names, Renaming, mistake, renamed};
use super::observables::Observables;
use super::syntax::{Command, File, Update};
use super::system::{Alphabets, parties};
use super::{declarations, grammar};

/// For each action of a module, the network's actions under which its edges appear, each with the rewards that they set.
///
/// A move earns its reward once, so only the first module of a party sets it. An action that a `system` block uses in
/// parties with different rewards needs one copy of its edges for each.
type Ports<'a> = IndexMap<&'a str, IndexMap<Option<Option<&'a str>>, usize>>;

struct Translator<'a> {
    file: &'a File<'a>,
    kind: ModelType,
    names: Names<'a>,
    observables: Observables<'a>,
}

pub fn parse(text: &str) -> Result<Network> {
    let file = &grammar::parse_file(text)?;
    let modules = instances(file)?;
    if modules.is_empty() {
        return Err(file.tokens[file.tokens.len() - 1]
            .blame(Error::input("the model has no module").hint("add `module name ... endmodule`")));
    }
    let names = declarations::names(file, &modules)?;
    let (constants, mut variables) =
        (declarations::constants(file, &names)?, declarations::variables(file, &names, &modules)?);
    let alphabets: Alphabets = modules
        .iter()
        .map(|module| {
            (
                module.name.text,
                module.commands.iter().filter_map(|it| Some(renamed(&module.renaming, it.action?))).collect(),
            )
        })
        .collect();
    let parties = parties(file, &alphabets)?;
    let observables = Observables::new(file, &names, &parties)?;

    let (mut actions, mut ports, mut syncs) =
        (IndexSet::<String>::new(), vec![Ports::new(); modules.len()], Vec::new());
    for (&shown, party) in parties.iter().flat_map(|(shown, parties)| parties.iter().map(move |party| (shown, party))) {
        let mut sync = SyncVector {
            actions: vec![None; modules.len()],
            result: shown.map(|name| actions.insert_full(name.into()).0),
        };
        for (position, &(module, action)) in party.iter().enumerate() {
            let pays = (position == 0 && observables.on_moves.contains_key(&shown)).then_some(shown);
            let copies = ports[module].entry(action).or_default();
            let name = if copies.is_empty() { action.to_owned() } else { format!("{action}'{}", copies.len()) };
            sync.actions[module] = Some(*copies.entry(pays).or_insert_with(|| actions.insert_full(name).0));
        }
        syncs.push(sync);
    }

    let restriction =
        file.initial.as_ref().map(|it| names.expression(it, &Renaming::default(), Some(Type::Bool))).transpose()?;
    let translator = Translator { file, kind: file.kind.unwrap_or(ModelType::Mdp), names, observables };
    let mut automata = modules
        .iter()
        .zip(&ports)
        .map(|(module, ports)| translator.automaton(module, ports))
        .collect::<Result<Vec<_>>>()?;
    let Translator { kind, observables, .. } = translator;
    automata[0].transient_values = vec![observables.in_states];
    variables.extend(observables.variables);
    Ok(Network {
        kind,
        actions,
        constants,
        declarations: Declarations { variables, functions: Vec::new(), restriction },
        elements: (0..automata.len()).map(|automaton| Element { automaton, input_enabled: Vec::new() }).collect(),
        automata,
        syncs,
        properties: Vec::new(),
        vocabulary: Some(observables.vocabulary),
    })
}

impl<'a> Translator<'a> {
    fn automaton(&self, module: &Instance<'a>, ports: &Ports<'a>) -> Result<Automaton> {
        let (mut edges, silent) = (Vec::new(), IndexMap::from([(Some(None), 0)]));
        for command in module.commands {
            let plain = self.edges(module, command)?;
            let copies = command.action.map_or(Some(&silent), |action| ports.get(renamed(&module.renaming, action)));
            for (pays, &action) in copies.into_iter().flatten() {
                let rewards = pays.and_then(|shown| self.observables.on_moves.get(&shown));
                edges.extend(plain.iter().cloned().map(|mut edge| {
                    edge.destinations
                        .iter_mut()
                        .for_each(|it| it.assignments.extend(rewards.into_iter().flatten().cloned()));
                    Edge { action: command.action.map(|_| action), ..edge }
                }));
            }
        }
        Ok(Automaton {
            name: module.name.text.into(),
            declarations: Declarations { variables: Vec::new(), functions: Vec::new(), restriction: None },
            locations: ["l".to_owned()].into(),
            transient_values: vec![Vec::new()],
            initial_locations: vec![0],
            edges,
        })
    }

    /// One edge; or, since rates race, one for each update that has a rate.
    fn edges(&self, module: &Instance<'a>, command: &'a Command<'a>) -> Result<Vec<Edge>> {
        let markovian = command.start.text == "<";
        if markovian && !self.kind.is_timed() {
            return Err(mistake(
                &command.start,
                format!("a {} has no Markovian commands", self.kind),
                "use the type ma",
            ));
        }
        let guard = Some(self.names.expression(&command.guard, &module.renaming, Some(Type::Bool))?);
        let edge = Edge {
            origin: Origin::Line(command.start.line as u32),
            location: 0,
            action: None,
            guard,
            rate: None,
            destinations: Vec::new(),
        };
        let destinations =
            command.updates.iter().map(|update| self.destination(module, update)).collect::<Result<Vec<_>>>()?;
        if !markovian && self.kind != ModelType::Ctmc {
            return Ok(vec![Edge { destinations, ..edge }]);
        }
        let timed = |mut destination: Destination| Edge {
            rate: destination.probability.take().or(Some(Expr::int(1))),
            destinations: vec![destination],
            ..edge.clone()
        };
        Ok(destinations.into_iter().map(timed).collect())
    }

    fn destination(&self, module: &Instance<'a>, update: &'a Update<'a>) -> Result<Destination> {
        let (renaming, mut assignments) = (&module.renaming, Vec::<Assignment>::new());
        for (token, value) in &update.assignments {
            let name = renamed(renaming, token.text);
            let Meaning::Variable(kind) = self.names.meaning(name).map_err(|error| token.blame(error))? else {
                return Err(mistake(token, format!("`{name}` is no variable"), "assign only to variables"));
            };
            let is_own = module.variables.iter().any(|it| renamed(renaming, it.name.text) == name);
            if !is_own && self.file.globals.iter().all(|it| it.name.text != name) {
                let cause = format!("the module `{}` sets `{name}`, which belongs to another module", module.name.text);
                return Err(mistake(token, cause, "declare it `global`, or let the two modules synchronise"));
            }
            let target = Expr::Name(name.into());
            if assignments.iter().any(|earlier| earlier.target == target) {
                return Err(mistake(
                    token,
                    format!("the update sets `{name}` twice"),
                    "keep one of the two assignments",
                ));
            }
            assignments.push(Assignment {
                target,
                value: self.names.expression(value, renaming, Some(kind))?,
                index: 0,
            });
        }
        let probability =
            update.weight.as_ref().map(|it| self.names.expression(it, renaming, Some(Type::Real))).transpose()?;
        Ok(Destination { location: 0, probability, assignments })
    }
}
