//! Runs the analyses on a network or a net.

use super::budget::Budget;
use super::{liveness, relaxation, shape, symmetry};
use crate::eval::{INITIAL_SLOT, Node};
use crate::net::Rules;
use crate::network::{Edge, Program, inline_transient_values};
use crate::search::{Pruning, Space};

/// What is seen of a model besides its own observer's labels and rewards.
#[derive(Clone, Copy)]
pub struct Sight<'a> {
    pub actions: bool,
    /// Further expressions over its states.
    pub expressions: &'a [Node],
}

/// About what one pass over an edge costs.
const WORK_PER_EDGE: usize = 60;

fn marked(space: &Space, slots: impl IntoIterator<Item = u32>) -> Vec<bool> {
    let mut marks = vec![false; space.slots.len()];
    slots.into_iter().for_each(|slot| marks[slot as usize] = true);
    marks
}

/// A pruning that resets the stored slots outside the cone; `None` if being initial is observed.
fn start(space: &Space, observed: &[Node], cone: &[bool]) -> Option<Pruning> {
    let always_dead =
        (0..cone.len()).filter(|&slot| !cone[slot] && !space.slots[slot].transient).map(|slot| slot as u32).collect();
    let resting = space.initial_values().next()?;
    (!space.machine.reads(observed).contains(&INITIAL_SLOT)).then(|| Pruning {
        resting,
        always_dead,
        ..Pruning::default()
    })
}

pub fn of_network(program: &Program, sight: Sight, budget: &Budget) -> Option<Pruning> {
    budget.spend(WORK_PER_EDGE * program.edges.len())?;
    let mut program = inline_transient_values(program).inspect_err(|why| log::debug!("no pruning: {why}")).ok()?;
    let in_states: Vec<Node> = program.space.observer.in_states().chain(sight.expressions).cloned().collect();
    let observed: Vec<Node> = in_states.iter().chain(program.space.observer.on_steps()).cloned().collect();
    let cone = liveness::cone_of_influence(&program, &observed);
    let mut pruning = start(&program.space, &observed, &cone)?;
    program.drop_writes(&cone.iter().map(|inside| !inside).collect::<Vec<_>>());
    let (space, machine) = (&program.space, &program.space.machine);

    // A transient slot that nothing sets belongs to another part, or is one of the built-in flags.
    let mut pinned: Vec<bool> = space.slots.iter().map(|slot| slot.transient).collect();
    program
        .edges
        .iter()
        .flat_map(Edge::writes)
        .for_each(|write| write.slot.visit_targets(&mut |slot| pinned[slot as usize] = false));
    let calls = program.edges.iter().flat_map(Edge::nodes).chain(&observed).find(|node| node.has_call());
    machine.reads(calls).into_iter().for_each(|slot| pinned[slot as usize] = true);
    let shape = shape::of_network(&program, &observed, sight.actions);
    (pruning.families, pruning.permutations) = symmetry::symmetries(space, &shape, &pinned, budget)?;

    let fixed = || program.poison.into_iter().chain(pruning.always_dead.iter().copied());
    let anywhere = marked(space, machine.reads(space.observer.on_steps()).into_iter().chain(fixed()));
    let seen = marked(space, machine.reads(&observed).into_iter().chain(fixed()));
    pruning.relaxation = relaxation::relaxation(&program, &seen, budget);
    pruning.dead_by_value = liveness::dead_by_value(&program, &in_states, &anywhere, budget);
    Some(pruning)
}

pub fn of_net(space: &Space, rules: &Rules, budget: &Budget) -> Option<Pruning> {
    let all = || rules.immediate.iter().chain(&rules.timed);
    budget.spend(WORK_PER_EDGE * all().count())?;
    let observed: Vec<Node> = space.observer.in_states().chain(space.observer.on_steps()).cloned().collect();
    let effects = || all().flat_map(|rule| &rule.effects);
    let nodes = all()
        .flat_map(|rule| [&rule.enabled, &rule.rate])
        .chain(effects().flat_map(|effect| [&effect.taken, &effect.given]));
    let limited = effects()
        .filter(|effect| effect.capacity != i64::MAX || effect.taken.constant() != Some(0))
        .map(|effect| effect.slot as u32);
    let mut pruning = start(
        space,
        &observed,
        &marked(space, space.machine.reads(nodes.chain(&observed)).into_iter().chain(limited)),
    )?;
    let pinned: Vec<bool> = space.slots.iter().map(|slot| slot.transient).collect();
    let shape = shape::of_net(rules, &observed, &space.machine.numbers);
    (pruning.families, pruning.permutations) = symmetry::symmetries(space, &shape, &pinned, budget)?;
    Some(pruning)
}
