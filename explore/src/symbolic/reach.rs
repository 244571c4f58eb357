//! Finds the reachable states.

use std::collections::BTreeMap;

use super::sweeps::Sweeps;
use super::system::{Incident, System};
use crate::diagram::{Diagram, Direction, Halt, Manager, Scope};

pub struct Reach {
    /// The diagrams of the search, as opposed to those of the system.
    scope: Scope,
    pub reached: Diagram,
    sweeps: Sweeps,
}

impl Reach {
    pub fn new(manager: &Manager, system: &System) -> Self {
        Self { scope: manager.open_scope(), reached: system.initial, sweeps: Sweeps::new(manager, Direction::Forward) }
    }

    pub fn is_done(&self) -> bool {
        self.sweeps.is_done()
    }

    /// Makes one sweep. Nothing changes if it fails.
    pub fn step(&mut self, manager: &mut Manager, system: &System) -> Result<(), Halt> {
        let mut relations = Vec::new();
        let mut domain = manager.complement(system.decided)?;
        let mut urgent_sets = 0;
        for tier in &system.tiers {
            relations.extend(tier.steps.iter().map(|&relation| (relation, domain)));
            urgent_sets += tier.urgent.len();
            // Several sets may have no small union. The later tiers then move only the states that are known.
            if urgent_sets > 1 {
                domain = manager.within(domain, self.reached)?;
            }
            domain = tier.yielding(manager, domain)?;
        }
        self.reached = self.sweeps.next(manager, &relations, self.reached)?;
        manager.tidy(&mut self.scope, [&mut self.reached]);
        Ok(())
    }

    /// What happens in the states found so far, each with some of the states in which it does.
    pub fn incidents(&self, manager: &mut Manager, system: &System) -> Result<BTreeMap<Incident, Diagram>, Halt> {
        let domains = system.domains(manager, self.reached)?;
        let of_tiers = system.tiers.iter().map(|tier| &tier.incidents).zip(domains);
        let mut met = BTreeMap::new();
        for (incidents, domain) in of_tiers.chain([(&system.incidents, self.reached)]) {
            for &(incident, states) in incidents {
                if !met.contains_key(&incident) && manager.intersects(states, domain)? {
                    met.insert(incident, manager.within(states, domain)?);
                }
            }
        }
        Ok(met)
    }
}
