//! The normal form: the rescaled quotient, without any transition that the others can weakly mimic.

use jani_reduce_model::{Branch, Graph, SILENT, progress};

use super::flow::WeakTransitions;
use super::quotient::is_deterministic;
use crate::engine::TransitionSystem;
use crate::engine::common::meter::{Exhausted, Meter};

/// If the meter runs out, the transitions found so far are dropped all the same.
pub fn drop_redundant(system: &mut TransitionSystem, meter: &Meter) -> Result<(), Exhausted> {
    let graph = &system.graph;
    if is_deterministic(graph) {
        return Ok(());
    }
    let mut weak = WeakTransitions::new(graph, &system.numbers, None, meter);
    let finished = graph.states().try_for_each(|state| {
        if state.0 % 1024 == 0 {
            progress!("normal form: state {state} of {}", graph.state_count());
        }
        for choice in graph.choices(state) {
            let action = graph.action(choice);
            if graph.choices(state).any(|other| other != choice && [SILENT, action].contains(&graph.action(other))) {
                weak.banned[choice] = true;
                let refutation = weak.refute(&[Branch::certain(state)], action, graph.branches(choice));
                weak.banned[choice] = matches!(refutation, Ok(None));
                refutation?;
            }
        }
        Ok(())
    });
    log::debug!("normal form: work {}", meter.spent());
    let mut lean = Graph::default();
    for state in graph.states() {
        for choice in graph.choices(state).filter(|&choice| !weak.banned[choice]) {
            lean.push_choice(graph.action(choice), graph.branches(choice).iter().copied());
        }
        lean.close_state();
    }
    system.graph = lean;
    finished
}
