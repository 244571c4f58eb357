//! Compiles a network's automata into the form that the explorer runs.

use jani_reduce_model::network::{self, Network};
use jani_reduce_model::{
    ActionId, Context, Domain, Error, ErrorKind, Expr, ModelType, Num, Op, Result, SILENT, Type, UniqueNames, bail,
};
use rustc_hash::FxHashSet;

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
    let Globals { mut compiler, open_slots: mut open } = globals;
    compiler.read.clear();
    let observer = Observer::new(&mut compiler, request, network.kind)?;
    let mut restrictions = vec![restriction(&mut compiler, &network.declarations)?];
    let (mut instances, mut edges, mut names) = (Vec::new(), Vec::new(), UniqueNames::default());
    let mut transients = transient_slots(&compiler, &compiler.global.values);
    let mut last_instances = vec![0; network.automata.len()];
    for (instance, element) in network.elements.iter().enumerate() {
        last_instances[element.automaton] = instance;
    }
    for (instance, element) in network.elements.iter().enumerate() {
        let written = &mut network.automata[element.automaton].edges;
        let written =
            if last_instances[element.automaton] == instance { std::mem::take(written) } else { written.clone() };
        let automaton = &network.automata[element.automaton];
        let mut builder = InstanceBuilder {
            compiler: &mut compiler,
            edges: &mut edges,
            kind: network.kind,
            instance,
            location: 0,
            automaton,
        };
        instances.push(builder.build(names.claim(&automaton.name), written, &mut open, &mut restrictions)?);
        transients.extend(transient_slots(&compiler, &compiler.local.values));
        compiler.local.values.clear();
    }
    let vectors: Vec<Vector> = network.syncs.iter().map(|sync| vector(&network, sync, request)).collect();
    let used: FxHashSet<_> =
        vectors.iter().flat_map(|it| &it.participants).map(|it| (it.instance, it.channel)).collect();
    edges.retain(|edge: &Edge| edge.channel <= Channel::TIMED || used.contains(&(edge.instance, edge.channel)));

    // Among the transient variables that nothing reads are the rewards of properties that are not selected.
    let mut unread = vec![false; compiler.slots.len()];
    for (name, slot) in transients {
        unread[slot as usize] = !compiler.read.contains(&name);
    }
    let restriction = compiler.machine.fold(Node::And(restrictions));
    let listed = initial_states(&mut compiler, &open, restriction.clone(), &request.limits).at(|| "initial states");
    let (initial, unlisted) = match listed {
        Err(refusal) if refusal.kind() == ErrorKind::Limit => {
            (Vec::new(), Some(UnlistedStart { open, restriction, refusal }))
        }
        listed => (listed?, None),
    };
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
        Expr::Op(Op::And, parts) => parts.iter().for_each(|part| conjuncts_without_calls(part, found)),
        _ if has_call(condition) => {}
        _ => found.push(condition),
    }
}

fn transient_slots(compiler: &Compiler, scope: &rustc_hash::FxHashMap<String, Value>) -> Vec<(String, i64)> {
    let leaves = scope.iter().flat_map(|(name, value)| value.leaves().into_iter().map(move |leaf| (name, leaf.1)));
    let transient = leaves.filter_map(|(name, node)| match node {
        Node::Slot(slot) if compiler.slots[*slot as usize].transient => Some((name.clone(), i64::from(*slot))),
        _ => None,
    });
    transient.collect()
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
    fn build(
        &mut self,
        name: String,
        edges: Vec<network::Edge>,
        open: &mut Vec<u32>,
        restrictions: &mut Vec<Node>,
    ) -> Result<Instance> {
        let automaton = self.automaton;
        let mut instance = self.declare(name, open, restrictions);
        if self.compiler.machine.language == Language::Jani {
            instance = instance.at(|| format!("automaton `{}`", automaton.name));
        }
        let instance = instance?;
        self.edges.reserve(edges.len());
        for edge in edges {
            self.add_edges(&edge).at(|| edge.origin.describe(&automaton.name))?;
        }
        self.compiler.forget_assumption();
        Ok(instance)
    }

    fn declare(&mut self, name: String, open: &mut Vec<u32>, restrictions: &mut Vec<Node>) -> Result<Instance> {
        let automaton = self.automaton;
        // A lone location says nothing, so it stays out of the state.
        let slot =
            Slot::new(name.clone(), Domain::Location(automaton.locations.clone()), automaton.locations.len() == 1);
        self.location = self.compiler.add_slot(slot, automaton.initial_locations[0] as i64);
        let mut start = Node::TRUE;
        if automaton.initial_locations.len() > 1 {
            open.push(self.location);
            start = Node::Or(automaton.initial_locations.iter().map(|&location| self.is_in(location)).collect());
        }
        declare_functions(self.compiler, &automaton.declarations);
        open.extend(declare_variables(self.compiler, &automaton.declarations, &format!("{name}."))?);
        let mut transient_values = Vec::new();
        for (values, location) in automaton.transient_values.iter().zip(&*automaton.locations) {
            let writes = self.transient_values(values);
            transient_values.push(self.in_jani_at(writes, || format!("location `{location}`"))?);
        }
        restrictions.extend([start, restriction(self.compiler, &automaton.declarations)?]);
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
        let numbers = &mut self.compiler.machine.numbers;
        let constant = |it: &Destination| it.probability.constant().map(|id| Num(id as u32));
        let constants: Option<Vec<Num>> = destinations.iter().map(constant).collect();
        let proper =
            constants.is_some_and(|all| all.iter().all(|&p| numbers[p].is_positive()) && numbers.sum(all) == Num::ONE);
        let alone = if rate.is_some() || self.kind == ModelType::Ctmc { Channel::TIMED } else { Channel::SILENT };
        let guard = Node::And(vec![self.is_in(edge.location), guard]);
        let guard = self.compiler.machine.fold(guard);
        if guard.constant() != Some(0) {
            let (instance, channel) = (self.instance, edge.action.map_or(alone, Channel::of_action));
            self.edges.push(Edge { instance, origin: edge.origin, channel, guard, rate, proper, destinations });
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
