//! The order in which the stages run.

use jani_reduce_model::{ActionId, Meter};

use super::common::relation::Relation;
use super::common::system::TransitionSystem;
use super::{exact, lumping, quick};

impl TransitionSystem {
    /// Lumps, and for a weak relation runs the quick passes. With `diverge`, each silent end component leaves a
    /// self-loop with that action behind.
    pub fn quick_passes(&mut self, relation: Relation, diverge: Option<ActionId>) {
        lumping::lump_and_tidy(self);
        if relation != Relation::Strong {
            quick::run(self, relation, diverge);
        }
    }

    /// After the quick passes, merges all that is equivalent. False if the budget ends first; nothing changes then.
    pub fn quotient(&mut self, relation: Relation, meter: &Meter) -> bool {
        if relation == Relation::Strong {
            return true;
        }
        exact::quotient(self, relation, meter).is_ok()
    }

    /// After the quick passes, computes the normal form. False if the budget ends first; the system is still right.
    pub fn normalise(&mut self, relation: Relation, meter: &Meter) -> bool {
        if relation == Relation::Strong {
            return true;
        }
        if !self.quotient(relation, meter) {
            return false;
        }
        exact::drop_redundant_transitions(self, meter).is_ok()
    }
}
