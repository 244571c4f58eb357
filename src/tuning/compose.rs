//! The thresholds of composition. They decide what it costs, and never whether its result is right.

/// The *size* of a component is its states and branches together. One unit of *work*, as a `Meter` counts it, is
/// about what it takes to build one unit of size.
#[derive(Clone, Debug)]
pub struct ComposeTuning {
    /// Each part is first explored up to this many states. Nearly all parts are smaller.
    pub first_part_states: usize,
    /// A part that has this many states alone may be bounded only by its neighbours, so it is tried with them.
    pub max_lone_part_states: usize,
    /// Such a part is tried with this many single neighbours, before it is tried with all. Each try may cost as much as
    /// the part alone did.
    pub max_neighbour_pairs: usize,
    /// Up to this many states, all parts are tried side by side. Beyond, they are tried one by one, and the first that is
    /// too large ends the round: each takes much memory then, and one without an end is enough to fail.
    pub max_parallel_part_states: usize,
    /// A part with more states than this may well have no end, so a strategy that waits as a fallback gets turns.
    pub endless_part_states: usize,
    /// The search of a part may hold this share of the memory. Its colours and its reduction take the rest.
    pub part_memory_share: f64,
    /// The work of exploring and reducing one state of a part, which evaluates expressions where a product does not.
    pub work_per_part_state: usize,

    /// A bound that was too low is multiplied by this, which is at least 2. All failed tries together then cost less than
    /// the last one.
    pub growth_factor: usize,
    /// The size up to which every candidate for a join is tried, whatever the budget. That takes about a millisecond.
    pub first_cap: usize,
    /// The size of a product up to which the first order goes on alone. Past it, the others get their turn.
    pub first_ceiling: usize,
    /// If the best result so far is larger than its operands, other candidates may take up to this many times its size.
    /// A larger product may still reduce to less.
    pub max_lookahead: f64,
    /// How many candidates whose result is predicted are tried at once. It is not the number of threads, since the result
    /// must not depend on that.
    pub predicted_trials_at_once: usize,
    /// Up to this many components in one vector, each pair of them is a candidate. Beyond, the pairs are too many, and
    /// only those that are next in size are.
    pub max_width_for_all_pairs: usize,
    /// If more small components than this are in no vector, they are all joined in pairs at once. Choosing one pair at a
    /// time would take quadratic time.
    pub max_isolated_members: usize,
    /// The work of building and reducing a product, per unit of its size. Reducing takes about three times as long as
    /// building.
    pub work_per_reduced_size: usize,

    /// One order of joins runs for each of these. Each gets into trouble on networks where another does not.
    pub heuristics: Vec<Heuristic>,
    /// For every this many components that an order lags behind the leader, not counting the first, its ceiling is
    /// divided by `growth_factor`. It is unlikely to win, so it should not take half of the time.
    pub lag_per_ceiling_cut: usize,
    /// A ceiling is cut at most this many times, since the leader may yet get stuck.
    pub max_ceiling_cuts: usize,

    /// A product up to this size is remembered with all that was tried on it, although no order has it yet. Another
    /// order often gets there, and it takes little memory.
    pub max_remembered_size: usize,
    /// A product's states are numbered in an array, which is faster than hashing, if that has at most this many entries
    /// per unit of the greatest size allowed.
    pub max_array_entries_per_size: usize,
    /// Eliminating states may multiply the branches of a component by this, since each later product grows with them.
    pub max_branch_growth: usize,
    /// The bytes of memory that a unit of a product's size needs, with its encoding and a second product beside it.
    pub bytes_per_size: u64,
    /// That figure is generous, so a product is tried if this share of it is free of other strategies.
    pub min_free_share: f64,
    /// Under a limit on states, a product may have this many units of size per state allowed. Most have far fewer.
    pub size_per_allowed_state: usize,
}

/// What counts against a candidate for a join, besides the growth from its operands to its result.
#[derive(Clone, Copy, Debug)]
pub struct Heuristic {
    /// The score has the result's size to this power as a factor, so that small components are joined first.
    pub size_exponent: f64,
    /// The score has this factor for each new neighbour, so that a component which all others share finishes one region
    /// before the next.
    pub neighbour_penalty: f64,
}

impl Default for ComposeTuning {
    fn default() -> Self {
        Self {
            first_part_states: 1 << 13,
            max_lone_part_states: 1 << 15,
            max_neighbour_pairs: 3,
            max_parallel_part_states: 1 << 17,
            endless_part_states: 1 << 19,
            part_memory_share: 0.25,
            work_per_part_state: 32,
            growth_factor: 4,
            first_cap: 1 << 12,
            first_ceiling: 1 << 18,
            max_lookahead: 8.0,
            predicted_trials_at_once: 2,
            max_width_for_all_pairs: 6,
            max_isolated_members: 64,
            work_per_reduced_size: 4,
            heuristics: vec![
                Heuristic { size_exponent: 0.3, neighbour_penalty: 1.0 },
                Heuristic { size_exponent: 0.3, neighbour_penalty: 3.0 },
                Heuristic { size_exponent: 0.0, neighbour_penalty: 2.0 },
            ],
            lag_per_ceiling_cut: 2,
            max_ceiling_cuts: 2,
            max_remembered_size: 1 << 16,
            max_array_entries_per_size: 8,
            max_branch_growth: 2,
            bytes_per_size: 120,
            min_free_share: 0.8,
            size_per_allowed_state: 16,
        }
    }
}
