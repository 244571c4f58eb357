//! The normal form: the rescaled quotient, without any transition that the others can weakly mimic.
//!
//! Each transition costs at most one flow problem. Invariant: the transitions that are not banned mimic all that are.

use jani_reduce_model::{Branch, Exhausted, Graph, Meter, SILENT, StateId, progress};

use super::flow::WeakTransitions;
use super::quotient::is_deterministic;
use crate::engine::common::system::TransitionSystem;

/// Progress is reported once in so many states, since most take next to no time.
const STATES_PER_REPORT: usize = 1024;

/// If the meter runs out, the transitions found so far are dropped all the same.
pub fn drop_redundant_transitions(system: &mut TransitionSystem, meter: &Meter) -> Result<(), Exhausted> {
    let graph = &system.graph;
    if is_deterministic(graph) {
        return Ok(());
    }
    let mut weak_transitions = WeakTransitions::new(graph, &system.numbers, None, meter);
    let result = ban_redundant_choices(graph, &mut weak_transitions);
    log::debug!("normal form: work {}", meter.spent());

    let mut kept = Graph::default();
    for state in graph.states() {
        for choice in graph.choices(state) {
            if !weak_transitions.is_banned[choice] {
                kept.push_choice(graph.action(choice), graph.branches(choice).iter().copied());
            }
        }
        kept.close_state();
    }
    system.graph = kept;
    result
}

fn ban_redundant_choices(graph: &Graph, weak_transitions: &mut WeakTransitions) -> Result<(), Exhausted> {
    for state in graph.states() {
        if state.index() % STATES_PER_REPORT == 0 {
            progress!("normal form: state {state} of {}", graph.state_count());
        }
        for choice in graph.choices(state) {
            if !has_alternative(graph, state, choice) {
                continue;
            }
            weak_transitions.is_banned[choice] = true;
            let start = [Branch::certain(state)];
            let refutation = weak_transitions.refute(&start, graph.action(choice), graph.branches(choice));
            let is_redundant = matches!(refutation, Ok(None));
            weak_transitions.is_banned[choice] = is_redundant;
            refutation?;
        }
    }
    Ok(())
}

/// Whether a weak transition with the choice's action could start with another choice of the state.
fn has_alternative(graph: &Graph, state: StateId, choice: usize) -> bool {
    let first_actions = [SILENT, graph.action(choice)];
    graph.choices(state).any(|other| other != choice && first_actions.contains(&graph.action(other)))
}
