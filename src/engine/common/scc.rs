//! Strongly connected components (SCCs), by Tarjan's algorithm with an explicit stack, in linear time.
//!
//! Invariant: the open nodes are those that were entered and have no SCC yet, in the order of entry. A node that is
//! left without having reached an open node below itself is the root of an SCC, which is all open nodes from it upwards.

use jani_reduce_model::{Graph, Id, Lists, SILENT, StateId};

use super::adjacency::successors;

/// The lowlink of a node that was never entered. Heights on the stack of open nodes start at 1.
const UNSEEN: u32 = 0;
/// The lowlink of a node that has its SCC. It lowers no other lowlink.
const CLOSED: u32 = u32::MAX;

/// The strongly connected components of a graph.
pub struct Sccs<Node> {
    /// The nodes of each SCC. An SCC comes after all that it can reach.
    pub members: Lists<Node>,
    /// By node: the position of its SCC in `members`.
    pub index_of: Vec<u32>,
}

/// A node on the path of the depth-first search.
struct Visit<Node> {
    node: Node,
    /// The position of the successor to look at next.
    next: u32,
    /// The node's height on the stack of open nodes.
    height: u32,
}

impl Sccs<StateId> {
    pub fn of_silent_steps(graph: &Graph) -> Self {
        Self::new(&successors(graph, |choice| graph.action(choice) == SILENT))
    }
}

impl<Node: Id> Sccs<Node> {
    pub fn new(successors: &Lists<Node>) -> Self {
        let count = successors.len();
        let mut sccs = Self { members: Lists::default(), index_of: vec![0; count] };
        sccs.members.reserve(count, count);
        // By node: the least height on `open` that it is known to reach.
        let mut lowlinks = vec![UNSEEN; count];
        let mut open = Vec::new();
        let mut path: Vec<Visit<Node>> = Vec::new();
        // Late nodes first: in a model numbered by distance from the start, that is nearly a topological order.
        for root in (0..count).rev().map(Node::at) {
            if lowlinks[root.index()] != UNSEEN {
                continue;
            }
            path.push(enter(root, &mut open, &mut lowlinks));
            while let Some(visit) = path.last_mut() {
                let node = visit.node.index();
                match successors[node].get(visit.next as usize) {
                    // `next` stays, so the target is looked at again once it has been left.
                    Some(&target) if lowlinks[target.index()] == UNSEEN => {
                        path.push(enter(target, &mut open, &mut lowlinks));
                    }
                    Some(&target) => {
                        lowlinks[node] = lowlinks[node].min(lowlinks[target.index()]);
                        visit.next += 1;
                    }
                    None => {
                        if lowlinks[node] == visit.height {
                            sccs.push(open.drain(visit.height as usize - 1..).rev(), &mut lowlinks);
                        }
                        path.pop();
                    }
                }
            }
        }
        sccs
    }

    #[inline]
    fn push(&mut self, members: impl Iterator<Item = Node>, lowlinks: &mut [u32]) {
        let index = self.members.len() as u32;
        for member in members {
            lowlinks[member.index()] = CLOSED;
            self.index_of[member.index()] = index;
            self.members.push_item(member);
        }
        self.members.close();
    }
}

#[inline]
fn enter<Node: Id>(node: Node, open: &mut Vec<Node>, lowlinks: &mut [u32]) -> Visit<Node> {
    open.push(node);
    let height = open.len() as u32;
    lowlinks[node.index()] = height;
    Visit { node, next: 0, height }
}
