//! Finds the reachable states by chaining: each relation also moves the states that those before it have just found.

use super::system::{Incident, System};
use crate::diagram::{Diagram, Halt, Manager, Scope};

pub struct Reach {
    /// The diagrams of the search, as opposed to those of the system.
    scope: Scope,
    pub reached: Diagram,
    /// The states that some relation has yet to move.
    frontier: Diagram,
}

impl Reach {
    pub fn new(manager: &Manager, system: &System) -> Self {
        Self { scope: manager.open_scope(), reached: system.initial, frontier: system.initial }
    }

    pub fn is_done(&self) -> bool {
        self.frontier.is_zero()
    }

    /// Applies each relation once. Nothing changes if it fails.
    pub fn step(&mut self, manager: &mut Manager, system: &System) -> Result<(), Halt> {
        let mut scope = manager.open_scope();
        let mut reached = self.reached;
        let mut found = Diagram::ZERO;
        let mut sources = system.domains(manager, self.frontier)?;
        for (position, tier) in system.tiers.iter().enumerate() {
            for (index, &relation) in tier.steps.iter().enumerate() {
                let successors = manager.image(relation, sources[position])?;
                let new = manager.without(successors, reached)?;
                reached = manager.union(reached, new)?;
                found = manager.union(found, new)?;
                let is_last = position + 1 == system.tiers.len() && index + 1 == tier.steps.len();
                if !is_last && !new.is_zero() {
                    let more = system.domains(manager, new)?;
                    for later in position..sources.len() {
                        sources[later] = manager.union(sources[later], more[later])?;
                    }
                }
                manager.tidy(&mut scope, sources.iter_mut().chain([&mut reached, &mut found]));
            }
        }
        self.reached = reached;
        self.frontier = found;
        manager.tidy(&mut self.scope, [&mut self.reached, &mut self.frontier]);
        Ok(())
    }

    /// What happens in the states found so far.
    pub fn incidents(&self, manager: &mut Manager, system: &System) -> Result<Vec<Incident>, Halt> {
        let domains = system.domains(manager, self.reached)?;
        let of_tiers = system.tiers.iter().map(|tier| &tier.incidents).zip(domains);
        let mut met = Vec::new();
        for (incidents, domain) in of_tiers.chain([(&system.incidents, self.reached)]) {
            for &(incident, states) in incidents {
                if !met.contains(&incident) && manager.intersects(states, domain)? {
                    met.push(incident);
                }
            }
        }
        Ok(met)
    }
}
