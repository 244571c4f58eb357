//! Maximal end components: the sets of states in which some scheduler can stay, and move about, for ever.
//!
//! Choices that leave their strongly connected component are removed until none does. That takes few rounds on real
//! models, and quadratic time at worst.

use jani_reduce_model::{ActionId, Branch, Graph, Lists, SILENT, StateId};

use crate::engine::TransitionSystem;
use crate::engine::common::scc::{Components, successors};
use crate::engine::common::substitution::Substitution;

/// The states that may lie in an end component. One does not if each of its choices may lead to one that does not.
fn suspects(graph: &Graph, usable: &impl Fn(ActionId) -> bool) -> Vec<StateId> {
    let can_stay = |state, suspect: &[bool]| {
        graph.transitions(state).any(|(action, row)| usable(action) && row.iter().all(|it| suspect[it.target]))
    };
    // Late states first, since most steps lead to later states. Scans go on while they clear a good share.
    let (mut suspect, mut left): (_, Vec<_>) = (vec![true; graph.state_count()], graph.states().rev().collect());
    loop {
        let before = left.len();
        left.retain(|&state| {
            suspect[state] = can_stay(state, &suspect);
            suspect[state]
        });
        if 8 * left.len() >= 7 * before {
            left.reverse();
            return left;
        }
    }
}

/// The maximal end components of the choices whose action passes the test.
pub fn maximal_end_components(graph: &Graph, usable: impl Fn(ActionId) -> bool) -> Lists<StateId> {
    let states = suspects(graph, &usable);
    let (mut ids, mut part) =
        (vec![StateId::NONE; if states.is_empty() { 0 } else { graph.state_count() }], Graph::default());
    states.iter().zip(0..).for_each(|(&state, id)| ids[state] = StateId(id));
    for &state in &states {
        for (action, row) in graph.transitions(state) {
            if usable(action) && row.iter().all(|it| ids[it.target] != StateId::NONE) {
                part.push_choice(action, row.iter().map(|it| Branch { target: ids[it.target], ..*it }));
            }
        }
        part.close_state();
    }
    let mut components = of_all_choices(&part);
    components.items_mut().iter_mut().for_each(|member| *member = states[*member]);
    components
}

fn of_all_choices(graph: &Graph) -> Lists<StateId> {
    let mut live = vec![true; graph.choice_count()];
    while live.contains(&true) {
        let components = Components::new(&successors(graph, |choice| live[choice]));
        let (mut left, mut stranded, mut inner) = (vec![0u32; graph.state_count()], Vec::new(), Vec::new());
        let mut changed = false;
        for state in graph.states() {
            let home = components.of[state];
            for choice in graph.choices(state) {
                let stays = live[choice] && graph.branches(choice).iter().all(|it| components.of[it.target] == home);
                changed |= std::mem::replace(&mut live[choice], stays) != stays;
                left[state] += u32::from(stays);
                inner.extend(stays.then_some((state, choice as u32)));
            }
            stranded.extend((left[state] == 0).then_some(state));
        }
        if !changed {
            let proper = components.members.iter().filter(|members| left[members[0]] > 0);
            return proper.map(|members| members.iter().copied()).collect();
        }
        // A choice that may end in a state without choices is lost as well. Following that up saves most rounds.
        let edges = || {
            inner.iter().flat_map(|&entry| graph.branches(entry.1 as usize).iter().map(move |it| (it.target, entry)))
        };
        let leading_to = Lists::grouped(graph.state_count(), edges);
        while let Some(state) = stranded.pop() {
            for &(source, choice) in &leading_to[state] {
                if std::mem::take(&mut live[choice as usize]) {
                    left[source] -= 1;
                    stranded.extend((left[source] == 0).then_some(source));
                }
            }
        }
    }
    Lists::default()
}

/// An automaton in which the least state of each silent end component has the choices of all its states.
pub fn pooled(graph: &Graph, components: &Lists<StateId>, diverge: Option<ActionId>) -> (Graph, Substitution) {
    let (mut images, mut pools) = (Substitution::identity(graph.state_count()), vec![None; graph.state_count()]);
    for members in components.iter() {
        let least = members.iter().copied().min().unwrap_or_default();
        members.iter().for_each(|&member| images.set(member, &[Branch::certain(least)]));
        pools[least] = Some(members);
    }
    let mut pooled = Graph::default();
    for (state, pool) in graph.states().zip(pools) {
        for &member in pool.unwrap_or(&[state]).iter().filter(|_| images.stays(state)) {
            graph.transitions(member).for_each(|(action, row)| pooled.push_choice(action, row.iter().copied()));
        }
        if let (Some(_), Some(action)) = (pool, diverge) {
            pooled.push_choice(action, [Branch::certain(state)]);
        }
        pooled.close_state();
    }
    (pooled, images)
}

pub fn silent_end_components(graph: &Graph) -> Lists<StateId> {
    maximal_end_components(graph, |action| action == SILENT)
}

/// Where each component is one self-loop, as at the end of most models, gives those the new action without a copy.
fn mark_in_place(graph: &mut Graph, components: &Lists<StateId>, diverge: ActionId) -> bool {
    let only_loop = |members: &[StateId]| {
        let &[state] = members else { return None };
        let mut choices = graph.choices(state);
        let is_loop =
            |&choice: &usize| graph.action(choice) == SILENT && graph.branches(choice) == [Branch::certain(state)];
        choices
            .clone()
            .find(is_loop)
            .filter(|&found| choices.all(|it| it == found || !is_loop(&it) && graph.action(it) != diverge))
    };
    let loops: Option<Vec<usize>> = components.iter().map(only_loop).collect();
    loops.map(|loops| loops.into_iter().for_each(|choice| graph.actions_mut()[choice] = diverge)).is_some()
}

/// Contracts each maximal silent end component to one state, and rescales. Returns whether states may have become alike.
pub fn contract(system: &mut TransitionSystem, components: &Lists<StateId>, diverge: Option<ActionId>) -> bool {
    if components.is_empty() {
        return system.rescale();
    }
    system.had_silent_cycles = true;
    if let Some(diverge) = diverge {
        // Giving some steps an action that none had makes no two states alike.
        let was_used = system.graph.actions().contains(&diverge);
        if mark_in_place(&mut system.graph, components, diverge) {
            return system.rescale() || was_used;
        }
    }
    let images;
    (system.graph, images) = pooled(&system.graph, components, diverge);
    system.substitute(&images, true);
    true
}
