//! The components that are left, and the vectors that join them.

use std::collections::BTreeMap;
use std::sync::Arc;

use indexmap::IndexSet;
use jani_reduce_explore::{Endpoint, PartVector};
use jani_reduce_model::ActionId;
use rustc_hash::FxBuildHasher;

use super::component::Component;
use super::ports::ReducedComponent;
use super::semantics::Semantics;

/// Components of one class are copies: the same automaton, port for port.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct CopyClass(pub usize);

/// A component in its place in a network.
#[derive(Clone)]
pub struct Member {
    pub reduced: Arc<ReducedComponent>,
    pub class: CopyClass,
    /// The parts that it stands for.
    pub parts: Vec<usize>,
}

/// A member goes by the least of its parts, also in the endpoints of the vectors.
#[derive(Clone)]
pub struct ComponentNetwork {
    pub members: BTreeMap<usize, Member>,
    pub vectors: Vec<PartVector>,
}

impl ComponentNetwork {
    /// A network whose members are yet to be added.
    pub fn new(vectors: Vec<PartVector>) -> Self {
        Self { members: BTreeMap::new(), vectors }
    }

    pub fn component(&self, id: usize) -> &Component {
        &self.members[&id].reduced.component
    }

    /// Gives a member's endpoints their new ports, and removes the vectors that it can never do.
    pub fn add(&mut self, id: usize, member: Member) {
        self.vectors.retain_mut(|vector| {
            for endpoint in vector.endpoints.iter_mut().filter(|endpoint| endpoint.part == id) {
                match member.reduced.new_port(endpoint.port) {
                    Some(port) => endpoint.port = port,
                    None => return false,
                }
            }
            true
        });
        self.members.insert(id, member);
    }

    /// Puts a product in the place of its operands, which ascend. `outer_vectors` has what is left of their vectors, each
    /// with the product's port.
    pub fn replace(
        &mut self,
        operands: &[usize],
        outer_vectors: Vec<(PartVector, ActionId)>,
        reduced: Arc<ReducedComponent>,
        class: CopyClass,
    ) {
        let id = operands[0];
        let mut parts = Vec::new();
        for operand in operands {
            parts.extend(self.members.remove(operand).expect("an operand is a member").parts);
        }
        self.vectors.retain(|vector| vector.endpoints.iter().all(|endpoint| !operands.contains(&endpoint.part)));
        for (mut vector, port) in outer_vectors {
            vector.endpoints.push(Endpoint { part: id, port });
            vector.endpoints.sort_unstable();
            self.vectors.push(vector);
        }
        self.add(id, Member { reduced, class, parts });
    }

    /// Takes out the endpoints and the vectors that make no difference.
    pub fn simplify_vectors(&mut self, semantics: &Semantics) {
        self.drop_idle_endpoints();
        // The rates of two equal vectors add up; two equal choices are one.
        if !semantics.has_timed_ports {
            let distinct: IndexSet<PartVector, FxBuildHasher> = self.vectors.drain(..).collect();
            self.vectors.extend(distinct);
        }
    }

    /// Takes a member out of each vector at which it only ever loops. The last one stays, since a loop is a step too.
    fn drop_idle_endpoints(&mut self) {
        for vector in &mut self.vectors {
            let mut left = vector.endpoints.len();
            vector.endpoints.retain(|endpoint| {
                let is_dropped = left > 1 && self.members[&endpoint.part].reduced.idle.contains(endpoint.port);
                if is_dropped {
                    left -= 1;
                }
                !is_dropped
            });
        }
    }

    /// By member: the positions of its vectors, in ascending order.
    pub fn incident_vectors(&self) -> BTreeMap<usize, Vec<usize>> {
        let mut incident: BTreeMap<usize, Vec<usize>> = self.members.keys().map(|&id| (id, Vec::new())).collect();
        for (position, vector) in self.vectors.iter().enumerate() {
            for endpoint in &vector.endpoints {
                incident.entry(endpoint.part).or_default().push(position);
            }
        }
        incident
    }
}
