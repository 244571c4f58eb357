//! The successors and predecessors of each state, as plain lists. A state is listed once for each branch.

use jani_reduce_model::{Branch, Graph, Lists, StateId};

fn usable_branches<'a>(
    graph: &'a Graph,
    state: StateId,
    is_usable: &'a impl Fn(usize) -> bool,
) -> impl Iterator<Item = &'a Branch> {
    graph.choices(state).filter(|&choice| is_usable(choice)).flat_map(|choice| graph.branches(choice))
}

/// For each state, the targets of its usable choices.
pub fn successors(graph: &Graph, is_usable: impl Fn(usize) -> bool) -> Lists<StateId> {
    let targets = |state| usable_branches(graph, state, &is_usable).map(|branch| branch.target);
    graph.states().map(targets).collect()
}

/// For each state, the sources of the usable choices that lead to it.
pub fn predecessors(graph: &Graph, is_usable: impl Fn(usize) -> bool) -> Lists<StateId> {
    let reversed_edges = |state| usable_branches(graph, state, &is_usable).map(move |branch| (branch.target, state));
    Lists::grouped(graph.state_count(), || graph.states().flat_map(reversed_edges))
}

/// For each state, the sources of all choices that lead to it.
pub fn all_predecessors(graph: &Graph) -> Lists<StateId> {
    let reversed_edges = |state| graph.successors(state).iter().map(move |branch| (branch.target, state));
    let targets = graph.all_branches().iter().map(|branch| branch.target);
    Lists::grouped_by_keys(graph.state_count(), targets, graph.states().flat_map(reversed_edges))
}
