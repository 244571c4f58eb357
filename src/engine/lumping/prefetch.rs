//! Loads memory into the cache ahead of the work that needs it.
//!
//! Lumping a large automaton mostly waits for memory. The loads here do not wait for each other, as they would in the
//! real work, so their delays overlap. No result depends on them.

use jani_reduce_model::{Graph, StateId};

/// Memory is loaded for this many states at a time: enough for the loads to overlap, and few enough to stay cached.
pub const BATCH_STATES: usize = 128;

/// Reads the values, and does nothing with them.
#[inline]
pub fn prefetch(values: impl Iterator<Item = u32>) {
    std::hint::black_box(values.fold(0, |all, value| all ^ value));
}

/// Loads the start of each state's transitions, one level of indirection at a time.
#[inline]
pub fn prefetch_transitions(graph: &Graph, states: impl Iterator<Item = StateId> + Clone) {
    let choice_bounds = graph.choice_bounds();
    let branch_bounds = graph.branch_bounds();
    let action = |choice: usize| graph.actions().get(choice).map_or(0, |action| action.0);
    let target = |branch: u32| graph.all_branches().get(branch as usize).map_or(0, |branch| branch.target.0);

    let first_choices = states.map(|state| choice_bounds[state] as usize);
    prefetch(first_choices.clone().map(|choice| choice as u32));
    prefetch(first_choices.clone().map(|choice| branch_bounds[choice] ^ action(choice)));
    prefetch(first_choices.map(|choice| target(branch_bounds[choice])));
}
