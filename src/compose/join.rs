//! The ways in which some members of a network can become one.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexMap;
use jani_reduce_explore::PartVector;
use jani_reduce_model::{ActionId, SILENT};
use rustc_hash::FxBuildHasher;

use super::network::ComponentNetwork;
use super::product::{PortVector, Synchronisation};
use super::semantics::Semantics;
use super::tuples::MAX_OPERANDS;
use super::urgency::AcceptedPorts;
use crate::tuning::ComposeTuning;

/// How some members become one. A join of a single member only hides, merges or drops its ports, or cuts its rates.
pub struct Join {
    /// The members, in ascending order.
    pub operands: Vec<usize>,
    pub synchronisation: Synchronisation,
    /// What the operands' vectors have outside, each with the product's port for it.
    pub outer_vectors: Vec<(PartVector, ActionId)>,
    /// The operand of the greatest size.
    pub largest: usize,
    /// The members outside that share a vector with another operand than the largest.
    pub neighbours_of_smaller: BTreeSet<usize>,
    /// How many of those share none with the largest.
    pub new_neighbour_count: usize,
}

impl Join {
    /// The members outside that share a vector with the operands.
    pub fn neighbours(&self) -> impl Iterator<Item = usize> {
        self.outer_vectors.iter().flat_map(|(vector, _)| &vector.endpoints).map(|endpoint| endpoint.part)
    }
}

/// Works out the joins of a network as it is now.
pub struct JoinPlanner<'a> {
    network: &'a ComponentNetwork,
    /// By member: the positions of its vectors.
    incident: BTreeMap<usize, Vec<usize>>,
    accepted: AcceptedPorts,
}

/// The vectors of some operands, each split into their ports and the rest.
#[derive(Default)]
struct SplitVectors {
    /// Those that have no rest, and that nobody sees.
    hidden: Vec<PortVector>,
    /// All others. The rest of the network cannot tell those apart that ask the same of it.
    by_rest: IndexMap<PartVector, Vec<PortVector>, FxBuildHasher>,
}

impl<'a> JoinPlanner<'a> {
    pub fn new(network: &'a ComponentNetwork, semantics: &Semantics) -> Self {
        let incident = network.incident_vectors();
        let accepted = AcceptedPorts::new(network, &incident, semantics);
        Self { network, incident, accepted }
    }

    /// The joins of single members that make them smaller.
    pub fn simplifications(&self) -> Vec<Join> {
        let joins = self.network.members.keys().map(|&id| self.join(vec![id]));
        joins.filter(|join| self.simplifies(join)).collect()
    }

    /// Whether the join of one member hides a vector, drops or merges ports, or cuts rates that are pre-empted.
    fn simplifies(&self, join: &Join) -> bool {
        let member = &self.network.members[&join.operands[0]].reduced;
        let Synchronisation { vectors, urgent } = &join.synchronisation;
        let mut used_ports = BTreeSet::new();
        let mut cuts_rates = false;
        for (vectors, &is_urgent) in vectors.iter().zip(urgent).skip(1) {
            for &[port, ..] in vectors {
                used_ports.insert(port);
                cuts_rates |= is_urgent && member.beside_rates.contains(port);
            }
        }
        let hides = !vectors[SILENT].is_empty();
        let drops_ports = used_ports.len() < member.port_count;
        let merges_ports = vectors.len() - 1 < member.port_count;
        hides || drops_ports || merges_ports || cuts_rates
    }

    /// The joins that are worth trying: of members that share a vector, or else of the two smallest.
    pub fn candidates(&self, tuning: &ComposeTuning) -> Vec<Join> {
        let size = |&id: &usize| self.network.component(id).size();
        let pair = |a: usize, b: usize| vec![a.min(b), a.max(b)];
        let mut sets = BTreeSet::new();
        for vector in &self.network.vectors {
            let mut ids: Vec<usize> = vector.endpoints.iter().map(|endpoint| endpoint.part).collect();
            if ids.len() > 2 && ids.len() <= MAX_OPERANDS {
                sets.insert(ids.clone());
            }
            ids.sort_by_key(size);
            let partner_count = if ids.len() <= tuning.max_width_for_all_pairs { ids.len() } else { 1 };
            for (position, &smaller) in ids.iter().enumerate() {
                for &larger in ids[position + 1..].iter().take(partner_count) {
                    sets.insert(pair(smaller, larger));
                }
            }
        }
        if sets.is_empty() {
            let mut ids: Vec<usize> = self.network.members.keys().copied().collect();
            ids.sort_by_key(size);
            if let [smallest, second, ..] = ids[..] {
                sets.insert(pair(smallest, second));
            }
        }
        sets.into_iter().map(|operands| self.join(operands)).collect()
    }

    /// Disjoint joins of the small members that are in no vector, if there are very many of those.
    pub fn isolated_pairs(&self, tuning: &ComposeTuning) -> Vec<Join> {
        let size = |&id: &usize| self.network.component(id).size();
        // The product of two such members fits under the first cap.
        let is_small = |id: &usize| size(id) <= tuning.first_cap.isqrt();
        let isolated = self.incident.iter().filter(|(_, vectors)| vectors.is_empty()).map(|(&id, _)| id);
        let mut ids: Vec<usize> = isolated.filter(is_small).collect();
        if ids.len() <= tuning.max_isolated_members {
            return Vec::new();
        }
        ids.sort_by_key(size);
        ids.as_chunks().0.iter().map(|&[first, second]| self.join(vec![first.min(second), first.max(second)])).collect()
    }

    /// `operands` ascend.
    fn join(&self, operands: Vec<usize>) -> Join {
        let SplitVectors { mut hidden, by_rest } = self.split_vectors(&operands);
        hidden.sort_unstable();
        // The product's ports are numbered by what they consist of, so that copies get the same synchronisation.
        let mut rests_by_port = BTreeMap::<Vec<PortVector>, Vec<PartVector>>::new();
        for (rest, mut vectors) in by_rest {
            vectors.sort_unstable();
            rests_by_port.entry(vectors).or_default().push(rest);
        }
        let mut synchronisation = Synchronisation { vectors: vec![hidden], urgent: vec![true] };
        let mut outer_vectors = Vec::new();
        for (vectors, rests) in rests_by_port {
            let port = ActionId::at(synchronisation.vectors.len());
            synchronisation.vectors.push(vectors);
            synchronisation.urgent.push(rests.iter().any(|rest| self.accepted.make_urgent(rest)));
            outer_vectors.extend(rests.into_iter().map(|rest| (rest, port)));
        }

        let by_size = operands.iter().copied().max_by_key(|&id| self.network.component(id).size());
        let largest = by_size.expect("a join has an operand");
        let mut neighbours_of_smaller = BTreeSet::new();
        for &smaller in operands.iter().filter(|&&id| id != largest) {
            neighbours_of_smaller.extend(self.partners(smaller).filter(|id| !operands.contains(id)));
        }
        let partners_of_largest: BTreeSet<usize> = self.partners(largest).collect();
        let new_neighbour_count = neighbours_of_smaller.difference(&partners_of_largest).count();
        Join { operands, synchronisation, outer_vectors, largest, neighbours_of_smaller, new_neighbour_count }
    }

    fn split_vectors(&self, operands: &[usize]) -> SplitVectors {
        let positions: BTreeSet<usize> = operands.iter().flat_map(|id| &self.incident[id]).copied().collect();
        let mut split = SplitVectors::default();
        for position in positions {
            let vector = &self.network.vectors[position];
            let mut ports = [SILENT; MAX_OPERANDS];
            let mut rest = PartVector { endpoints: Vec::new(), result: vector.result };
            for &endpoint in &vector.endpoints {
                match operands.binary_search(&endpoint.part) {
                    Ok(operand) => ports[operand] = endpoint.port,
                    Err(_) => rest.endpoints.push(endpoint),
                }
            }
            if rest.endpoints.is_empty() && rest.result == SILENT {
                split.hidden.push(ports);
            } else {
                split.by_rest.entry(rest).or_default().push(ports);
            }
        }
        split
    }

    /// The members in the vectors of this one, which is among them.
    fn partners(&self, id: usize) -> impl Iterator<Item = usize> {
        let vectors = self.incident[&id].iter().map(|&position| &self.network.vectors[position]);
        vectors.flat_map(|vector| &vector.endpoints).map(|endpoint| endpoint.part)
    }
}
