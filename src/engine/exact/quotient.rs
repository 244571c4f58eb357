//! Lets tests and duties take turns until the classes are found.

use jani_reduce_model::{Graph, SILENT, progress};

use super::{duties, refine};
use crate::engine::common::meter::{Exhausted, Meter};
use crate::engine::common::relation::Relation;
use crate::engine::common::system::TransitionSystem;
use crate::engine::lumping::refinement::lump;

/// The stage rarely takes fewer units of work per unit of size, so a smaller budget is not even tried.
const LEAST_WORK: u64 = 64;

/// Without silent steps and without a choice among equal actions, all three relations are the same.
pub fn is_deterministic(graph: &Graph) -> bool {
    let mut actions = Vec::new();
    graph.states().all(|state| {
        actions.clear();
        actions.extend(graph.transitions(state).map(|transition| transition.0));
        actions.sort_unstable();
        actions.first() != Some(&SILENT) && actions.is_sorted_by(|a, b| a < b)
    })
}

/// Merges all equivalent states, and under `Weak` eliminates the nn-vanishing ones.
///
/// The system must be rescaled, and have no silent end component.
pub fn quotient(system: &mut TransitionSystem, relation: Relation, meter: &Meter) -> Result<(), Exhausted> {
    if is_deterministic(&system.graph) {
        if !system.lumped {
            lump(system, true);
        }
        return Ok(());
    }
    if !meter.allows(LEAST_WORK * system.size()) {
        return Err(Exhausted);
    }
    let mut refiner = refine::Refiner::new(&system.graph, system.numbers.clone(), relation, meter);
    let classes = loop {
        refiner.refine_at_random()?;
        progress!("exact stage: {} classes so far", refiner.block_count());
        let (classes, failures) = duties::check(&mut refiner)?;
        log::debug!(
            "exact stage: {} classes, {} failed duties, work {}",
            refiner.block_count(),
            failures.len(),
            meter.spent()
        );
        if failures.is_empty() {
            break classes;
        }
        refiner.refine_by(&failures, &classes)?;
    };
    system.substitute_within(system.max_branches, &classes, true).then_some(()).ok_or(Exhausted)
}
