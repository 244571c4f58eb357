//! Lets tests and transfer conditions take turns until the classes are found.

use jani_reduce_model::{Exhausted, Graph, Meter, SILENT, progress};

use super::conditions::ConditionChecker;
use super::refine::Refiner;
use crate::engine::common::relation::Relation;
use crate::engine::common::substitution::Substitution;
use crate::engine::common::system::TransitionSystem;
use crate::engine::lumping::lump;

/// The stage rarely takes fewer units of work per unit of size, so a smaller budget is not even tried.
const MIN_WORK_PER_SIZE: u64 = 64;

/// Whether no step is silent, and no state has an action twice. All three relations are the same then.
pub fn is_deterministic(graph: &Graph) -> bool {
    let mut actions = Vec::new();
    for state in graph.states() {
        actions.clear();
        actions.extend_from_slice(&graph.actions()[graph.choices(state)]);
        actions.sort_unstable();
        // `SILENT` is the least action.
        let has_silent_step = actions.first() == Some(&SILENT);
        let are_distinct = actions.is_sorted_by(|a, b| a < b);
        if has_silent_step || !are_distinct {
            return false;
        }
    }
    true
}

/// Merges all equivalent states, and under `Weak` eliminates the nn-vanishing ones.
///
/// The system must be rescaled, and have no silent end component. It stays as it is if the meter runs out, or if the
/// result would exceed its `max_branches`.
pub fn quotient(system: &mut TransitionSystem, relation: Relation, meter: &Meter) -> Result<(), Exhausted> {
    if is_deterministic(&system.graph) {
        if !system.is_lumped {
            lump(system);
        }
        return Ok(());
    }
    if !meter.allows(MIN_WORK_PER_SIZE * system.size()) {
        return Err(Exhausted);
    }
    let classes = find_classes(system, relation, meter)?;
    if system.substitute_if_it_fits(&classes) { Ok(()) } else { Err(Exhausted) }
}

/// The canonical distribution of each state.
fn find_classes(system: &TransitionSystem, relation: Relation, meter: &Meter) -> Result<Substitution, Exhausted> {
    let mut refiner = Refiner::new(&system.graph, &system.numbers, relation, meter);
    let mut checker = ConditionChecker::new(&system.numbers);
    loop {
        refiner.refine_at_random()?;
        let class_count = refiner.block_count();
        progress!("exact stage: {class_count} classes so far");
        let (classes, violations) = checker.check(&refiner)?;
        log::debug!("exact stage: {class_count} classes, {} violations, work {}", violations.len(), meter.spent());
        if violations.is_empty() {
            return Ok(classes);
        }
        refiner.refine_by(&violations, &classes)?;
    }
}
