//! Checks a guessed partition: a block is stable if each of its states has the signature of its leader.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use jani_reduce_model::{Branch, Graph, Numbers, StateId};
use rayon::prelude::*;

use crate::engine::common::weight_kind::WeightKind;
use crate::engine::lumping::signature::{BATCH, Signer, warm_transitions};

const SLICE: usize = 1 << 14;
/// The signatures of so many leaders are kept, for the sake of large blocks.
const KEPT: usize = 512;

/// Whether two states agree branch by branch, which settles most cases without sorting or adding.
#[inline]
fn run_alike(graph: &Graph, leaders: &[StateId], a: StateId, b: StateId) -> bool {
    let seen = |branch: &Branch| (leaders[branch.target], branch.weight);
    let heads = |state| graph.transitions(state).map(|(action, row)| (action, row.len()));
    heads(a).eq(heads(b)) && graph.successors(a).iter().zip(graph.successors(b)).all(|(a, b)| seen(a) == seen(b))
}

/// All states of the blocks that are not stable, in ascending order.
pub fn unstable_states(graph: &Graph, numbers: &Numbers, weights: WeightKind, leaders: &[StateId]) -> Vec<StateId> {
    let unstable: Vec<AtomicBool> = leaders.iter().map(|_| AtomicBool::new(false)).collect();
    let worker =
        || (Signer::new(numbers, weights), vec![(StateId::NONE, Vec::new()); KEPT.min(leaders.len())], Vec::new());
    leaders.par_chunks(SLICE).enumerate().for_each_init(worker, |(signer, kept, batch), (slice, own)| {
        for (own, first) in own.chunks(BATCH).zip((slice * SLICE..).step_by(BATCH)) {
            batch.clear();
            batch.extend((first..).map(StateId::at).zip(own.iter().copied()).filter(|(state, leader)| state != leader));
            warm_transitions(graph, batch.iter().map(|pair| pair.1));
            for &(state, leader) in batch.iter() {
                if unstable[leader].load(Relaxed) || run_alike(graph, leaders, state, leader) {
                    continue;
                }
                let (owner, expected) = &mut kept[leader.index() % KEPT];
                if std::mem::replace(owner, leader) != leader {
                    signer.signature_of(graph, leaders, leader).clone_into(expected);
                }
                if !signer.signature_of(graph, leaders, state).iter().eq(&*expected) {
                    unstable[leader].store(true, Relaxed);
                }
            }
        }
    });
    graph.states().filter(|&state| unstable[leaders[state]].load(Relaxed)).collect()
}
