//! The moves of a compiled JANI network in one state.

use jani_reduce_model::{ActionId, Context, Error, Lists, ModelType, RATE, Result, SILENT};

use super::dispatch::{Candidate, Dispatch, SILENT_CHANNEL, TIMED_CHANNEL};
use super::fire::{Firing, advance};
use crate::eval::{Machine, Node};
use crate::explore::{Cursor, Dynamics};
use crate::limits::MAX_MOVES;

pub struct Write {
    pub index: i64,
    /// The number of the slot; it varies for an element of an array.
    pub slot: Node,
    pub value: Node,
}

pub struct Destination {
    pub probability: Node,
    pub writes: Vec<Write>,
}

pub struct Edge {
    pub instance: u32,
    /// Its place in the automaton's list, from 1.
    pub position: u32,
    pub rate: Option<Node>,
    /// Whether the probabilities are known to be positive and to sum to 1.
    pub proper: bool,
    pub destinations: Vec<Destination>,
}

/// One element of the system.
pub struct Instance {
    pub name: String,
    /// The slot of its location.
    pub location: usize,
    pub dispatch: Dispatch,
    /// By location; empty if no location sets any.
    pub transient_values: Vec<Vec<Write>>,
    pub input_enabled: Vec<u32>,
}

pub struct Vector {
    /// The instances that take part, each with its channel.
    pub parts: Vec<(usize, u32)>,
    pub result: ActionId,
    pub urgent: bool,
}

pub struct System {
    pub kind: ModelType,
    pub instances: Vec<Instance>,
    pub edges: Vec<Edge>,
    pub vectors: Vec<Vector>,
    /// Whether any assignment has an index other than 0.
    pub staged: bool,
}

#[derive(Default)]
pub struct Scratch {
    leaves: Vec<usize>,
    possible: Vec<u64>,
    /// The enabled edges of each part of a vector.
    enabled: Lists<u32>,
    /// Moves as lists of edges. Each immediate one has its action.
    immediate: Lists<u32>,
    actions: Vec<ActionId>,
    timed: Lists<u32>,
    picks: Vec<usize>,
    firing: Firing,
}

impl Dynamics for System {
    type Scratch = Scratch;

    #[inline]
    fn enter(&self, cursor: &mut Cursor) -> Result<()> {
        for instance in self.instances.iter().filter(|instance| !instance.transient_values.is_empty()) {
            for write in &instance.transient_values[cursor.machine.slots[instance.location] as usize] {
                let (slot, value) = (cursor.machine.value(&write.slot), cursor.machine.value(&write.value));
                let written = cursor.machine.check().and_then(|()| cursor.write(slot as usize, value));
                written.at(|| format!("automaton `{}`, transient values", instance.name))?;
            }
        }
        Ok(())
    }

    fn expand(&self, cursor: &mut Cursor, scratch: &mut Scratch) -> Result<()> {
        scratch.immediate.clear();
        scratch.actions.clear();
        scratch.timed.clear();
        scratch.leaves.clear();
        scratch.leaves.extend(self.instances.iter().map(|instance| instance.dispatch.leaf(&cursor.machine.slots)));
        self.lone_moves(&mut cursor.machine, &scratch.leaves, SILENT_CHANNEL, &mut scratch.immediate)?;
        scratch.actions.resize(scratch.immediate.len(), SILENT);
        let urgent = !scratch.immediate.is_empty() | self.joint_moves(&mut cursor.machine, scratch)?;
        // Maximal progress: what an urgent move pre-empts is never even evaluated.
        if self.kind.is_timed() && !urgent {
            self.lone_moves(&mut cursor.machine, &scratch.leaves, TIMED_CHANNEL, &mut scratch.timed)?;
            for edges in scratch.timed.iter() {
                self.fire(cursor, edges, &mut scratch.firing)?;
            }
            cursor.end_choice(RATE);
        }
        let mixed = self.kind == ModelType::Dtmc && scratch.actions.len() > 1;
        for (edges, &action) in scratch.immediate.iter().zip(&scratch.actions) {
            self.fire(cursor, edges, &mut scratch.firing)?;
            if !mixed {
                cursor.end_choice(action);
            }
        }
        if mixed {
            let (count, first) = (cursor.machine.numbers.integer(scratch.actions.len() as i64), scratch.actions[0]);
            cursor.divide_choice(count);
            cursor.end_choice(if scratch.actions.iter().all(|&action| action == first) { first } else { SILENT });
            cursor.mixed_moves = true;
        }
        Ok(())
    }
}

impl System {
    pub fn place(&self, edges: &[u32]) -> String {
        let name = |&edge: &u32| {
            let edge = &self.edges[edge as usize];
            format!("automaton `{}`, edge {}", self.instances[edge.instance as usize].name, edge.position)
        };
        edges.iter().map(name).collect::<Vec<_>>().join(" with ")
    }

    #[inline]
    fn is_enabled(&self, machine: &mut Machine, candidate: &Candidate) -> Result<bool> {
        let holds = machine.holds(&candidate.guard);
        machine.check().at(|| format!("{}, guard", self.place(&[candidate.edge])))?;
        Ok(holds)
    }

    #[inline]
    fn lone_moves(&self, machine: &mut Machine, leaves: &[usize], channel: u32, moves: &mut Lists<u32>) -> Result<()> {
        for (instance, &leaf) in self.instances.iter().zip(leaves) {
            for candidate in instance.dispatch.candidates(leaf, channel) {
                if self.is_enabled(machine, candidate)? {
                    moves.push([candidate.edge]);
                }
            }
        }
        Ok(())
    }

    /// Adds the moves of the synchronisation vectors. Returns whether one of them is urgent.
    #[inline]
    fn joint_moves(&self, machine: &mut Machine, scratch: &mut Scratch) -> Result<bool> {
        scratch.possible.clear();
        scratch.possible.resize(self.vectors.len().div_ceil(64), u64::MAX);
        for (instance, &leaf) in self.instances.iter().zip(&scratch.leaves) {
            scratch.possible.iter_mut().zip(instance.dispatch.possible(leaf)).for_each(|(all, own)| *all &= own);
        }
        let mut urgent = false;
        for word in 0..scratch.possible.len() {
            let mut bits = scratch.possible[word];
            while bits != 0 {
                let vector = &self.vectors[word * 64 + bits.trailing_zeros() as usize];
                bits &= bits - 1;
                let before = scratch.actions.len();
                self.synchronise(machine, vector, scratch)?;
                urgent |= vector.urgent && scratch.actions.len() > before;
            }
        }
        Ok(urgent)
    }

    fn synchronise(&self, machine: &mut Machine, vector: &Vector, scratch: &mut Scratch) -> Result<()> {
        let (enabled, picks) = (&mut scratch.enabled, &mut scratch.picks);
        enabled.clear();
        for &(index, channel) in &vector.parts {
            let (instance, before) = (&self.instances[index], enabled.items().len());
            for candidate in instance.dispatch.candidates(scratch.leaves[index], channel) {
                if self.is_enabled(machine, candidate)? {
                    enabled.push_item(candidate.edge);
                }
            }
            // An input-enabled instance without an edge joins by standing still, which is not to join at all.
            if enabled.items().len() > before {
                enabled.close();
            } else if !instance.input_enabled.contains(&channel) {
                return Ok(());
            }
        }
        picks.clear();
        picks.resize(enabled.len(), 0);
        loop {
            let edges = picks.iter().enumerate().map(|(part, &pick)| enabled[part][pick]);
            let rated = match self.kind {
                ModelType::Ma => edges.clone().filter(|&edge| self.edges[edge as usize].rate.is_some()).count(),
                _ => 0,
            };
            if rated > 0 && picks.len() > 1 {
                let fault = Error::input("an edge with a rate cannot synchronise in a Markov automaton");
                return Err(fault
                    .hint("move the action to an edge of its own")
                    .at(self.place(&edges.collect::<Vec<_>>())));
            } else if rated > 0 || self.kind == ModelType::Ctmc {
                scratch.timed.push(edges);
            } else {
                scratch.immediate.push(edges);
                scratch.actions.push(vector.result);
            }
            if scratch.immediate.len() + scratch.timed.len() > MAX_MOVES {
                let cause = format!("a state has more than {} moves", MAX_MOVES);
                return Err(Error::limit(cause).hint("let fewer edges synchronise at once"));
            }
            if !advance(picks, enabled) {
                return Ok(());
            }
        }
    }
}
