//! Replaces the variables that never change by their values. Modest writes the parameters of a process that way, and
//! only with them put in do copies look alike and arrays fall apart.

use super::program::{Edge, Program, Write};
use crate::eval::Node;

/// Substituting copies the arrays that nodes share, so it stops after so many operators.
const MOST_OPERATORS: usize = 4_000_000;

/// By slot: its value, if that is the same in every state.
fn fixed_values(program: &Program) -> Vec<Option<i64>> {
    let (space, mut initial) = (&program.space, program.space.initial_values());
    let first = initial.next().unwrap_or_else(|| space.machine.slots.clone());
    let mut fixed: Vec<_> =
        space.slots.iter().zip(first).map(|(slot, value)| (!slot.transient).then_some(value)).collect();
    for write in program.edges.iter().flat_map(Edge::writes) {
        write.slot.visit_targets(&mut |slot| fixed[slot as usize] = None);
    }
    while fixed.iter().any(Option::is_some)
        && let Some(values) = initial.next()
    {
        fixed.iter_mut().zip(values).for_each(|(fixed, value)| *fixed = fixed.filter(|&it| it == value));
    }
    fixed
}

pub fn fold_parameters(program: &mut Program) {
    let fixed = fixed_values(program);
    if fixed.iter().all(Option::is_none) {
        return;
    }
    let (Program { space, instances, edges, .. }, mut left) = (program, MOST_OPERATORS);
    let mut fold = |node: &mut Node| {
        if left > 0 {
            left = left.saturating_sub(node.measure().0);
            let mut reads_one = false;
            space.machine.visit_reads(node, &mut |slot| reads_one |= fixed[slot as usize].is_some());
            if reads_one {
                *node = space.machine.substitute(node, &|slot| fixed[slot as usize].map(Node::Const));
            }
        }
    };
    edges.iter_mut().flat_map(Edge::nodes_mut).for_each(&mut fold);
    let in_locations = instances.iter_mut().flat_map(|instance| instance.transient_values.iter_mut().flatten());
    in_locations.flat_map(Write::nodes_mut).for_each(&mut fold);
    let rewards = space.observer.rewards.iter_mut().flat_map(|it| [&mut it.state, &mut it.exit, &mut it.step]);
    space.observer.labels.iter_mut().chain(rewards).for_each(fold);
    edges.retain(|edge| edge.guard.constant() != Some(0));
}
