//! The thresholds of a symbolic run. They decide what it costs, and never whether its result is right.

#[derive(Clone, Debug)]
pub struct SymbolicTuning {
    /// A variable whose bounds need more bits starts with a narrow range, which grows as values are reached.
    pub max_declared_bits: u32,
    /// The bits that one variable may grow to. Its diagram has a leaf for each value, which arithmetic goes through.
    pub max_variable_bits: u32,
    /// The outcomes of all moves together. Those of automata that synchronise multiply, and each is encoded by itself.
    pub max_outcomes: usize,
    /// Relations are added up while their sum has at most so many nodes, since one pass over a set then serves all.
    pub max_cluster_nodes: usize,
    /// The work that goes into finding dead variables, which is a few milliseconds' worth.
    pub liveness_work: u64,
    /// The regions that are tried as sinks, and those that are tried as funnels. Each try takes a few backward searches.
    pub max_funnels: usize,
    /// End components are looked for by the sum of all variables, if that is at most this. Each value takes a search.
    pub max_tokens: u32,
    /// The value iteration of a fork is given up once its odds have so many bits in all. Diagrams then share little, or
    /// the arithmetic is slow.
    pub max_odds_bits: u64,
    /// It is also given up after these rounds, and so many more for each that it took to reach the furthest state. The
    /// best paths are seldom much longer than the shortest, and on a cycle it never ends.
    pub free_fork_rounds: usize,
    pub fork_rounds_per_depth: usize,
    /// Garbage is collected once there are this many new nodes, since collecting empties the cache too. The cache
    /// grows to as many entries even while the nodes are few.
    pub min_garbage_nodes: usize,
}

impl Default for SymbolicTuning {
    fn default() -> Self {
        Self {
            max_declared_bits: 13,
            max_variable_bits: 18,
            max_outcomes: 1 << 17,
            max_cluster_nodes: 20_000,
            liveness_work: 1 << 17,
            max_funnels: 4,
            max_tokens: 256,
            max_odds_bits: 1 << 24,
            free_fork_rounds: 16,
            fork_rounds_per_depth: 4,
            min_garbage_nodes: 1 << 18,
        }
    }
}
