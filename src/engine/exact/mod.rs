//! The exact stage: decides weak and naïve weak bisimilarity, and computes the normal form.
//!
//! It departs from the paper's Algorithm 1, which tries exponentially many schedulers, and keeps its main theorem:
//! weak bisimilarity is naïve weak bisimilarity once the nn-vanishing states are eliminated.
//!
//! *Tests* (`refine`) are values on which equivalent distributions agree; they only ever separate. *Duties*
//! (`duties`) confirm that what is left together is a bisimulation; only they can merge. A duty that fails yields a
//! test that separates something new, so the two take turns at most as often as there are states and transitions.

mod duties;
mod flow;
mod normal_form;
mod refine;
mod stopping;

use jani_reduce_formats::progress;
use jani_reduce_model::{Graph, SILENT};

pub use flow::WeakTransitions;
pub use normal_form::drop_redundant;
pub use stopping::greatest_probabilities;

use super::meter::{Exhausted, Meter};
use super::{Relation, System};

/// The stage rarely takes fewer units of work per unit of size, so a smaller budget is not even tried.
const LEAST_WORK: u64 = 40;

/// Without silent steps and without a choice among equal actions, all three relations are the same.
fn is_deterministic(graph: &Graph) -> bool {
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
pub fn quotient(system: &mut System, relation: Relation, meter: &Meter) -> Result<(), Exhausted> {
    if is_deterministic(&system.graph) {
        if !system.lumped {
            super::lump::lump(system, true);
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
    system.substitute(&classes, true);
    Ok(())
}
