//! The order in which the passes run.

use crate::engine::components::Components;
use jani_reduce_model::{ActionId, SILENT};

use super::meter::Meter;
use super::relation::Relation;
use super::system::System;
use super::{end_components, exact, lump, quick};

impl System {
    /// Runs the quick passes. With `diverge`, each silent end component leaves a self-loop with that action behind.
    pub fn quick_passes(&mut self, relation: Relation, diverge: Option<ActionId>) {
        lump::lump(self, false);
        if relation != Relation::Strong {
            // Without a silent cycle there is nothing to contract, and the first sweep can use the order that shows it.
            let order = self.graph.actions().contains(&SILENT).then(|| Components::of_silent_steps(&self.graph));
            let has_cycles = order
                .as_ref()
                .is_some_and(|order| order.members.len() < self.graph.state_count() || self.has_silent_loops());
            let changed = has_cycles && end_components::contract(self, diverge);
            self.lumped = quick::eliminate_and_lump(self, relation, !changed, order.filter(|_| !changed));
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
