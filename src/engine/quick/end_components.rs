//! Maximal end components: the sets of states in which some scheduler can stay, and move about, for ever.
//!
//! Choices that may leave their SCC are removed until none does. Invariant: no choice of an end component is removed.
//! That takes few rounds on real models, and quadratic time at worst. Cheap scans first rule out most states.

use jani_reduce_model::{ActionId, Branch, Graph, Lists, SILENT, StateId};

use crate::engine::common::adjacency::successors;
use crate::engine::common::scc::Sccs;

/// The scans go on while each rules out more than one in so many of the states that are left. Then SCCs are cheaper.
const STATES_PER_RULED_OUT: usize = 8;

pub fn silent_end_components(graph: &Graph) -> Lists<StateId> {
    maximal_end_components(graph, |action| action == SILENT)
}

/// The maximal end components of the choices with a usable action.
pub fn maximal_end_components(graph: &Graph, is_usable: impl Fn(ActionId) -> bool) -> Lists<StateId> {
    let candidates = candidate_states(graph, &is_usable);
    if candidates.is_empty() {
        return Lists::default();
    }
    let mut end_components = of_all_choices(&restrict(graph, &candidates, &is_usable));
    for member in end_components.items_mut() {
        *member = candidates[*member];
    }
    end_components
}

/// The states that may lie in an end component, in ascending order. One does not if each of its usable choices may lead
/// to one that does not.
fn candidate_states(graph: &Graph, is_usable: &impl Fn(ActionId) -> bool) -> Vec<StateId> {
    let mut is_candidate = vec![true; graph.state_count()];
    // Late states first, since most steps lead to later states.
    let mut candidates: Vec<StateId> = graph.states().rev().collect();
    loop {
        let count_before = candidates.len();
        candidates.retain(|&state| {
            let stays = |branches: &[Branch]| branches.iter().all(|branch| is_candidate[branch.target]);
            let can_stay = graph.transitions(state).any(|(action, branches)| is_usable(action) && stays(branches));
            is_candidate[state] = can_stay;
            can_stay
        });
        let ruled_out = count_before - candidates.len();
        if ruled_out * STATES_PER_RULED_OUT <= count_before {
            candidates.reverse();
            return candidates;
        }
    }
}

/// The graph of these states, numbered by their positions, with the usable choices that stay among them.
fn restrict(graph: &Graph, states: &[StateId], is_usable: &impl Fn(ActionId) -> bool) -> Graph {
    let mut new_ids = vec![StateId::NONE; graph.state_count()];
    for (position, &state) in states.iter().enumerate() {
        new_ids[state] = StateId::at(position);
    }
    let mut restricted = Graph::default();
    for &state in states {
        for (action, branches) in graph.transitions(state) {
            let renumbered = branches.iter().map(|branch| Branch { target: new_ids[branch.target], ..*branch });
            if is_usable(action) && renumbered.clone().all(|branch| branch.target != StateId::NONE) {
                restricted.push_choice(action, renumbered);
            }
        }
        restricted.close_state();
    }
    restricted
}

fn of_all_choices(graph: &Graph) -> Lists<StateId> {
    let mut is_live = vec![true; graph.choice_count()];
    while is_live.contains(&true) {
        let sccs = Sccs::new(&successors(graph, |choice| is_live[choice]));
        let mut live_counts = vec![0u32; graph.state_count()];
        let mut has_removed_any = false;
        for state in graph.states() {
            let own_scc = sccs.index_of[state];
            for choice in graph.choices(state) {
                if !is_live[choice] {
                    continue;
                }
                if graph.branches(choice).iter().all(|branch| sccs.index_of[branch.target] == own_scc) {
                    live_counts[state] += 1;
                } else {
                    is_live[choice] = false;
                    has_removed_any = true;
                }
            }
        }
        if !has_removed_any {
            let end_components = sccs.members.iter().filter(|members| live_counts[members[0]] > 0);
            return end_components.map(|members| members.iter().copied()).collect();
        }
        remove_choices_into_dead_ends(graph, &mut is_live, &mut live_counts);
    }
    Lists::default()
}

/// A choice that may lead to a state without live choices is in no end component. Following that up saves most rounds.
fn remove_choices_into_dead_ends(graph: &Graph, is_live: &mut [bool], live_counts: &mut [u32]) {
    let mut live_choices: Vec<(StateId, u32)> = Vec::new();
    for state in graph.states() {
        live_choices
            .extend(graph.choices(state).filter(|&choice| is_live[choice]).map(|choice| (state, choice as u32)));
    }
    let reversed_edges = |&(source, choice): &(StateId, u32)| {
        graph.branches(choice as usize).iter().map(move |branch| (branch.target, (source, choice)))
    };
    let choices_into = Lists::grouped(graph.state_count(), || live_choices.iter().flat_map(reversed_edges));

    let mut dead_ends: Vec<StateId> = graph.states().filter(|&state| live_counts[state] == 0).collect();
    while let Some(dead_end) = dead_ends.pop() {
        for &(source, choice) in &choices_into[dead_end] {
            if !is_live[choice as usize] {
                continue;
            }
            is_live[choice as usize] = false;
            live_counts[source] -= 1;
            if live_counts[source] == 0 {
                dead_ends.push(source);
            }
        }
    }
}
