//! Compiles a network's automata into the form that the explorer runs.

use jani_reduce_model::network::{self, Network};
use jani_reduce_model::{
    ActionId, Context, Domain, Error, ErrorKind, Expr, Limits, ModelType, Num, Numbers, Op, Result, SILENT, Type,
    UniqueNames, bail,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::declare::{Globals, declare_functions, declare_variables};
use super::initial::{initial_states, name_of_restriction};
use super::nondet;
use super::parameters::fold_parameters;
use super::program::{Channel, Destination, Edge, Instance, Participant, Program, UnlistedStart, Vector, Write};
use crate::eval::{Compiler, Language, MIN_TABLE_CASES, Node, Slot, Value};
use crate::search::{Observer, Space};
use crate::{Request, Urgency};

/// Frees each edge once it is compiled, so that a large model is not held twice.
pub fn compile(mut network: Network, globals: Globals, request: &Request) -> Result<Program> {
    let Globals { mut compiler, open_slots } = globals;
    compiler.read.clear();
    let observer = Observer::new(&mut compiler, request, network.kind)?;
    let mut start = Start { open_slots, restrictions: vec![restriction(&mut compiler, &network.declarations)?] };
    let Automata { instances, mut edges, transients } = compile_automata(&mut network, &mut compiler, &mut start)?;
    let vectors: Vec<Vector> = network.syncs.iter().map(|sync| vector(&network, sync, request)).collect();
    drop_blocked_edges(&mut edges, &vectors);
    let unread = unread_slots(&compiler, transients);
    let (initial, unlisted) = start.list_states(&mut compiler, &request.limits)?;

    let actions = std::iter::once(String::new()).chain(network.actions.iter().cloned()).collect();
    let space =
        Space { kind: network.kind, slots: compiler.slots, machine: compiler.machine, observer, initial, actions };
    let mut program = Program { space, instances, edges, vectors, poison: None, unlisted };
    program.drop_writes(&unread);
    if program.unlisted.is_none() {
        fold_parameters(&mut program);
    }
    Ok(program)
}

/// What the declarations say of the initial states.
struct Start {
    /// The slots that start with any value of their type.
    open_slots: Vec<u32>,
    restrictions: Vec<Node>,
}

impl Start {
    /// The packed initial states; or none, and their description, if they are too many to list.
    fn list_states(self, compiler: &mut Compiler, limits: &Limits) -> Result<(Vec<u64>, Option<UnlistedStart>)> {
        let restriction = compiler.machine.fold(Node::And(self.restrictions));
        match initial_states(compiler, &self.open_slots, restriction.clone(), limits).at(|| "initial states") {
            Ok(states) => Ok((states, None)),
            Err(refusal) if refusal.kind() == ErrorKind::Limit => {
                Ok((Vec::new(), Some(UnlistedStart { open: self.open_slots, restriction, refusal })))
            }
            Err(error) => Err(error),
        }
    }
}

/// The compiled instances of a network's automata.
struct Automata {
    instances: Vec<Instance>,
    edges: Vec<Edge>,
    /// The transient slots of all scopes, each with the name of its variable.
    transients: Vec<(String, u32)>,
}

/// Takes the edges out of the network, and adds the instances' initial conditions to `start`.
fn compile_automata(network: &mut Network, compiler: &mut Compiler, start: &mut Start) -> Result<Automata> {
    let mut last_instances = vec![0; network.automata.len()];
    for (instance, element) in network.elements.iter().enumerate() {
        last_instances[element.automaton] = instance;
    }
    let mut instances = Vec::new();
    let mut edges = Vec::new();
    let mut transients = transient_slots(compiler, &compiler.global.values);
    let mut names = UniqueNames::default();
    for (instance, element) in network.elements.iter().enumerate() {
        let automaton = &mut network.automata[element.automaton];
        let is_last_use = last_instances[element.automaton] == instance;
        let own_edges = if is_last_use { std::mem::take(&mut automaton.edges) } else { automaton.edges.clone() };
        let name = names.claim(&automaton.name);
        let mut builder =
            InstanceBuilder { compiler, edges: &mut edges, kind: network.kind, instance, location: 0, automaton };
        instances.push(builder.build(name, own_edges, start)?);
        transients.extend(transient_slots(compiler, &compiler.local.values));
        compiler.local.values.clear();
    }
    Ok(Automata { instances, edges, transients })
}

/// Drops the edges whose action is in no vector.
fn drop_blocked_edges(edges: &mut Vec<Edge>, vectors: &[Vector]) {
    let participants = vectors.iter().flat_map(|vector| &vector.participants);
    let used: FxHashSet<_> = participants.map(|participant| (participant.instance, participant.channel)).collect();
    edges.retain(|edge| {
        let moves_alone = edge.channel <= Channel::TIMED;
        moves_alone || used.contains(&(edge.instance, edge.channel))
    });
}

/// By slot: whether it is transient and nothing reads it, like the reward of a property that is not selected.
fn unread_slots(compiler: &Compiler, transients: Vec<(String, u32)>) -> Vec<bool> {
    let mut unread = vec![false; compiler.slots.len()];
    for (name, slot) in transients {
        unread[slot as usize] = !compiler.read.contains(&name);
    }
    unread
}

fn vector(network: &Network, sync: &network::SyncVector, request: &Request) -> Vector {
    let participants = sync.participants.iter().map(|&(instance, action)| {
        let input_enabled = network.elements[instance].input_enabled.contains(&action);
        Participant { instance, channel: Channel::of_action(action), input_enabled }
    });
    let urgent = match (&request.urgency, sync.result) {
        (Urgency::Silent(names), Some(action)) => names.contains(&network.actions[action]),
        _ => true,
    };
    let is_kept =
        |&action: &usize| request.kept_actions.as_ref().is_none_or(|kept| kept.contains(&network.actions[action]));
    Vector {
        participants: participants.collect(),
        result: sync.result.filter(is_kept).map_or(SILENT, |action| ActionId::at(action + 1)),
        urgent,
        partial: false,
    }
}

fn restriction(compiler: &mut Compiler, scope: &network::Declarations) -> Result<Node> {
    let Some(expr) = &scope.restriction else { return Ok(Node::TRUE) };
    compiler.condition(expr).at(|| name_of_restriction(&compiler.machine).trim_matches('"'))
}

fn has_call(expr: &Expr) -> bool {
    expr.any(&|part| matches!(part, Expr::Call(..)))
}

fn conjuncts_without_calls<'e>(condition: &'e Expr, found: &mut Vec<&'e Expr>) {
    match condition {
        Expr::Op(Op::And, parts) => {
            for part in parts {
                conjuncts_without_calls(part, found);
            }
        }
        _ if has_call(condition) => {}
        _ => found.push(condition),
    }
}

fn transient_slots(compiler: &Compiler, scope: &FxHashMap<String, Value>) -> Vec<(String, u32)> {
    let mut transients = Vec::new();
    for (name, value) in scope {
        for (_, node) in value.leaves() {
            if let Node::Slot(slot) = *node
                && compiler.slots[slot as usize].transient
            {
                transients.push((name.clone(), slot));
            }
        }
    }
    transients
}

/// Whether the probabilities are constants that form a distribution, so that no state needs to check them.
fn is_proper(destinations: &[Destination], numbers: &mut Numbers) -> bool {
    let constant = |destination: &Destination| destination.probability.constant().map(|id| Num(id as u32));
    let Some(probabilities) = destinations.iter().map(constant).collect::<Option<Vec<Num>>>() else { return false };
    let all_are_positive = probabilities.iter().all(|&probability| numbers[probability].is_positive());
    all_are_positive && numbers.sum(probabilities) == Num::ONE
}

struct InstanceBuilder<'a> {
    compiler: &'a mut Compiler,
    edges: &'a mut Vec<Edge>,
    kind: ModelType,
    instance: usize,
    automaton: &'a network::Automaton,
    /// The slot of the instance's location.
    location: u32,
}

impl InstanceBuilder<'_> {
    /// Adds the instance's edges, its slots without initial value, and its conditions on initial states.
    fn build(&mut self, name: String, edges: Vec<network::Edge>, start: &mut Start) -> Result<Instance> {
        let automaton = self.automaton;
        let instance = self.declare(name, start);
        let instance = self.in_jani_at(instance, || format!("automaton `{}`", automaton.name))?;
        self.edges.reserve(edges.len());
        for edge in edges {
            self.add_edges(&edge).at(|| edge.origin.describe(&automaton.name))?;
        }
        self.compiler.forget_assumption();
        Ok(instance)
    }

    fn declare(&mut self, name: String, start: &mut Start) -> Result<Instance> {
        let automaton = self.automaton;
        // A lone location says nothing, so it stays out of the state.
        let is_transient = automaton.locations.len() == 1;
        let slot = Slot::new(name.clone(), Domain::Location(automaton.locations.clone()), is_transient);
        self.location = self.compiler.add_slot(slot, automaton.initial_locations[0] as i64);
        let mut in_initial_location = Node::TRUE;
        if automaton.initial_locations.len() > 1 {
            start.open_slots.push(self.location);
            in_initial_location =
                Node::Or(automaton.initial_locations.iter().map(|&location| self.is_in(location)).collect());
        }
        declare_functions(self.compiler, &automaton.declarations);
        start.open_slots.extend(declare_variables(self.compiler, &automaton.declarations, &format!("{name}."))?);
        let mut transient_values = Vec::new();
        for (values, location) in automaton.transient_values.iter().zip(&*automaton.locations) {
            let writes = self.transient_values(values);
            transient_values.push(self.in_jani_at(writes, || format!("location `{location}`"))?);
        }
        start.restrictions.extend([in_initial_location, restriction(self.compiler, &automaton.declarations)?]);
        Ok(Instance { name, location: self.location, transient_values })
    }

    /// Adds a place that a model in the PRISM language does not have.
    fn in_jani_at<T>(&self, result: Result<T>, place: impl FnOnce() -> String) -> Result<T> {
        if self.compiler.machine.language == Language::Jani { result.at(place) } else { result }
    }

    /// Compiles a guard. Large formulas in it and in the rest of its edge are cut down to the states that it admits.
    fn guard(&mut self, guard: &Expr) -> Result<Node> {
        let compiler = &mut *self.compiler;
        if compiler.machine.language == Language::Jani || compiler.global.functions.is_empty() {
            return compiler.condition(guard);
        }
        if !has_call(guard) {
            let node = compiler.condition(guard)?;
            compiler.assume(node.clone());
            return Ok(node);
        }
        let mut plain = Vec::new();
        conjuncts_without_calls(guard, &mut plain);
        let plain = plain.into_iter().map(|part| compiler.condition(part)).collect::<Result<_>>()?;
        let plain = compiler.machine.fold(Node::And(plain));
        let premise = compiler.assume(plain);
        let parts = vec![premise, compiler.condition(guard)?];
        Ok(compiler.machine.fold(Node::And(parts)))
    }

    fn is_in(&self, location: usize) -> Node {
        if self.automaton.locations.len() == 1 { Node::TRUE } else { Node::equals(self.location, location as i64) }
    }

    fn transient_values(&mut self, values: &[network::Assignment]) -> Result<Vec<Write>> {
        let writes = self.writes(values)?;
        let mut slots = writes.iter().filter_map(|write| self.compiler.slots.get(write.slot.constant()? as usize));
        if let Some(slot) = slots.find(|slot| !slot.transient) {
            bail!("`{}` is not transient", slot.variable.name; "assign it on an edge, or declare it transient");
        }
        Ok(writes)
    }

    fn add_edges(&mut self, edge: &network::Edge) -> Result<()> {
        if !nondet::selects(edge) {
            return self.add_edge(edge, None);
        }
        if edge.rate.is_some() || self.kind.is_chain() {
            bail!("`nondet` needs an immediate edge of a model with choices"; "move the selection to an edge of its own");
        }
        for (copy, fault) in nondet::expand(self.compiler, edge)? {
            self.add_edge(&copy, fault)?;
        }
        Ok(())
    }

    fn add_edge(&mut self, edge: &network::Edge, fault: Option<Error>) -> Result<()> {
        let guard = self.guard(edge.guard.as_ref().unwrap_or(&Expr::Bool(true))).at(|| "guard")?;
        let rate = edge.rate.as_ref().map(|rate| self.compiler.typed(rate, Type::Real)).transpose().at(|| "rate")?;
        let mut destinations = Vec::with_capacity(edge.destinations.len());
        for (destination, number) in edge.destinations.iter().zip(1..) {
            let destination = self.destination(edge, destination);
            destinations.push(self.in_jani_at(destination, || format!("destination {number}"))?);
        }
        if let Some(fault) = fault {
            destinations[0].probability = Node::Fail(fault);
        }
        let proper = is_proper(&destinations, &mut self.compiler.machine.numbers);
        let lone_channel =
            if rate.is_some() || self.kind == ModelType::Ctmc { Channel::TIMED } else { Channel::SILENT };
        let guard = Node::And(vec![self.is_in(edge.location), guard]);
        let guard = self.compiler.machine.fold(guard);
        if guard.constant() != Some(0) {
            let channel = edge.action.map_or(lone_channel, Channel::of_action);
            self.edges.push(Edge {
                instance: self.instance,
                origin: edge.origin,
                channel,
                guard,
                rate,
                proper,
                destinations,
            });
        }
        Ok(())
    }

    fn destination(&mut self, edge: &network::Edge, destination: &network::Destination) -> Result<Destination> {
        let probability = destination.probability.as_ref().map(|expr| self.compiler.typed(expr, Type::Real));
        let mut writes = self.writes(&destination.assignments)?;
        if destination.location != edge.location {
            let (slot, value) = (Node::Const(self.location.into()), Node::Const(destination.location as i64));
            writes.push(Write { index: 0, slot, value });
        }
        writes.shrink_to_fit();
        Ok(Destination {
            probability: probability.transpose().at(|| "probability")?.unwrap_or(Node::number(Num::ONE)),
            writes,
        })
    }

    fn writes(&mut self, assignments: &[network::Assignment]) -> Result<Vec<Write>> {
        let mut writes = Vec::with_capacity(assignments.len());
        for assignment in assignments {
            self.add_writes(assignment, &mut writes).at(|| self.place_of(&assignment.target))?;
        }
        Ok(writes)
    }

    fn place_of(&self, target: &Expr) -> String {
        match target {
            Expr::Name(name) if self.compiler.aliases.values().any(|variable| variable == name) => name.clone(),
            _ => format!("assignment to `{target:.60}`"),
        }
    }

    /// Adds a write for each scalar of the target.
    fn add_writes(&mut self, assignment: &network::Assignment, writes: &mut Vec<Write>) -> Result<()> {
        let &network::Assignment { ref target, ref value, index } = assignment;
        let (kind, slots) = self.slots_of(target)?;
        match (slots, self.compiler.compile(value)?) {
            (Value::Scalar(_, slot), value @ Value::Scalar(..)) => writes.push(self.write(index, slot, value, kind)?),
            (slots @ Value::Array(_), values @ Value::Array(_)) if slots.same_shape(&values) => {
                for ((_, slot), (found, value)) in slots.leaves().into_iter().zip(values.leaves()) {
                    writes.push(self.write(index, slot.clone(), Value::Scalar(found, value.clone()), kind)?);
                }
            }
            (Value::Array(_), Value::Array(_)) => {
                // The lengths only matter if the assignment is ever made.
                let fault = Error::input(format!("`{target}` gets an array of another length"));
                let fault = Node::Fail(fault.hint("arrays keep the length of their initial value"));
                writes.push(Write { index, slot: fault.clone(), value: fault });
            }
            _ => bail!("type error: only one side is an array"; "pick an element"),
        }
        Ok(())
    }

    fn write(&mut self, index: i64, slot: Node, value: Value, kind: Type) -> Result<Write> {
        self.compiler.spend(1)?;
        let mut value = self.compiler.coerce(value, kind)?;
        self.compiler.machine.tabulate(&mut value, MIN_TABLE_CASES);
        Ok(Write { index, slot, value })
    }

    /// The type of an assignment's target, and expressions for the numbers of its slots.
    fn slots_of(&mut self, target: &Expr) -> Result<(Type, Value)> {
        match target {
            Expr::Name(name) => {
                let mut declared = Type::Int;
                let slots = self.compiler.lookup(name)?.map(&mut |kind, node| {
                    let Node::Slot(slot) = node else { bail!("`{name}` is a constant"; "declare it as a variable") };
                    declared = kind;
                    Ok((Type::Int, Node::Const((*slot).into())))
                })?;
                Ok((declared, slots))
            }
            Expr::Op(Op::Index, operands) => {
                let (kind, array) = self.slots_of(&operands[0])?;
                let position = self.compiler.typed(&operands[1], Type::Int)?;
                Ok((kind, self.compiler.element(&array, position)?))
            }
            _ => bail!("this cannot be assigned to"; "use a variable, or an element of an array"),
        }
    }
}
