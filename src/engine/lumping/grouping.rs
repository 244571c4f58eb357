//! Groups states by their signatures, on all threads, in expected time linear in the signatures' length.
//!
//! The states are cut into slices, whose signatures are written in parallel. Then each *shard*, a range of hash values,
//! goes through all slices in order with a hash table of its own. So a group's leader is its first state with any number
//! of threads. Hashes only find the candidates; signatures are compared in full.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use jani_reduce_model::{Graph, Numbers, StateId};
use rayon::prelude::*;

use super::prefetch::{BATCH_STATES, prefetch, prefetch_transitions};
use super::signature::SignatureWriter;
use crate::engine::common::packing::{high_half, low_half, pack};
use crate::engine::common::partition::BlockId;
use crate::engine::common::weight_kind::WeightKind;

/// Below this many states, threads cost more than they save.
const MIN_PARALLEL_STATES: usize = 2048;
/// So many low bits of a hash choose its shard. The high bits choose its bucket.
const SHARD_BITS: u32 = 8;
/// The most shards. Each of them scans all hashes, so more would gain little.
const MAX_SHARDS: usize = 64;
/// Several slices per thread even out the load where signatures differ in length.
const SLICES_PER_THREAD: usize = 4;
/// A batch whose first and last state are at most this far apart reads memory nearly in order, and needs no prefetch.
const MAX_DENSE_SPAN: usize = 4 * BATCH_STATES;
/// With at most this many buckets, the signatures in a table are likely to be in the cache.
const MAX_CACHED_BUCKETS: usize = 1 << 16;
/// A bucket without a signature. Any other has a hash, and one more than the position of its state.
const EMPTY: u64 = 0;

/// Groups states by signature. It keeps its buffers from one call to the next.
pub struct SignatureGrouper {
    slices: Vec<SignatureSlice>,
    /// The buckets of each shard.
    tables: Vec<Vec<u64>>,
}

impl SignatureGrouper {
    pub fn new(numbers: &Numbers, weight_kind: WeightKind) -> Self {
        let shards = rayon::current_num_threads().min(MAX_SHARDS);
        let slice = SignatureSlice::new(SignatureWriter::new(numbers, weight_kind));
        Self { slices: vec![slice; SLICES_PER_THREAD * shards], tables: vec![Vec::new(); shards] }
    }

    /// For each of the states, the position of the first one with the same signature.
    pub fn group(&mut self, graph: &Graph, block_of: &[BlockId], states: &[StateId]) -> Vec<u32> {
        let leaders: Vec<AtomicU32> = states.iter().map(|_| AtomicU32::new(0)).collect();
        if states.len() < MIN_PARALLEL_STATES {
            self.slices[0].fill(graph, block_of, states);
            Shard::new(&self.slices[..1], 0, 1, &mut self.tables[0]).find_leaders(&leaders);
        } else {
            let chunks = states.par_chunks(states.len().div_ceil(self.slices.len()));
            let slices = &mut self.slices[..chunks.len()];
            chunks.zip(&mut *slices).for_each(|(states, slice)| slice.fill(graph, block_of, states));
            let shard_count = self.tables.len();
            self.tables.par_iter_mut().enumerate().for_each(|(index, table)| {
                Shard::new(slices, index, shard_count, table).find_leaders(&leaders);
            });
        }
        leaders.into_iter().map(AtomicU32::into_inner).collect()
    }

    /// How many slices, and how many shards, have ever had work.
    #[cfg(test)]
    pub fn used_slices_and_shards(&self) -> (usize, usize) {
        let slices = self.slices.iter().filter(|slice| !slice.hashes.is_empty()).count();
        let shards = self.tables.iter().filter(|table| !table.is_empty()).count();
        (slices, shards)
    }
}

/// The signatures of a slice of the states.
#[derive(Clone)]
struct SignatureSlice {
    writer: SignatureWriter,
    words: Vec<u64>,
    /// Where each signature starts in `words`; one more entry marks the end.
    starts: Vec<usize>,
    hashes: Vec<u32>,
}

impl SignatureSlice {
    fn new(writer: SignatureWriter) -> Self {
        Self { writer, words: Vec::new(), starts: Vec::new(), hashes: Vec::new() }
    }

    fn fill(&mut self, graph: &Graph, block_of: &[BlockId], states: &[StateId]) {
        self.words.clear();
        self.starts.clear();
        self.hashes.clear();
        for batch in states.chunks(BATCH_STATES) {
            let span = batch[batch.len() - 1].index().abs_diff(batch[0].index());
            if span > MAX_DENSE_SPAN {
                prefetch_transitions(graph, batch.iter().copied());
                for &state in batch {
                    prefetch(graph.successors(state).iter().map(|branch| block_of[branch.target].0));
                }
            }
            for &state in batch {
                let start = self.words.len();
                self.writer.append(graph, block_of, state, &mut self.words);
                self.starts.push(start);
                self.hashes.push(hash_signature(&self.words[start..]));
            }
        }
        self.starts.push(self.words.len());
    }

    /// Signatures are short, so comparing these iterators is quicker than the call that compares slices.
    fn signature(&self, offset: usize) -> impl Iterator<Item = &u64> {
        self.words[self.starts[offset]..self.starts[offset + 1]].iter()
    }
}

/// Multiplicative hashing by the golden ratio. One more round at the end lets the last word reach all bits.
#[inline]
fn hash_signature(words: &[u64]) -> u32 {
    let mix = |hash: u64, word: u64| (hash.rotate_left(29) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let hash = words.iter().copied().fold(1, mix);
    high_half(mix(hash, 0))
}

#[inline]
fn shard_of(hash: u32, shard_count: usize) -> usize {
    let low_bits = hash as usize % (1 << SHARD_BITS);
    (low_bits * shard_count) >> SHARD_BITS
}

/// A hash table with linear probing, for the signatures whose hashes fall to one shard.
struct Shard<'a> {
    slices: &'a [SignatureSlice],
    /// The number of states in each slice but the last.
    slice_length: u32,
    index: usize,
    shard_count: usize,
    buckets: &'a mut [u64],
}

impl<'a> Shard<'a> {
    fn new(slices: &'a [SignatureSlice], index: usize, shard_count: usize, buckets: &'a mut Vec<u64>) -> Self {
        let hashes = slices.iter().flat_map(|slice| &slice.hashes);
        let own_states = hashes.filter(|&&hash| shard_of(hash, shard_count) == index).count();
        // A third of the buckets stays empty, so that probes are short and end.
        buckets.clear();
        buckets.resize(own_states * 3 / 2 + 2, EMPTY);
        Self { slices, slice_length: slices[0].hashes.len() as u32, index, shard_count, buckets }
    }

    /// Stores, for each state of this shard, the position of the first state with the same signature.
    fn find_leaders(mut self, leaders: &[AtomicU32]) {
        // Each entry is the offset of a state in its slice, and its hash.
        let mut batch: Vec<(usize, u32)> = Vec::with_capacity(BATCH_STATES);
        for (slice_index, slice) in self.slices.iter().enumerate() {
            let slice_start = slice_index * self.slice_length as usize;
            for (batch_index, hashes) in slice.hashes.chunks(BATCH_STATES).enumerate() {
                let entries = (batch_index * BATCH_STATES..).zip(hashes.iter().copied());
                batch.clear();
                batch.extend(entries.filter(|&(_, hash)| shard_of(hash, self.shard_count) == self.index));
                self.prefetch_candidates(&batch);
                for &(offset, hash) in &batch {
                    let position = slice_start + offset;
                    let leader = self.find_or_insert(hash, position as u32, slice, offset);
                    leaders[position].store(leader, Relaxed);
                }
            }
        }
    }

    /// The position of the first state with the signature of the one at `position`, which is at `offset` in `slice`.
    #[inline]
    fn find_or_insert(&mut self, hash: u32, position: u32, slice: &SignatureSlice, offset: usize) -> u32 {
        let mut probe = self.first_probe(hash);
        loop {
            let bucket = self.buckets[probe];
            if bucket == EMPTY {
                self.buckets[probe] = pack(hash, position + 1);
                return position;
            }
            if high_half(bucket) == hash {
                let candidate = low_half(bucket) - 1;
                let (candidate_slice, candidate_offset) = self.locate(candidate);
                if candidate_slice.signature(candidate_offset).eq(slice.signature(offset)) {
                    return candidate;
                }
            }
            probe = if probe + 1 == self.buckets.len() { 0 } else { probe + 1 };
        }
    }

    /// Loads the first bucket of each hash, and the signature in it if that will be compared.
    #[inline]
    fn prefetch_candidates(&self, batch: &[(usize, u32)]) {
        prefetch(batch.iter().map(|&(_, hash)| low_half(self.buckets[self.first_probe(hash)])));
        if self.buckets.len() <= MAX_CACHED_BUCKETS {
            return;
        }
        let candidates = batch.iter().filter_map(|&(_, hash)| {
            let bucket = self.buckets[self.first_probe(hash)];
            let has_same_hash = bucket != EMPTY && high_half(bucket) == hash;
            if has_same_hash { Some(self.locate(low_half(bucket) - 1)) } else { None }
        });
        prefetch(candidates.clone().map(|(slice, offset)| slice.starts[offset] as u32));
        prefetch(candidates.map(|(slice, offset)| low_half(slice.words[slice.starts[offset]])));
    }

    #[inline]
    fn first_probe(&self, hash: u32) -> usize {
        high_half(u64::from(hash) * self.buckets.len() as u64) as usize
    }

    /// The slice of the state at a position, and its offset there.
    #[inline]
    fn locate(&self, position: u32) -> (&'a SignatureSlice, usize) {
        (&self.slices[(position / self.slice_length) as usize], (position % self.slice_length) as usize)
    }
}
