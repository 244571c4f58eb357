//! Splits a network's synchronisation vectors into the parts' shares, and gives each share a port.

use indexmap::{IndexMap, IndexSet};
use jani_reduce_model::{ActionId, ModelType, SILENT};

use super::split::Parts;
use crate::network::Channel;

/// A part, with the port by which it takes part in a vector.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Endpoint {
    pub part: usize,
    /// The action of its moves in the part's model.
    pub port: ActionId,
}

/// A synchronisation vector over parts.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PartVector {
    /// In ascending order.
    pub endpoints: Vec<Endpoint>,
    /// The action that the observer sees, if any.
    pub result: ActionId,
}

/// What some parts do in a vector.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct VectorShare {
    /// Each instance with its channel, and whether it is input-enabled.
    pub participants: Vec<(usize, Channel, bool)>,
    /// By reward: whether these parts earn it.
    pub earns: Vec<bool>,
    /// The vector, if no other part takes part in it. Two such vectors never have the same share: they may take an edge
    /// with a rate, which then counts once for each.
    pub whole_vector: Option<usize>,
}

/// The port of the share at this position. The first action is the silent one.
pub(super) fn port_of_share(position: usize) -> ActionId {
    ActionId::at(position + 1)
}

/// The position of a port's share.
pub(super) fn share_of_port(port: ActionId) -> usize {
    port.index() - 1
}

impl Parts<'_> {
    /// The action that the observer sees of a vector.
    fn observed_result(&self, vector: usize) -> ActionId {
        let vector = &self.program.vectors[vector];
        // An action on a rate is never seen.
        if self.program.space.kind == ModelType::Ctmc { SILENT } else { vector.observed_result(self.request) }
    }

    /// The share of some parts in a vector; `None` if they have none, or the vector is theirs alone and silent.
    pub(super) fn share_in_vector(&self, parts: &[usize], vector: usize) -> Option<VectorShare> {
        let all = &self.program.vectors[vector].participants;
        let inside = all.iter().filter(|it| self.contain(parts, it.instance));
        let participants: Vec<_> = inside.map(|it| (it.instance, it.channel, it.input_enabled)).collect();
        let is_whole = participants.len() == all.len();
        let is_internal = is_whole && self.observed_result(vector) == SILENT;
        if participants.is_empty() || is_internal {
            return None;
        }
        let earns = self.grouping.earners[vector].iter().map(|&earner| self.contain(parts, earner)).collect();
        Some(VectorShare { participants, earns, whole_vector: is_whole.then_some(vector) })
    }

    /// The distinct shares of some parts, in the order of their ports.
    pub(super) fn vector_shares(&self, parts: &[usize]) -> IndexSet<VectorShare> {
        (0..self.program.vectors.len()).filter_map(|vector| self.share_in_vector(parts, vector)).collect()
    }

    /// The vectors that join several parts, or that the observer sees.
    pub fn vectors(&self) -> Vec<PartVector> {
        // These fill up in the order of the vectors, so the ports are those of `Self::vector_shares`.
        let mut shares_by_part = IndexMap::<usize, IndexSet<VectorShare>>::new();
        let mut vectors = Vec::new();
        for (id, vector) in self.program.vectors.iter().enumerate() {
            let mut parts: Vec<usize> =
                vector.participants.iter().map(|it| self.grouping.part_of[it.instance]).collect();
            parts.sort_unstable();
            parts.dedup();
            let mut endpoints = Vec::new();
            for part in parts {
                if let Some(share) = self.share_in_vector(&[part], id) {
                    let (position, _) = shares_by_part.entry(part).or_default().insert_full(share);
                    endpoints.push(Endpoint { part, port: port_of_share(position) });
                }
            }
            if !endpoints.is_empty() {
                vectors.push(PartVector { endpoints, result: self.observed_result(id) });
            }
        }
        vectors
    }
}
