//! Owns the nodes and the cache, counts the work, and collects garbage.

use super::cache::{Cache, Key, Kind};
use super::handle::{Bit, Diagram, Level, MAX_IDS};
use super::nodes::{Node, Nodes};

/// Why an operation has no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    /// The budget of steps is spent.
    Exhausted,
    /// No more nodes fit.
    Full,
}

/// Names one function on leaves in the cache. It must always be used with that same function.
#[derive(Clone, Copy)]
pub struct Operation(u32);

impl Operation {
    pub(super) const UNION: Self = Self(0);
    pub(super) const WITHOUT_LOOPS: Self = Self(1);
    pub(super) const INTERSECTS: Self = Self(2);
    const FIRST_FREE: Self = Self(3);

    #[inline]
    pub(super) fn key(self, left: Diagram, right: Diagram) -> Key {
        Key::new(Kind::Binary, left, right, self.0)
    }
}

/// The diagrams that are made from some moment on. Collecting their garbage leaves all older ones valid, so a loop
/// need only name its own variables.
#[derive(Clone, Copy)]
pub struct Scope {
    first_node: usize,
    /// The number of all nodes after the last collection.
    survivors: usize,
}

/// The bytes of a node, with its share of the unique table and of the cache while those double.
const BYTES_PER_NODE: u64 = 96;
/// This leaves ids for the nodes that are made between two checks.
const MAX_NODES: u64 = MAX_IDS as u64 / 2;
/// The entries of the cache, at first and at most.
const CACHE_LENGTHS: std::ops::RangeInclusive<usize> = 1 << 10..=1 << 24;
/// The limits are checked once in so many steps.
const STEPS_PER_CHECK: u64 = 256;

pub struct Manager {
    pub(super) nodes: Nodes,
    pub(super) cache: Cache,
    pub(super) bit_count: u32,
    next_operation: Operation,
    steps: u64,
    budget: u64,
    max_nodes: usize,
    /// Fewer new nodes than this are not worth a collection.
    min_garbage: usize,
}

impl Manager {
    /// For states of so many bits.
    pub fn new(bit_count: u32, min_garbage: usize) -> Self {
        Self {
            nodes: Nodes::new(),
            cache: Cache::new(*CACHE_LENGTHS.start()),
            bit_count,
            next_operation: Operation::FIRST_FREE,
            steps: 0,
            budget: u64::MAX,
            max_nodes: MAX_NODES as usize,
            min_garbage,
        }
    }

    /// The work so far. A step is a call of an operation that the cache does not answer.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// About how much memory it holds.
    pub fn bytes(&self) -> u64 {
        self.nodes.bytes() + self.cache.bytes()
    }

    /// Allows about so many more steps, and so many bytes in all.
    pub fn allow(&mut self, steps: u64, bytes: u64) {
        self.budget = self.steps.saturating_add(steps);
        self.max_nodes = (bytes / BYTES_PER_NODE).min(MAX_NODES) as usize;
    }

    pub fn steps_left(&self) -> u64 {
        self.budget.saturating_sub(self.steps)
    }

    /// The bytes in all that [`Self::allow`] has granted.
    pub fn allowed_bytes(&self) -> u64 {
        self.max_nodes as u64 * BYTES_PER_NODE
    }

    /// Counts work that is done outside the operations.
    pub fn charge(&mut self, steps: u64) -> Result<(), Halt> {
        self.steps += steps;
        self.check_limits()
    }

    #[inline]
    pub(super) fn step(&mut self) -> Result<(), Halt> {
        self.steps += 1;
        if self.steps.is_multiple_of(STEPS_PER_CHECK) { self.check_limits() } else { Ok(()) }
    }

    #[cold]
    fn check_limits(&mut self) -> Result<(), Halt> {
        jani_reduce_model::checkpoint();
        if self.nodes.len() > self.max_nodes {
            return Err(Halt::Full);
        }
        if self.steps > self.budget {
            return Err(Halt::Exhausted);
        }
        // Small diagrams can still have many pairs of nodes, so the cache grows with the work too.
        let wanted = self.nodes.len().max(self.min_garbage.min(self.steps as usize));
        if wanted > self.cache.len() && self.cache.len() < *CACHE_LENGTHS.end() {
            self.cache.double();
        }
        Ok(())
    }

    pub fn new_operation(&mut self) -> Operation {
        let operation = self.next_operation;
        self.next_operation = Operation(operation.0.checked_add(1).expect("no run has 2^32 operations"));
        operation
    }

    /// A relation that does not test a bit of the next state leaves it unchanged, so such a test is never redundant.
    #[inline]
    pub(super) fn node(&mut self, level: Level, children: [Diagram; 2]) -> Diagram {
        let is_redundant = children[0] == children[1] && (!level.is_next() || children[0].is_zero());
        if is_redundant { children[0] } else { self.nodes.intern(Node { level, children }) }
    }

    /// The same, for the result of an operation. That is often one of its operands, which saves a look into the table.
    #[inline(always)]
    pub(super) fn node_or_operand<const N: usize>(
        &mut self,
        level: Level,
        children: [Diagram; 2],
        operands: [Diagram; N],
    ) -> Diagram {
        for operand in operands {
            if self.nodes.get(operand) == (Node { level, children }) {
                return operand;
            }
        }
        self.node(level, children)
    }

    /// The function that is `children[b]` where the bit is b. The children must test later bits only.
    pub fn branch(&mut self, bit: Bit, children: [Diagram; 2]) -> Diagram {
        debug_assert!(children.iter().all(|&child| self.nodes.get(child).level > bit.current()), "bits are in order");
        self.node(bit.current(), children)
    }

    /// About the steps after which collecting garbage pays. Only some steps make a node.
    pub fn steps_between_collections(&self) -> u64 {
        4 * self.min_garbage as u64 + 1
    }

    pub fn open_scope(&self) -> Scope {
        Scope { first_node: self.nodes.len(), survivors: self.nodes.len() }
    }

    /// Frees the scope's garbage, if enough may have piled up. Of the scope's diagrams only the roots stay valid.
    pub fn tidy<'r>(&mut self, scope: &mut Scope, roots: impl IntoIterator<Item = &'r mut Diagram>) {
        let new_nodes = self.nodes.len().saturating_sub(scope.survivors);
        if new_nodes >= self.min_garbage.max(scope.survivors) {
            self.collect(scope, roots);
        }
    }

    /// Frees the scope's garbage. Of the scope's diagrams only the roots stay valid.
    pub fn collect<'r>(&mut self, scope: &mut Scope, roots: impl IntoIterator<Item = &'r mut Diagram>) {
        let mut roots: Vec<_> = roots.into_iter().collect();
        self.nodes.collect(scope.first_node, &mut roots);
        self.cache.clear();
        scope.survivors = self.nodes.len();
    }
}
