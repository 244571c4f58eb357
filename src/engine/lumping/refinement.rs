//! Splits blocks until all states of a block have the same signature.
//!
//! Invariant: bisimilar states share a block, and the clean states of a block share a signature. A *dirty* state leads
//! to a block that is newer than its last signature, so it differs from the clean ones, and only dirty states need a
//! new one. With no dirty state left, the partition is therefore the coarsest stable one.
//!
//! A state moves at most log2(n) times, and each move makes only its predecessors dirty.

use jani_reduce_model::{Graph, Lists, Numbers, StateId, progress};
use rustc_hash::FxHashSet;

use super::grouping::SignatureGrouper;
use super::initial_partition::InitialPartition;
use super::prefetch::{BATCH_STATES, prefetch};
use super::stability::unstable_states;
use crate::engine::common::adjacency::all_predecessors;
use crate::engine::common::partition::{BlockId, Partition};
use crate::engine::common::weight_kind::WeightKind;

/// Work on fewer states is not logged. Composition lumps thousands of small automata, which are not worth a line each.
pub const MIN_LOGGED_STATES: usize = 100_000;

/// A state with more branches than this is *wide*: writing its signature again and again would be costly.
pub const MAX_NARROW_BRANCHES: usize = 24;

/// If more than one in so many states is dirty, a scan over all states is the fastest way to sort the dirty ones.
const STATES_PER_DIRTY_TO_SCAN: usize = 32;

/// A flag: the state is on the worklist. It stays for good once the state is alone in its block.
const LISTED: u8 = 1;
/// A flag: the state is wide.
const WIDE: u8 = 2;
/// A flag: the state was listed for the coming round.
const NEWLY_LISTED: u8 = 4;

/// For each state, the first one that is strongly bisimilar to it. `initial` must not separate bisimilar states.
pub fn refine(
    graph: &Graph,
    numbers: &Numbers,
    weight_kind: WeightKind,
    initial: InitialPartition,
    grouper: &mut SignatureGrouper,
) -> Vec<StateId> {
    let InitialPartition { leaders, predecessors } = initial;
    let (unstable, (mut partition, mut block_of)) =
        rayon::join(|| unstable_states(graph, numbers, weight_kind, &leaders), || Partition::from_leaders(&leaders));
    drop(leaders);

    let state_count = graph.state_count();
    let is_logged = state_count >= MIN_LOGGED_STATES;
    let mut worklist = Worklist::new(graph, weight_kind, predecessors, unstable);
    let mut moved = Vec::new();
    let mut signature_count = 0;
    while !worklist.current.is_empty() {
        signature_count += worklist.current.len();
        let group_of = grouper.group(graph, &block_of, &worklist.current);
        moved.clear();
        partition.split(&mut block_of, &worklist.current, &group_of, &mut moved);
        worklist.advance(&moved, &block_of, &partition);
        if is_logged {
            progress!("lumping {state_count} states: {} blocks", partition.block_count());
        }
    }
    if is_logged {
        log::debug!("lumping {state_count} states: {} blocks, {signature_count} signatures", partition.block_count());
    }
    partition.leaders(block_of)
}

/// The dirty states.
struct Worklist<'a> {
    graph: &'a Graph,
    weight_kind: WeightKind,
    /// Built when they are first needed.
    predecessors: Option<Lists<StateId>>,
    /// By state: `LISTED`, `WIDE` and `NEWLY_LISTED`.
    flags: Vec<u8>,
    /// The dirty states of this round.
    current: Vec<StateId>,
    /// The dirty states of `postponed_blocks`.
    postponed: Vec<StateId>,
    /// Blocks with a wide dirty state. They wait until nothing else is dirty, so that many changes cost one signature.
    postponed_blocks: FxHashSet<BlockId>,
}

impl<'a> Worklist<'a> {
    fn new(
        graph: &'a Graph,
        weight_kind: WeightKind,
        predecessors: Option<Lists<StateId>>,
        dirty: Vec<StateId>,
    ) -> Self {
        let initial_flags = |state| if graph.successors(state).len() > MAX_NARROW_BRANCHES { WIDE } else { 0 };
        Self {
            graph,
            weight_kind,
            predecessors,
            flags: graph.states().map(initial_flags).collect(),
            current: dirty,
            postponed: Vec::new(),
            postponed_blocks: FxHashSet::default(),
        }
    }

    /// Replaces the states of this round by those whose signatures change with the `moved` ones.
    fn advance(&mut self, moved: &[StateId], block_of: &[BlockId], partition: &Partition) {
        for state in self.current.drain(..) {
            self.flags[state] &= !LISTED;
        }
        for batch in moved.chunks(BATCH_STATES) {
            self.list_dependants(batch);
        }
        self.sort_if_many();
        self.drop_singletons(block_of, partition);
        self.postpone_wide_blocks(block_of);
    }

    #[inline]
    fn list_dependants(&mut self, moved: &[StateId]) {
        let predecessors = &*self.predecessors.get_or_insert_with(|| all_predecessors(self.graph));
        let first_predecessors = moved.iter().filter_map(|&state| predecessors[state].first());
        prefetch(moved.iter().map(|&state| predecessors[state].len() as u32));
        prefetch(first_predecessors.clone().map(|source| source.0));
        prefetch(first_predecessors.map(|&source| self.flags[source].into()));

        let mut list = |state: StateId| {
            if self.flags[state] & LISTED == 0 {
                self.flags[state] |= LISTED | NEWLY_LISTED;
                self.current.push(state);
            }
        };
        for &state in moved {
            for &source in &predecessors[state] {
                list(source);
            }
        }
        // A moved state's rates into the block that it has left count from now on.
        if self.weight_kind == WeightKind::Rates {
            for &state in moved {
                list(state);
            }
        }
    }

    /// In ascending order, the signatures read memory in one direction.
    fn sort_if_many(&mut self) {
        if self.current.len() <= self.flags.len() / STATES_PER_DIRTY_TO_SCAN {
            return;
        }
        self.current.clear();
        for (state, flags) in self.graph.states().zip(&self.flags) {
            if flags & NEWLY_LISTED != 0 {
                self.current.push(state);
            }
        }
    }

    /// A block of one state cannot split. This also clears `NEWLY_LISTED`.
    fn drop_singletons(&mut self, block_of: &[BlockId], partition: &Partition) {
        let Self { current, flags, .. } = self;
        let mut kept = 0;
        for start in (0..current.len()).step_by(BATCH_STATES) {
            let batch = start..current.len().min(start + BATCH_STATES);
            prefetch(current[batch.clone()].iter().map(|&state| block_of[state].0));
            for position in batch {
                let state = current[position];
                flags[state] &= !NEWLY_LISTED;
                // Whether a state is alone cannot be predicted, so each is written, and the next overwrites a lone one.
                current[kept] = state;
                kept += usize::from(!partition.is_singleton(block_of[state]));
            }
        }
        current.truncate(kept);
    }

    fn postpone_wide_blocks(&mut self, block_of: &[BlockId]) {
        for &state in &self.current {
            if self.flags[state] & WIDE != 0 {
                self.postponed_blocks.insert(block_of[state]);
            }
        }
        if !self.postponed_blocks.is_empty() {
            let must_wait = |state: &mut StateId| self.postponed_blocks.contains(&block_of[*state]);
            self.postponed.extend(self.current.extract_if(.., must_wait));
        }
        if self.current.is_empty() {
            std::mem::swap(&mut self.current, &mut self.postponed);
            self.postponed_blocks = FxHashSet::default();
        }
    }
}
