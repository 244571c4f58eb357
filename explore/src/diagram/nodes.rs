//! The nodes of all diagrams, each stored once.
//!
//! Invariant: a node comes after its children. So one backward pass finds the live nodes, and one forward pass moves
//! them together.

use super::handle::{Diagram, Level, hash};

#[derive(Clone, Copy, PartialEq)]
pub struct Node {
    pub level: Level,
    pub children: [Diagram; 2],
}

impl Node {
    /// The diagram of this node, for each value of a bit that is not below it.
    #[inline]
    pub fn cofactors(self, own: Diagram, level: Level) -> [Diagram; 2] {
        if self.level == level { self.children } else { [own; 2] }
    }

    #[inline]
    fn hash(&self) -> u32 {
        hash([self.children[0].0, self.children[1].0, self.level.0])
    }
}

/// A place in the unique table. With the hash at hand, probing and growing need not look at the nodes.
#[derive(Clone, Copy)]
struct Bucket {
    hash: u32,
    node: u32,
}

const VACANT: Bucket = Bucket { hash: 0, node: u32::MAX };
const FIRST_BUCKETS: usize = 1 << 10;

pub struct Nodes {
    nodes: Vec<Node>,
    /// The unique table, with linear probing. Its length is a power of two, and at most half of it is in use.
    buckets: Vec<Bucket>,
}

impl Nodes {
    pub fn new() -> Self {
        Self { nodes: Vec::new(), buckets: vec![VACANT; FIRST_BUCKETS] }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn bytes(&self) -> u64 {
        (self.nodes.capacity() * size_of::<Node>() + size_of_val(&self.buckets[..])) as u64
    }

    /// A leaf counts as a node below all levels, whose children are itself.
    #[inline]
    pub fn get(&self, diagram: Diagram) -> Node {
        match self.nodes.get(diagram.0 as usize) {
            Some(node) => *node,
            None => Node { level: Level::OF_LEAVES, children: [diagram; 2] },
        }
    }

    #[inline]
    fn home(&self, hash: u32) -> usize {
        ((u64::from(hash) * self.buckets.len() as u64) >> 32) as usize
    }

    #[inline]
    pub fn intern(&mut self, node: Node) -> Diagram {
        let hash = node.hash();
        let mut place = self.home(hash);
        while self.buckets[place].node != VACANT.node {
            let bucket = self.buckets[place];
            if bucket.hash == hash && self.nodes[bucket.node as usize] == node {
                return Diagram(bucket.node);
            }
            place = (place + 1) & (self.buckets.len() - 1);
        }
        let id = self.nodes.len() as u32;
        self.buckets[place] = Bucket { hash, node: id };
        self.nodes.push(node);
        if 2 * self.nodes.len() > self.buckets.len() {
            self.grow();
        }
        Diagram(id)
    }

    #[cold]
    fn grow(&mut self) {
        let doubled = vec![VACANT; 2 * self.buckets.len()];
        for bucket in std::mem::replace(&mut self.buckets, doubled) {
            if bucket.node != VACANT.node {
                self.insert_new(bucket);
            }
        }
    }

    #[inline]
    fn insert_new(&mut self, bucket: Bucket) {
        let mut place = self.home(bucket.hash);
        while self.buckets[place].node != VACANT.node {
            place = (place + 1) & (self.buckets.len() - 1);
        }
        self.buckets[place] = bucket;
    }

    /// Frees the nodes from `first` on that no root reaches, and updates the roots. Earlier nodes stay where they are.
    pub fn collect(&mut self, first: usize, roots: &mut [&mut Diagram]) {
        let count = self.nodes.len();
        let offset = |diagram: Diagram| (diagram.0 as usize).wrapping_sub(first);
        let mut is_live = vec![false; count - first];
        let mark = |is_live: &mut [bool], diagram: Diagram| {
            if let Some(flag) = is_live.get_mut(offset(diagram)) {
                *flag = true;
            }
        };
        for root in roots.iter() {
            mark(&mut is_live, **root);
        }
        for id in (first..count).rev() {
            if is_live[id - first] {
                for child in self.nodes[id].children {
                    mark(&mut is_live, child);
                }
            }
        }

        let mut new_ids = vec![Diagram::ZERO; count - first];
        let moved = |new_ids: &[Diagram], diagram: Diagram| new_ids.get(offset(diagram)).copied().unwrap_or(diagram);
        let mut kept = first;
        for id in (first..count).filter(|id| is_live[id - first]) {
            let Node { level, children } = self.nodes[id];
            self.nodes[kept] = Node { level, children: children.map(|child| moved(&new_ids, child)) };
            new_ids[id - first] = Diagram(kept as u32);
            kept += 1;
        }
        self.nodes.truncate(kept);
        for root in roots {
            **root = moved(&new_ids, **root);
        }

        self.buckets.fill(VACANT);
        for id in 0..kept {
            self.insert_new(Bucket { hash: self.nodes[id].hash(), node: id as u32 });
        }
    }
}
