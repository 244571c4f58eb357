//! Compiles a network's automata into the form that the explorer runs.

use std::collections::HashSet;

use jani_reduce_model::{
    ActionId, Context, Domain, Error, Expr, Model, ModelType, Num, Op, Result, SILENT, UniqueNames, bail,
};

use super::declare::{declare_functions, declare_variables};
use super::dispatch::{Candidate, Dispatch, SILENT_CHANNEL, TIMED_CHANNEL, channel};
use super::initial::initial_states;
use super::moves::{Destination, Edge, Instance, System, Vector, Write};
use super::{nondet, syntax};
use crate::eval::{Compiler, Node, Slot, Type, Value};
use crate::explore::{Observer, Space, explore};
use crate::{Request, Urgency};

impl syntax::Network {
    /// `open` are the global slots without an initial value.
    pub fn explore(&self, mut compiler: Compiler, mut open: Vec<u32>, request: &Request) -> Result<Model> {
        compiler.read.clear();
        let observer = Observer::new(&mut compiler, request, self.kind)?;
        let mut restrictions = vec![restriction(&mut compiler, &self.declarations)?];
        let mut system =
            System { kind: self.kind, instances: Vec::new(), edges: Vec::new(), vectors: Vec::new(), staged: false };
        let (mut names, mut transients) = (UniqueNames::default(), Vec::new());
        transients.extend(transient_slots(&compiler, &compiler.global.values));
        for (index, element) in self.elements.iter().enumerate() {
            let automaton = &self.automata[element.automaton];
            let mut builder = InstanceBuilder { compiler: &mut compiler, system: &mut system, location: 0, automaton };
            let name = names.claim(&automaton.name);
            let built = builder.build(self, index, name, &mut open);
            restrictions.push(built.at(|| format!("automaton `{}`", automaton.name))?);
            transients.extend(transient_slots(&compiler, &compiler.local.values));
            compiler.local.values.clear();
        }
        let unread = transients.into_iter().filter(|(name, _)| !compiler.read.contains(name));
        system.drop_writes(&unread.map(|(_, slot)| slot).collect());
        system.vectors = self.syncs.iter().map(|sync| self.vector(sync, &request.urgency)).collect();
        let restriction = compiler.machine.fold(Node::And(restrictions));
        let initial = initial_states(&mut compiler, &open, restriction, &request.limits).at(|| "initial states")?;
        let actions = std::iter::once(String::new()).chain(self.actions.iter().cloned()).collect();
        explore(Space { kind: self.kind, dynamics: &system, compiler, observer, initial, actions }, request)
    }

    fn vector(&self, sync: &syntax::Sync, urgency: &Urgency) -> Vector {
        let parts =
            sync.actions.iter().enumerate().filter_map(|(element, action)| Some((element, channel((*action)?))));
        let urgent = match (urgency, sync.result) {
            (Urgency::Silent(names), Some(action)) => names.contains(&self.actions[action]),
            _ => true,
        };
        Vector { parts: parts.collect(), result: sync.result.map_or(SILENT, |action| action as ActionId + 1), urgent }
    }
}

fn restriction(compiler: &mut Compiler, scope: &syntax::Declarations) -> Result<Node> {
    scope.restriction.as_ref().map_or(Ok(Node::TRUE), |expr| compiler.typed(expr, Type::Bool).at(|| "restrict-initial"))
}

fn transient_slots(compiler: &Compiler, scope: &rustc_hash::FxHashMap<String, Value>) -> Vec<(String, i64)> {
    let leaves = scope.iter().flat_map(|(name, value)| value.leaves().into_iter().map(move |leaf| (name, leaf.1)));
    let transient = leaves.filter_map(|(name, node)| match node {
        Node::Slot(slot) if compiler.slots[*slot as usize].transient => Some((name.clone(), i64::from(*slot))),
        _ => None,
    });
    transient.collect()
}

impl System {
    /// Leaves out writes to slots that nothing reads, such as the rewards of properties that are not selected.
    fn drop_writes(&mut self, unread: &HashSet<i64>) {
        let live = |write: &Write| !write.slot.constant().is_some_and(|slot| unread.contains(&slot));
        for destination in self.edges.iter_mut().flat_map(|edge| &mut edge.destinations) {
            destination.writes.retain(live);
            self.staged |= destination.writes.iter().any(|write| write.index != 0);
        }
        for instance in &mut self.instances {
            instance.transient_values.iter_mut().for_each(|writes| writes.retain(live));
            if instance.transient_values.iter().all(Vec::is_empty) {
                instance.transient_values.clear();
            }
        }
    }
}

struct InstanceBuilder<'a> {
    compiler: &'a mut Compiler,
    system: &'a mut System,
    automaton: &'a syntax::Automaton,
    /// The slot of the instance's location.
    location: u32,
}

impl InstanceBuilder<'_> {
    /// Adds the instance for an element of the system. Returns its condition on initial states.
    fn build(&mut self, network: &syntax::Network, element: usize, name: String, open: &mut Vec<u32>) -> Result<Node> {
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
            transient_values.push(self.transient_values(values).at(|| format!("location `{location}`"))?);
        }
        let mut candidates = Vec::new();
        for (edge, position) in automaton.edges.iter().zip(1..) {
            self.add_edges(edge, position, &mut candidates).at(|| format!("edge {position}"))?;
        }
        let channels: Vec<Option<u32>> = network.syncs.iter().map(|sync| sync.actions[element].map(channel)).collect();
        let used: HashSet<u32> = channels.iter().flatten().copied().chain([SILENT_CHANNEL, TIMED_CHANNEL]).collect();
        candidates.retain(|candidate| used.contains(&candidate.channel));
        let input_enabled: Vec<u32> = network.elements[element].input_enabled.iter().copied().map(channel).collect();
        let needed: Vec<_> = channels.iter().map(|it| it.filter(|channel| !input_enabled.contains(channel))).collect();
        let dispatch = Dispatch::new(self.compiler, candidates, &needed);
        let location = self.location as usize;
        self.system.instances.push(Instance { name, location, dispatch, transient_values, input_enabled });
        Ok(Node::And(vec![start, restriction(self.compiler, &automaton.declarations)?]))
    }

    fn is_in(&self, location: usize) -> Node {
        if self.automaton.locations.len() == 1 { Node::TRUE } else { Node::equals(self.location, location as i64) }
    }

    fn transient_values(&mut self, values: &[syntax::Assignment]) -> Result<Vec<Write>> {
        let writes = self.writes(values)?;
        let mut slots = writes.iter().filter_map(|write| self.compiler.slots.get(write.slot.constant()? as usize));
        if let Some(slot) = slots.find(|slot| !slot.transient) {
            bail!("`{}` is not transient", slot.variable.name; "assign it on an edge, or declare it transient");
        }
        Ok(writes)
    }

    fn add_edges(&mut self, edge: &syntax::Edge, position: u32, candidates: &mut Vec<Candidate>) -> Result<()> {
        if !nondet::selects(edge) {
            candidates.extend(self.add_edge(edge, position, None)?);
            return Ok(());
        }
        if edge.rate.is_some() || self.system.kind.is_chain() {
            bail!("`nondet` needs an immediate edge of a model with choices"; "move the selection to an edge of its own");
        }
        for (copy, fault) in nondet::expand(self.compiler, edge)? {
            candidates.extend(self.add_edge(&copy, position, fault)?);
        }
        Ok(())
    }

    fn add_edge(&mut self, edge: &syntax::Edge, position: u32, fault: Option<Error>) -> Result<Option<Candidate>> {
        let compiler = &mut *self.compiler;
        let mut part = |expr: &Option<Expr>, kind: Type, place: &str| {
            expr.as_ref().map(|expr| compiler.typed(expr, kind).at(|| place)).transpose()
        };
        let guard = part(&edge.guard, Type::Bool, "guard")?.unwrap_or(Node::TRUE);
        let rate = part(&edge.rate, Type::Real, "rate")?;
        let mut destinations = Vec::with_capacity(edge.destinations.len());
        for (destination, number) in edge.destinations.iter().zip(1..) {
            destinations.push(self.destination(edge, destination).at(|| format!("destination {number}"))?);
        }
        if let Some(fault) = fault {
            destinations[0].probability = Node::Fail(fault);
        }
        let numbers = &mut self.compiler.machine.numbers;
        let constant = |it: &Destination| it.probability.constant().map(|id| Num(id as u32));
        let constants: Option<Vec<Num>> = destinations.iter().map(constant).collect();
        let proper =
            constants.is_some_and(|all| all.iter().all(|&p| numbers[p].is_positive()) && numbers.sum(all) == Num::ONE);
        let alone = if rate.is_some() || self.system.kind == ModelType::Ctmc { TIMED_CHANNEL } else { SILENT_CHANNEL };
        let guard = Node::And(vec![self.is_in(edge.location), guard]);
        let guard = self.compiler.machine.fold(guard);
        let candidate =
            Candidate { edge: self.system.edges.len() as u32, channel: edge.action.map_or(alone, channel), guard };
        self.system.edges.push(Edge {
            instance: self.system.instances.len() as u32,
            position,
            rate,
            proper,
            destinations,
        });
        Ok((candidate.guard.constant() != Some(0)).then_some(candidate))
    }

    fn destination(&mut self, edge: &syntax::Edge, destination: &syntax::Destination) -> Result<Destination> {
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

    fn writes(&mut self, assignments: &[syntax::Assignment]) -> Result<Vec<Write>> {
        let mut writes = Vec::new();
        for syntax::Assignment { target, value, index } in assignments {
            let mut compile = || {
                let ((kind, slots), values) = (self.slots_of(target)?, self.compiler.compile(value)?);
                match (&slots, &values) {
                    (Value::Array(_), Value::Array(_)) if !slots.same_shape(&values) => {
                        // The lengths only matter if the assignment is ever made.
                        let fault = Error::input(format!("`{target}` gets an array of another length"));
                        let fault = Node::Fail(fault.hint("arrays keep the length of their initial value"));
                        writes.push(Write { index: *index, slot: fault.clone(), value: fault });
                        return Ok(());
                    }
                    _ if !slots.same_shape(&values) => {
                        bail!("type error: only one side is an array"; "pick an element")
                    }
                    _ => {}
                }
                for ((_, slot), (found, value)) in slots.leaves().into_iter().zip(values.leaves()) {
                    self.compiler.spend(1)?;
                    let value = self.compiler.coerce(Value::Scalar(found, value.clone()), kind)?;
                    writes.push(Write { index: *index, slot: slot.clone(), value });
                }
                Ok(())
            };
            compile().at(|| format!("assignment to `{target:.60}`"))?;
        }
        Ok(writes)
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
