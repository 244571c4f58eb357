//! The order in which the passes run.

use crate::engine::common::scc::Components;
use jani_reduce_model::{ActionId, Lists, SILENT};

use crate::engine::common::meter::Meter;
use crate::engine::common::relation::Relation;
use crate::engine::common::system::TransitionSystem;
use crate::engine::exact;
use crate::engine::lumping::refinement as lump;
use crate::engine::quick::{end_components, rounds as quick};

impl TransitionSystem {
    /// Runs the quick passes. With `diverge`, each silent end component leaves a self-loop with that action behind.
    pub fn quick_passes(&mut self, relation: Relation, diverge: Option<ActionId>) {
        lump::lump(self, false);
        if relation != Relation::Strong {
            // Mostly there is nothing to contract, and the first sweep can use the order that was found meanwhile.
            let graph = &self.graph;
            let find_traps = || {
                Some(end_components::silent_end_components(graph))
                    .filter(|found| !found.is_empty() || self.has_silent_loops())
            };
            let (order, traps) = if graph.actions().contains(&SILENT) {
                rayon::join(|| Some(Components::of_silent_steps(graph)), find_traps)
            } else {
                (None, None)
            };
            // Dropping self-loops leaves all states where they are.
            let order = order.filter(|_| traps.iter().flat_map(Lists::iter).all(|members| members.len() == 1));
            let changed = traps.is_some_and(|components| end_components::contract(self, &components, diverge));
            self.lumped = quick::eliminate_and_lump(self, relation, !changed, order);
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
