//! Strongly connected components, by Tarjan's algorithm with a stack of its own.

use jani_reduce_model::{Graph, Id, Lists, SILENT, StateId};

pub struct Components<Node> {
    /// Each component comes after all that it can reach.
    pub members: Lists<Node>,
    /// The component of each node.
    pub of: Vec<u32>,
}

/// A node on the search's path: the position of its next successor, and its height on the stack of open nodes.
struct Visit<Node> {
    node: Node,
    next: u32,
    height: u32,
}

/// For each state, the targets of the choices that pass the test.
pub fn successors(graph: &Graph, usable: impl Fn(usize) -> bool) -> Lists<StateId> {
    let usable = &usable;
    let targets =
        |state| graph.choices(state).filter(move |&choice| usable(choice)).flat_map(|choice| graph.branches(choice));
    graph.states().map(|state| targets(state).map(|branch| branch.target)).collect()
}

/// For each state, the sources of the choices that pass the test and lead to it.
pub fn predecessors(graph: &Graph, usable: impl Fn(usize) -> bool) -> Lists<StateId> {
    let usable = &usable;
    let edges = |state| {
        let branches =
            graph.choices(state).filter(move |&choice| usable(choice)).flat_map(|choice| graph.branches(choice));
        branches.map(move |branch| (branch.target, state))
    };
    Lists::grouped(graph.state_count(), || graph.states().flat_map(edges))
}

/// For each state, the sources of all choices that lead to it.
pub fn all_predecessors(graph: &Graph) -> Lists<StateId> {
    let edges = |state| graph.successors(state).iter().map(move |branch| (branch.target, state));
    let targets = graph.all_branches().iter().map(|branch| branch.target);
    Lists::grouped_by_keys(graph.state_count(), targets, graph.states().flat_map(edges))
}

impl Components<StateId> {
    pub fn of_silent_steps(graph: &Graph) -> Self {
        Self::new(&successors(graph, |choice| graph.action(choice) == SILENT))
    }
}

impl<Node: Id> Components<Node> {
    pub fn new(successors: &Lists<Node>) -> Self {
        const UNSEEN: u32 = 0;
        const CLOSED: u32 = u32::MAX;
        let count = successors.len();
        let mut components = Self { members: Lists::default(), of: vec![0; count] };
        components.members.reserve(count, count);
        // A node's `low` is the least height on `open` that it is known to reach.
        let (mut low, mut open, mut path) = (vec![UNSEEN; count], Vec::new(), Vec::<Visit<Node>>::new());
        // Late nodes first: in a model numbered by distance from the start, that is nearly a topological order.
        for root in (0..count).rev().map(Node::at) {
            let mut entering = Some(root).filter(|&root| low[root.index()] == UNSEEN);
            loop {
                if let Some(node) = entering.take() {
                    open.push(node);
                    low[node.index()] = open.len() as u32;
                    path.push(Visit { node, next: 0, height: open.len() as u32 });
                }
                let Some(Visit { node, next, height }) = path.last_mut() else { break };
                let node = node.index();
                match successors[node].get(*next as usize) {
                    Some(&target) if low[target.index()] == UNSEEN => entering = Some(target),
                    Some(&target) => {
                        low[node] = low[node].min(low[target.index()]);
                        *next += 1;
                    }
                    None => {
                        if low[node] == *height {
                            for member in open.drain(*height as usize - 1..).rev() {
                                (low[member.index()], components.of[member.index()]) =
                                    (CLOSED, components.members.len() as u32);
                                components.members.push_item(member);
                            }
                            components.members.close();
                        }
                        path.pop();
                    }
                }
            }
        }
        components
    }
}
