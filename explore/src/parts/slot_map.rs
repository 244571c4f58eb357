//! Numbers the slots that some parts use anew, so that exploring them costs nothing for the rest of a large network.

use std::sync::Arc;

use crate::eval::{DEADLOCK_SLOT, INITIAL_SLOT, Machine, Node};
use crate::network::{Edge, Program};

pub struct SlotMap {
    /// By new slot: the network's. They ascend, so the built-in flags keep their numbers.
    originals: Vec<u32>,
    /// Whether no slot is left out.
    is_identity: bool,
}

impl SlotMap {
    /// Keeps the slots that are `needed`, and all that these edges and the observer use.
    pub fn new(whole: &Program, edges: &[Edge], mut needed: Vec<u32>) -> Self {
        let space = &whole.space;
        let observed = space.observer.in_states().chain(space.observer.on_steps());
        let nodes = edges.iter().flat_map(Edge::nodes).chain(observed);
        // The bodies of recursive functions read slots too, and cannot be rewritten.
        if nodes.clone().any(Node::has_call) {
            return Self { originals: (0..space.slots.len() as u32).collect(), is_identity: true };
        }
        needed.extend([DEADLOCK_SLOT, INITIAL_SLOT]);
        needed.extend(space.machine.reads(nodes));
        for write in edges.iter().flat_map(Edge::writes) {
            write.slot.visit_targets(&mut |slot| needed.push(slot));
        }
        needed.sort_unstable();
        needed.dedup();
        Self { is_identity: needed.len() == space.slots.len(), originals: needed }
    }

    /// By new slot: the network's.
    pub fn originals(&self) -> &[u32] {
        &self.originals
    }

    pub fn slot(&self, original: u32) -> u32 {
        self.originals.binary_search(&original).expect("every slot that is used is kept") as u32
    }

    /// The values of the kept slots, from those of all.
    pub fn values(&self, all: &[i64]) -> Vec<i64> {
        self.originals.iter().map(|&slot| all[slot as usize]).collect()
    }

    pub fn node(&self, node: &Node, machine: &mut Machine) -> Node {
        if self.is_identity {
            return node.clone();
        }
        machine.substitute(node, &|slot| Some(Node::Slot(self.slot(slot))))
    }

    pub fn renumber(&self, edge: &mut Edge, machine: &mut Machine) {
        if self.is_identity {
            return;
        }
        for node in edge.nodes_mut() {
            *node = self.node(node, machine);
        }
        for write in edge.destinations.iter_mut().flat_map(|destination| &mut destination.writes) {
            self.renumber_targets(&mut write.slot);
        }
    }

    /// In the target of an assignment, the slots are constants.
    fn renumber_targets(&self, target: &mut Node) {
        match target {
            Node::Const(slot) => *slot = self.slot(*slot as u32).into(),
            Node::Select(_, elements) => {
                for element in Arc::make_mut(elements) {
                    self.renumber_targets(element);
                }
            }
            _ => {}
        }
    }
}
