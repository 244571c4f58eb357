//! The thresholds of all strategies. They decide what a run costs, and never whether its result is right.

mod compose;

use jani_reduce_explore::{PruningTuning, SymbolicTuning, WORK_PER_STATE};

pub use compose::{ComposeTuning, Heuristic};

/// Tests shrink it, so that small models cross each threshold.
#[derive(Clone, Debug, Default)]
pub struct Tuning {
    /// How the strategies take turns.
    pub turns: TurnTuning,
    /// When a search is pruned.
    pub pruning: PruningTuning,
    /// How composition explores parts and chooses joins.
    pub compose: ComposeTuning,
    /// What decision diagrams take on.
    pub symbolic: SymbolicTuning,
}

/// Work is in the units of a `Meter`. The *clock* is the work that the leading strategy may have done so far.
#[derive(Clone, Debug)]
pub struct TurnTuning {
    /// The clock in the first round, after which it doubles. It lets a search reach its first sample, so a small model
    /// never meets a second strategy.
    pub first_clock: u64,
    /// The work that composition may always do beside a search, which is a few milliseconds' worth.
    pub free_composition_work: u64,
    /// The share of the clock that composition gets besides, for each time that it has made the network smaller. One that
    /// gets nowhere costs the search a few percent.
    pub composition_share_per_shrinkage: f64,
    /// The shrinkage that composition is credited with before it has shown any.
    pub min_shrinkage: f64,
    /// The credit rises by one for this much of the clock, since a long search has more to gain.
    pub clock_per_credited_shrinkage: f64,
    /// The credit rises no further than this.
    pub max_credited_shrinkage: f64,
    /// No more shrinkage than this counts, so that the search still gets turns.
    pub max_shrinkage: f64,
    /// The work of the others before diagrams get a turn. A search does it in about a twentieth of a second, so there is
    /// little to gain, and a small model keeps the actions that only a search tells.
    pub work_before_diagrams: u64,
    /// The operators of a guard for which a search's work is counted right. It is counted by states, so where the mean
    /// guard is larger, diagrams take it to be that many times as much.
    pub ordinary_guard_size: f64,
    /// The share of the others' work that diagrams get, and of the work that they foresee for a search. Where they lose,
    /// that costs less than a tenth of the time, since the passes follow the search.
    pub diagram_share: f64,
    /// Their share while they are *promising*: the three thresholds below are met. They never get more.
    pub promising_diagram_share: f64,
    /// The states that they must have counted. A search needs gigabytes for so many.
    pub min_promising_states: f64,
    /// The blocks that they may have. Beyond that, diagrams have a path for nearly each block, and share little.
    pub max_promising_blocks: usize,
    /// The work that the others must have done, unless a search has that many states to list even by symmetry. Pruning and
    /// composition mostly win before that, or not at all. A search's counts by its states alone.
    pub work_before_promise: u64,
    /// Diagrams that the user has not asked for give up after this work for each state that the limits let a search
    /// list, which is a few times the search's own. They free their garbage, so memory alone might never stop them.
    pub diagram_patience_per_state: u64,
    /// They always get this much work, which is about a second's worth.
    pub min_diagram_patience: u64,
    /// They also give up if a variable without bounds needs more bits than this. It may well never stop growing, and
    /// arithmetic on so many values is slow in diagrams.
    pub max_unbounded_diagram_bits: u32,
    /// Diagrams that the user has asked for are alone for this much work, which is about two seconds' worth. Then a search
    /// gets turns too, unless they have counted too many states for it.
    pub diagram_work_before_fallback: u64,
    /// The share of the clock that a fallback gets beside a strategy that seems endless. It is small, since the user has
    /// asked for that strategy.
    pub fallback_share: f64,
    /// A strategy that is stuck gets a second try alone if others have held more than this share of the memory.
    pub max_crowding: f64,
}

impl Default for TurnTuning {
    fn default() -> Self {
        Self {
            first_clock: WORK_PER_STATE * PruningTuning::default().first_sample as u64,
            free_composition_work: 150_000,
            composition_share_per_shrinkage: 1.0 / 128.0,
            min_shrinkage: 2.0,
            clock_per_credited_shrinkage: (1 << 21) as f64,
            max_credited_shrinkage: 8.0,
            max_shrinkage: 1e6,
            work_before_diagrams: 1 << 20,
            ordinary_guard_size: 16.0,
            diagram_share: 1.0 / 8.0,
            promising_diagram_share: 1.0,
            min_promising_states: (1 << 25) as f64,
            max_promising_blocks: 1 << 16,
            work_before_promise: 1 << 25,
            diagram_patience_per_state: 3 * WORK_PER_STATE,
            min_diagram_patience: 1 << 24,
            max_unbounded_diagram_bits: 8,
            diagram_work_before_fallback: 1 << 25,
            fallback_share: 1.0 / 16.0,
            max_crowding: 1.0 / 16.0,
        }
    }
}
