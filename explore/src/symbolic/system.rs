//! A model as diagrams, before it is known which states it reaches.

use crate::diagram::{Diagram, Halt, Manager};

/// Relations whose sum gives each state at most one choice. Their leaves are measures.
///
/// Unless the choice is timed, its weights count relative to their sum. That is how the moves of a DTMC mix, and the
/// immediate transitions of a net.
pub type Bundle = Vec<Diagram>;

/// What must be known if it happens in a reachable state.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Incident {
    /// The model is faulty.
    Fault,
    /// This slot gets a value that its bits do not hold.
    Overflow(u32),
    /// Probabilities that nearly sum to 1 are rescaled.
    Rescaling,
}

/// Moves of one priority.
#[derive(Default)]
pub struct Tier {
    pub bundles: Vec<Bundle>,
    /// The same steps without weights, as few relations.
    pub steps: Vec<Diagram>,
    /// In each of these sets, the later tiers are pre-empted.
    pub urgent: Vec<Diagram>,
    pub incidents: Vec<(Incident, Diagram)>,
}

pub struct System {
    pub initial: Diagram,
    /// The states at which every property is decided. They get no choices.
    pub decided: Diagram,
    /// By falling priority.
    pub tiers: Vec<Tier>,
    /// What is observed in a state: each label, then each reward for being there, then each for leaving. A leaf is a
    /// position in `values`.
    pub observed: Vec<Diagram>,
    pub values: Vec<i64>,
    /// By state: the sum of its variables, or 0 throughout if that has too many values.
    pub tokens: Diagram,
    /// Those of observing, which count in decided states too.
    pub incidents: Vec<(Incident, Diagram)>,
    /// Whether some value was rounded to a double.
    pub is_rounded: bool,
}

impl Tier {
    /// Those of the states in which the next tier has its turn.
    pub fn yielding(&self, manager: &mut Manager, mut states: Diagram) -> Result<Diagram, Halt> {
        for &urgent in &self.urgent {
            states = manager.without(states, urgent)?;
        }
        Ok(states)
    }
}

impl System {
    /// By tier: those of the states in which its moves can be taken.
    pub fn domains(&self, manager: &mut Manager, states: Diagram) -> Result<Vec<Diagram>, Halt> {
        let mut domains = vec![manager.without(states, self.decided)?];
        for (position, tier) in self.tiers.iter().enumerate().take(self.tiers.len().saturating_sub(1)) {
            domains.push(tier.yielding(manager, domains[position])?);
        }
        Ok(domains)
    }

    /// All its diagrams.
    pub fn roots(&mut self) -> Vec<&mut Diagram> {
        let mut roots = vec![&mut self.initial, &mut self.decided, &mut self.tokens];
        roots.extend(&mut self.observed);
        roots.extend(self.incidents.iter_mut().map(|(_, states)| states));
        for tier in &mut self.tiers {
            roots.extend(tier.bundles.iter_mut().flatten());
            roots.extend(&mut tier.steps);
            roots.extend(&mut tier.urgent);
            roots.extend(tier.incidents.iter_mut().map(|(_, states)| states));
        }
        roots
    }
}
