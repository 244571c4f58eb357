//! Bisimulation on probabilistic automata. Nothing here knows a format, a label or a reward.
//!
//! `docs/theory.md` has the arguments that the modules refer to.

mod absorb;
mod components;
mod end_components;
mod estimate;
mod exact;
mod fingerprint;
mod lp;
mod lump;
mod meter;
mod moves;
mod partition;
mod quick;
mod signature;
mod substitution;
mod system;
#[cfg(test)]
mod twins;
mod vanishing;

pub use end_components::maximal_end_components;
pub use exact::{WeakTransitions, greatest_probabilities};
pub use meter::Meter;
pub use system::System;
pub use vanishing::{Vanishing, vanishing_representations};

use jani_reduce_model::ActionId;

/// The relations that the engine decides, from the finest to the coarsest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    Strong,
    /// The paper's naïve weak bisimilarity, on states.
    Naive,
    /// The paper's weak bisimilarity, on distributions.
    Weak,
}

impl System {
    /// Runs the quick passes. With `diverge`, each silent end component leaves a self-loop with that action behind.
    pub fn quick_passes(&mut self, relation: Relation, diverge: Option<ActionId>) {
        lump::lump(self, false);
        if relation != Relation::Strong {
            let changed = end_components::contract(self, diverge);
            self.lumped = quick::eliminate_and_lump(self, relation, !changed);
        }
    }

    /// After the quick passes, merges all that is equivalent. False if the budget ends first; nothing changes then.
    pub fn quotient(&mut self, relation: Relation, meter: &Meter) -> bool {
        relation == Relation::Strong || exact::quotient(self, relation, meter).is_ok()
    }

    /// After the quick passes, computes the normal form. False if the budget ends first; the system is still right.
    pub fn normalise(&mut self, relation: Relation, meter: &Meter) -> bool {
        self.quotient(relation, meter) && (relation == Relation::Strong || exact::drop_redundant(self, meter).is_ok())
    }
}
