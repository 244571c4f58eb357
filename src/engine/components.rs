//! Strongly connected components, by Tarjan's algorithm with a stack of its own.

use jani_reduce_model::{Graph, Lists, SILENT};

pub struct Components {
    /// Each component comes after all that it can reach.
    pub members: Lists<u32>,
    /// The component of each node.
    pub of: Vec<u32>,
}

/// For each state, the targets of the choices that pass the test.
pub fn successors(graph: &Graph, usable: impl Fn(usize) -> bool) -> Lists<u32> {
    let usable = &usable;
    let targets =
        |state| graph.choices(state).filter(move |&choice| usable(choice)).flat_map(|choice| graph.branches(choice));
    graph.states().map(|state| targets(state).map(|branch| branch.target)).collect()
}

/// For each state, the sources of the choices that pass the test and lead to it.
pub fn predecessors(graph: &Graph, usable: impl Fn(usize) -> bool) -> Lists<u32> {
    let usable = &usable;
    let edges = |state| {
        let branches =
            graph.choices(state).filter(move |&choice| usable(choice)).flat_map(|choice| graph.branches(choice));
        branches.map(move |branch| (branch.target, state))
    };
    Lists::grouped(graph.state_count(), || graph.states().flat_map(edges))
}

impl Components {
    pub fn of_silent_steps(graph: &Graph) -> Self {
        Self::new(&successors(graph, |choice| graph.action(choice) == SILENT))
    }

    pub fn new(successors: &Lists<u32>) -> Self {
        const UNSEEN: u32 = 0;
        const CLOSED: u32 = u32::MAX;
        let count = successors.len();
        let mut components = Self { members: Lists::default(), of: vec![0; count] };
        components.members.reserve(count, count);
        // A node's `low` is the least height on `open` that it is known to reach.
        let (mut low, mut open, mut path) = (vec![UNSEEN; count], Vec::new(), Vec::<(u32, u32, u32)>::new());
        // Late nodes first: in a model numbered by distance from the start, that is nearly a topological order.
        for root in (0..count as u32).rev() {
            let mut entering = Some(root).filter(|&root| low[root as usize] == UNSEEN);
            loop {
                if let Some(node) = entering.take() {
                    open.push(node);
                    low[node as usize] = open.len() as u32;
                    path.push((node, 0, open.len() as u32));
                }
                let Some((node, next, height)) = path.last_mut() else { break };
                let node = *node as usize;
                match successors[node].get(*next as usize) {
                    Some(&target) if low[target as usize] == UNSEEN => entering = Some(target),
                    Some(&target) => {
                        low[node] = low[node].min(low[target as usize]);
                        *next += 1;
                    }
                    None => {
                        if low[node] == *height {
                            for member in open.drain(*height as usize - 1..).rev() {
                                (low[member as usize], components.of[member as usize]) =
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
