//! Runs the analyses on a network or a net.

use super::budget::Budget;
use super::names::{self, Naming};
use super::{liveness, relaxation, shape, symmetry};
use crate::eval::{INITIAL_SLOT, Node};
use crate::net::Rules;
use crate::network::{Edge, Program, inline_transient_values};
use crate::search::{Pruning, Space, Symmetries};
use rustc_hash::{FxHashMap, FxHashSet};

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

/// With `renames`, a symmetry may permute values too.
pub fn of_network(program: &Program, sight: Sight, renames: bool, budget: &Budget) -> Option<Pruning> {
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
    pruning.symmetries = symmetry::symmetries(space, &shape, &pinned, Vec::new(), budget)?;
    let fixed = || program.poison.into_iter().chain(pruning.always_dead.iter().copied());
    let anywhere = marked(space, machine.reads(space.observer.on_steps()).into_iter().chain(fixed()));
    let seen = marked(space, machine.reads(&observed).into_iter().chain(fixed()));
    pruning.relaxation = relaxation::relaxation(&program, &seen, budget);
    pruning.dead_by_value = liveness::dead_by_value(&program, &in_states, &anywhere, budget);
    if renames
        && let Some(more) = symmetries_with_names(program, &observed, sight.actions, pinned, budget)
        && more.count() > pruning.symmetries.count()
    {
        pruning.symmetries = more;
    }
    Some(pruning)
}

/// The symmetries that may also permute the values of some variables, which themselves stay in place.
fn symmetries_with_names(
    mut program: Program,
    observed: &[Node],
    actions_are_seen: bool,
    mut pinned: Vec<bool>,
    budget: &Budget,
) -> Option<Symmetries> {
    budget.spend(WORK_PER_EDGE * program.edges.len())?;
    names::settle_guarded_values(&mut program);
    let (space, mut classes) = (&program.space, names::classes(&program, observed, &pinned));
    let shape_under = |naming: &Naming| {
        let (renamed, observed) = (!naming.tokens.is_empty()).then(|| naming.apply(&program, observed))?;
        Some(shape::of_network(&renamed, &observed, actions_are_seen))
    };
    // With all names alike at first, a class is worth trying if it has no copy and two of its names still look alike.
    let all = Naming::new(&classes, space.slots.len());
    let colours = symmetry::finder(space, &shape_under(&all)?, &pinned, all.tokens.iter().map(|_| 0), budget)?.colours;
    let (mut copies, mut names, mut promising) =
        (FxHashMap::<u64, usize>::default(), FxHashSet::default(), FxHashSet::default());
    colours.iter().for_each(|&colour| *copies.entry(colour).or_default() += 1);
    for (token, colour) in all.tokens.iter().zip(&colours[space.slots.len()..]) {
        promising.extend((!names.insert((token.holders[0], colour))).then_some(token.holders[0]));
    }
    classes.retain(|class| {
        promising.contains(&class.slots[0]) && class.slots.iter().all(|&slot| copies[&colours[slot as usize]] == 1)
    });
    classes.iter().flat_map(|class| &class.slots).for_each(|&slot| pinned[slot as usize] = true);
    let chosen = Naming::new(&classes, space.slots.len());
    symmetry::symmetries(space, &shape_under(&chosen)?, &pinned, chosen.tokens, budget)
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
    pruning.symmetries = symmetry::symmetries(space, &shape, &pinned, Vec::new(), budget)?;
    Some(pruning)
}
