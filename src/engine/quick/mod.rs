//! The quick passes: they remove the states that can be seen to vanish without solving a linear programme.
//!
//! First `contraction` makes each silent end component one state. From then on every scheduler leaves silent steps
//! behind, which all later arguments use. Then `rounds` lets the elimination of `inert` steps and lumping take turns.

mod branching;
pub(super) mod contraction;
pub(super) mod end_components;
mod inert;
mod rounds;

use jani_reduce_model::ActionId;

use super::common::relation::Relation;
use super::common::scc::Sccs;
use super::common::system::TransitionSystem;
use end_components::silent_end_components;

/// Runs the passes on a lumped system. With `diverge`, each silent end component leaves a self-loop with that action.
pub fn run(system: &mut TransitionSystem, relation: Relation, diverge: Option<ActionId>) {
    if !system.has_silent_steps() {
        system.is_lumped = true;
        return;
    }
    // Mostly there is nothing to contract, and the first round can use the SCCs that were found meanwhile.
    let (sccs, (end_components, needs_contraction)) = rayon::join(
        || Sccs::of_silent_steps(&system.graph),
        || {
            let found = silent_end_components(&system.graph);
            let needs_contraction = !found.is_empty() || system.has_silent_loops();
            (found, needs_contraction)
        },
    );
    // Dropping self-loops leaves all states where they are.
    let keeps_all_states = end_components.iter().all(|members| members.len() == 1);
    let sccs = if keeps_all_states {
        Some(sccs)
    } else {
        drop(sccs);
        None
    };
    let mut is_lumped = true;
    if needs_contraction {
        let may_have_new_merges = contraction::contract(system, &end_components, diverge);
        is_lumped = !may_have_new_merges;
    }
    drop(end_components);
    system.is_lumped = rounds::eliminate_and_lump(system, relation, is_lumped, sccs);
}
