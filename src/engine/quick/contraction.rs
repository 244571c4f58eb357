//! Contracts each maximal silent end component to one state, in linear time.
//!
//! The states of one reach each other silently for sure, so they are equivalent, and one state can have all their
//! choices.

use jani_reduce_model::{ActionId, Branch, Graph, Lists, SILENT, StateId};

use crate::engine::common::substitution::Substitution;
use crate::engine::common::system::{SilentLoops, TransitionSystem};
use crate::engine::common::transition_set::push_transitions;

/// Contracts the end components, and rescales. With `diverge`, each leaves a self-loop with that action.
///
/// Returns whether states may have become strongly bisimilar.
pub fn contract(system: &mut TransitionSystem, end_components: &Lists<StateId>, diverge: Option<ActionId>) -> bool {
    if end_components.is_empty() {
        return system.rescale();
    }
    system.had_silent_cycles = true;
    // Where each end component is one self-loop, as at the end of most models, no copy of the graph is needed.
    if let Some(diverge) = diverge
        && let Some(loops) = only_self_loops(&system.graph, end_components, diverge)
    {
        // Giving some steps an action that none had makes no two states alike.
        let was_diverge_used = system.graph.actions().contains(&diverge);
        for choice in loops {
            system.graph.actions_mut()[choice] = diverge;
        }
        let had_other_loops = system.rescale();
        return had_other_loops || was_diverge_used;
    }
    let (graph, images) = pool_choices(&system.graph, end_components, diverge);
    system.graph = graph;
    system.substitute(&images, SilentLoops::Rescale);
    true
}

/// The self-loop of each end component, if each is one state with just one certain silent loop, and without `diverge`.
fn only_self_loops(graph: &Graph, end_components: &Lists<StateId>, diverge: ActionId) -> Option<Vec<usize>> {
    let mut all_loops = Vec::with_capacity(end_components.len());
    for members in end_components.iter() {
        let &[state] = members else { return None };
        let is_loop =
            |&choice: &usize| graph.action(choice) == SILENT && graph.branches(choice) == [Branch::certain(state)];
        let mut loops = graph.choices(state).filter(is_loop);
        all_loops.push(loops.next()?);
        let diverges_already = graph.choices(state).any(|choice| graph.action(choice) == diverge);
        if loops.next().is_some() || diverges_already {
            return None;
        }
    }
    Some(all_loops)
}

/// A graph in which the least state of each end component has the choices of all its states, and the others have none;
/// and the substitution that sends them to that state.
pub fn pool_choices(
    graph: &Graph,
    end_components: &Lists<StateId>,
    diverge: Option<ActionId>,
) -> (Graph, Substitution) {
    let mut images = Substitution::identity(graph.state_count());
    // By state: the end component of which it is the least.
    let mut pools = vec![None; graph.state_count()];
    for members in end_components.iter() {
        let least = *members.iter().min().expect("an end component has a state");
        for &member in members {
            images.set_single(member, least);
        }
        pools[least] = Some(members);
    }
    let mut pooled = Graph::default();
    for (state, pool) in graph.states().zip(pools) {
        if let Some(members) = pool {
            for &member in members {
                push_transitions(&mut pooled, graph.transitions(member));
            }
            if let Some(diverge) = diverge {
                pooled.push_choice(diverge, [Branch::certain(state)]);
            }
        } else if images.stays(state) {
            push_transitions(&mut pooled, graph.transitions(state));
        }
        pooled.close_state();
    }
    (pooled, images)
}
