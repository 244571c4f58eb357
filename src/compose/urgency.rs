//! Finds the ports at which a member never keeps a partner waiting while time passes.
//!
//! A port is *accepted* if its member offers it in every state in which time can pass. A port is *urgent* if the others
//! of a silent vector accept theirs, so that time cannot pass while it is offered. That rules out more states, so the two
//! sets grow together, from nothing, to their least fixed point.

use std::collections::{BTreeMap, BTreeSet};

use jani_reduce_explore::{Endpoint, PartVector};
use jani_reduce_model::SILENT;

use super::network::ComponentNetwork;
use super::ports::PortSet;
use super::semantics::Semantics;

/// By member: the ports that it accepts whenever time can pass.
pub struct AcceptedPorts(BTreeMap<usize, PortSet>);

impl AcceptedPorts {
    /// `incident` has the positions of each member's vectors.
    pub fn new(network: &ComponentNetwork, incident: &BTreeMap<usize, Vec<usize>>, semantics: &Semantics) -> Self {
        let mut urgent = BTreeMap::new();
        for (&id, member) in &network.members {
            urgent.insert(id, PortSet::empty(member.reduced.port_count));
        }
        let mut accepted = Self(urgent.clone());
        if !semantics.ports_can_be_urgent() {
            return accepted;
        }
        let mut worklist: BTreeSet<usize> = network.members.keys().copied().collect();
        while let Some(id) = worklist.pop_first() {
            accepted.0.insert(id, network.members[&id].reduced.accepted(&urgent[&id]));
            for &position in &incident[&id] {
                for endpoint in accepted.urgent_endpoints(&network.vectors[position]) {
                    let ports = urgent.get_mut(&endpoint.part).expect("an endpoint is a member's");
                    if ports.insert(endpoint.port) {
                        worklist.insert(endpoint.part);
                    }
                }
            }
        }
        accepted
    }

    fn accepts(&self, endpoint: &Endpoint) -> bool {
        self.0[&endpoint.part].contains(endpoint.port)
    }

    /// The endpoints of a vector that never wait for the others.
    fn urgent_endpoints<'v>(&self, vector: &'v PartVector) -> &'v [Endpoint] {
        if vector.result != SILENT {
            return &[];
        }
        let mut refusing = vector.endpoints.iter().filter(|endpoint| !self.accepts(endpoint));
        match (refusing.next(), refusing.next()) {
            (None, _) => &vector.endpoints,
            (Some(only), None) => std::slice::from_ref(only),
            (Some(_), Some(_)) => &[],
        }
    }

    /// Whether a port is urgent that has `partners` as the rest of a vector.
    pub fn make_urgent(&self, partners: &PartVector) -> bool {
        partners.result == SILENT && partners.endpoints.iter().all(|endpoint| self.accepts(endpoint))
    }
}
