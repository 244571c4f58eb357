//! A compiled network. Names are resolved, functions inlined and arrays unrolled, so it can be analysed and rewritten.

use jani_reduce_model::network::Origin;
use jani_reduce_model::{ActionId, Error, SILENT, index_type};

use crate::eval::Node;
use crate::request::Request;
use crate::search::Space;

index_type!(
    /// How an edge moves: alone, or under one of the network's actions.
    Channel
);

impl Channel {
    /// Of the edges that move alone and at once.
    pub const SILENT: Self = Self(0);
    /// Of the edges that move alone after a delay.
    pub const TIMED: Self = Self(1);

    pub fn of_action(action: usize) -> Self {
        Self::at(action + 2)
    }
}

#[derive(Clone)]
pub struct Write {
    pub index: i64,
    /// The number of the slot; it varies for an element of an array.
    pub slot: Node,
    pub value: Node,
}

impl Write {
    pub fn nodes_mut(&mut self) -> [&mut Node; 2] {
        [&mut self.slot, &mut self.value]
    }
}

#[derive(Clone)]
pub struct Destination {
    pub probability: Node,
    pub writes: Vec<Write>,
}

#[derive(Clone)]
pub struct Edge {
    pub instance: usize,
    /// Where the file has it, for messages.
    pub origin: Origin,
    pub channel: Channel,
    /// It tests the location too.
    pub guard: Node,
    pub rate: Option<Node>,
    /// Whether the probabilities are known to be positive and to sum to 1.
    pub proper: bool,
    pub destinations: Vec<Destination>,
}

/// One element of the system.
#[derive(Clone)]
pub struct Instance {
    pub name: String,
    /// The slot of its location.
    pub location: u32,
    /// By location; empty if no location sets any.
    pub transient_values: Vec<Vec<Write>>,
}

/// An instance's share in a synchronisation vector.
#[derive(Clone, Copy)]
pub struct Participant {
    pub instance: usize,
    pub channel: Channel,
    /// Whether it joins by standing still where it has no edge.
    pub input_enabled: bool,
}

#[derive(Clone)]
pub struct Vector {
    pub participants: Vec<Participant>,
    pub result: ActionId,
    /// Whether its moves pre-empt rates.
    pub urgent: bool,
    /// Whether automata outside the program take part too. Each move is then a choice of its own, even if it has a rate.
    pub partial: bool,
}

#[derive(Clone)]
pub struct Program {
    pub space: Space,
    pub instances: Vec<Instance>,
    /// Those that can ever move, by instance.
    pub edges: Vec<Edge>,
    pub vectors: Vec<Vector>,
    /// In a part of a network, a step that fails sets this slot, since the network may never take it.
    pub poison: Option<u32>,
    /// If it is set, the space lists no initial state.
    pub unlisted: Option<UnlistedStart>,
}

/// Initial states that are too many to list.
#[derive(Clone)]
pub struct UnlistedStart {
    /// The slots that start with any values that satisfy the restriction. The machine has the values of the others.
    pub open: Vec<u32>,
    pub restriction: Node,
    /// The limit that listing them has hit.
    pub refusal: Error,
}

impl Vector {
    /// The action that the observer sees of its immediate moves.
    pub fn observed_result(&self, request: &Request) -> ActionId {
        let is_hidden = self.urgent && request.kept_actions.is_none();
        if is_hidden { SILENT } else { self.result }
    }
}

impl Program {
    /// Whether any assignment has an index other than 0.
    pub fn is_staged(&self) -> bool {
        self.edges.iter().flat_map(Edge::writes).any(|write| write.index != 0)
    }

    /// Names the edges of a move.
    pub fn place(&self, edges: &[u32]) -> String {
        let name = |&edge: &u32| {
            let edge = &self.edges[edge as usize];
            edge.origin.describe(&self.instances[edge.instance].name)
        };
        edges.iter().map(name).collect::<Vec<_>>().join(" with ")
    }

    /// Leaves out the writes to the slots that are marked.
    pub fn drop_writes(&mut self, dropped: &[bool]) {
        let live = |write: &Write| !write.slot.constant().is_some_and(|slot| dropped[slot as usize]);
        for destination in self.edges.iter_mut().flat_map(|edge| &mut edge.destinations) {
            destination.writes.retain(live);
        }
        for instance in &mut self.instances {
            for writes in &mut instance.transient_values {
                writes.retain(live);
            }
            if instance.transient_values.iter().all(Vec::is_empty) {
                instance.transient_values.clear();
            }
        }
    }
}

impl Edge {
    /// What decides whether and how the edge is taken, besides its guard.
    pub fn weights(&self) -> impl Iterator<Item = &Node> + Clone {
        self.rate.iter().chain(self.destinations.iter().map(|destination| &destination.probability))
    }

    /// All that the edge evaluates once it is enabled.
    pub fn effects(&self) -> impl Iterator<Item = &Node> + Clone {
        self.weights().chain(self.writes().flat_map(|write| [&write.slot, &write.value]))
    }

    /// All that the edge evaluates.
    pub fn nodes(&self) -> impl Iterator<Item = &Node> + Clone {
        [&self.guard].into_iter().chain(self.effects())
    }
    pub fn nodes_mut(&mut self) -> impl Iterator<Item = &mut Node> {
        let in_destinations = self
            .destinations
            .iter_mut()
            .flat_map(|it| it.writes.iter_mut().flat_map(Write::nodes_mut).chain([&mut it.probability]));
        self.rate.iter_mut().chain([&mut self.guard]).chain(in_destinations)
    }

    pub fn writes(&self) -> impl Iterator<Item = &Write> + Clone {
        self.destinations.iter().flat_map(|destination| &destination.writes)
    }
}
