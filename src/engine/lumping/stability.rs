//! Checks a guessed partition: a block is stable if each of its states has the signature of its leader.
//!
//! Each state is compared once, in parallel, and no table of signatures is built. Fingerprints mostly guess right, and
//! then this check is all the exact work that lumping needs.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use jani_reduce_model::{Branch, Graph, Numbers, StateId};
use rayon::prelude::*;

use super::prefetch::{BATCH_STATES, prefetch_transitions};
use super::signature::SignatureWriter;
use crate::engine::common::weight_kind::WeightKind;

/// The states that a thread takes at a time: enough to repay its buffers.
pub const SLICE_STATES: usize = 1 << 14;
/// A thread keeps the signatures of so many leaders, so that a large block's is not written for each of its states.
const CACHED_LEADERS: usize = 512;

/// All states of the blocks that are not stable, in ascending order. `leaders` has the leader of each state.
pub fn unstable_states(graph: &Graph, numbers: &Numbers, weight_kind: WeightKind, leaders: &[StateId]) -> Vec<StateId> {
    // By leader.
    let is_unstable: Vec<AtomicBool> = leaders.iter().map(|_| AtomicBool::new(false)).collect();
    let new_worker = || (LeaderComparer::new(graph, numbers, weight_kind, leaders), Vec::new());
    leaders.par_chunks(SLICE_STATES).enumerate().for_each_init(new_worker, |(comparer, followers), (index, slice)| {
        for (first_state, batch) in (index * SLICE_STATES..).step_by(BATCH_STATES).zip(slice.chunks(BATCH_STATES)) {
            let with_leaders = (first_state..).map(StateId::at).zip(batch.iter().copied());
            followers.clear();
            followers.extend(with_leaders.filter(|(state, leader)| state != leader));
            prefetch_transitions(graph, followers.iter().map(|&(_, leader)| leader));
            for &(state, leader) in followers.iter() {
                if !is_unstable[leader].load(Relaxed) && !comparer.have_same_signature(state, leader) {
                    is_unstable[leader].store(true, Relaxed);
                }
            }
        }
    });
    graph.states().filter(|&state| is_unstable[leaders[state]].load(Relaxed)).collect()
}

/// Compares states with their leaders. A block goes by the name of its leader.
struct LeaderComparer<'a> {
    graph: &'a Graph,
    leaders: &'a [StateId],
    writer: SignatureWriter,
    /// Leaders with their signatures, each at its id modulo `CACHED_LEADERS`.
    cache: Vec<(StateId, Vec<u64>)>,
    signature: Vec<u64>,
}

impl<'a> LeaderComparer<'a> {
    fn new(graph: &'a Graph, numbers: &Numbers, weight_kind: WeightKind, leaders: &'a [StateId]) -> Self {
        let cache = vec![(StateId::NONE, Vec::new()); CACHED_LEADERS.min(leaders.len())];
        Self { graph, leaders, writer: SignatureWriter::new(numbers, weight_kind), cache, signature: Vec::new() }
    }

    #[inline]
    fn have_same_signature(&mut self, state: StateId, leader: StateId) -> bool {
        if self.agree_branch_by_branch(state, leader) {
            return true;
        }
        let (cached_leader, expected) = &mut self.cache[leader.index() % CACHED_LEADERS];
        if *cached_leader != leader {
            *cached_leader = leader;
            expected.clear();
            self.writer.append(self.graph, self.leaders, leader, expected);
        }
        self.signature.clear();
        self.writer.append(self.graph, self.leaders, state, &mut self.signature);
        self.signature.iter().eq(expected.iter())
    }

    /// This implies equal signatures, and settles most cases without sorting or adding.
    #[inline]
    fn agree_branch_by_branch(&self, first: StateId, second: StateId) -> bool {
        let graph = self.graph;
        let actions_and_lengths = |state| graph.transitions(state).map(|(action, branches)| (action, branches.len()));
        if !actions_and_lengths(first).eq(actions_and_lengths(second)) {
            return false;
        }
        let block_and_weight = |branch: &Branch| (self.leaders[branch.target], branch.weight);
        let mut pairs = graph.successors(first).iter().zip(graph.successors(second));
        pairs.all(|(own, other)| block_and_weight(own) == block_and_weight(other))
    }
}
