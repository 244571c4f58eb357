//! Replaces the variables that never change by their values. Modest writes the parameters of a process that way, and
//! only with them put in do copies look alike and arrays fall apart.

use super::program::{Edge, Program, Write};
use crate::eval::Node;

/// Substituting copies the arrays that nodes share, so it stops after so many operators.
const MAX_OPERATORS_SEEN: usize = 4_000_000;

/// By slot: its value, if that is the same in every state.
fn fixed_values(program: &Program) -> Vec<Option<i64>> {
    let space = &program.space;
    let mut initial = space.initial_values();
    let first = initial.next().unwrap_or_else(|| space.machine.slots.clone());
    let mut fixed: Vec<_> =
        space.slots.iter().zip(first).map(|(slot, value)| (!slot.transient).then_some(value)).collect();
    for write in program.edges.iter().flat_map(Edge::writes) {
        write.slot.visit_targets(&mut |slot| fixed[slot as usize] = None);
    }
    while fixed.iter().any(Option::is_some)
        && let Some(values) = initial.next()
    {
        for (fixed, value) in fixed.iter_mut().zip(values) {
            if *fixed != Some(value) {
                *fixed = None;
            }
        }
    }
    fixed
}

pub fn fold_parameters(program: &mut Program) {
    let fixed = fixed_values(program);
    if fixed.iter().all(Option::is_none) {
        return;
    }
    let Program { space, instances, edges, .. } = program;
    let in_edges = edges.iter_mut().flat_map(Edge::nodes_mut);
    let location_writes = instances.iter_mut().flat_map(|instance| instance.transient_values.iter_mut().flatten());
    let in_locations = location_writes.flat_map(Write::nodes_mut);
    let in_rewards = space.observer.rewards.iter_mut().flat_map(|it| [&mut it.state, &mut it.exit, &mut it.step]);
    let mut operators_seen = 0;
    for node in in_edges.chain(in_locations).chain(&mut space.observer.labels).chain(in_rewards) {
        if operators_seen >= MAX_OPERATORS_SEEN {
            break;
        }
        operators_seen += node.size();
        let mut reads_parameter = false;
        space.machine.visit_reads(node, &mut |slot| reads_parameter |= fixed[slot as usize].is_some());
        if reads_parameter {
            *node = space.machine.substitute(node, &|slot| fixed[slot as usize].map(Node::Const));
        }
    }
    edges.retain(|edge| edge.guard.constant() != Some(0));
}
