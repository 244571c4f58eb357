//! Signatures: a state's block and the set of its transitions, with blocks for targets.
//!
//! They are compared in full; hashes only find the candidates.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use jani_reduce_model::{Graph, Id, Num, Numbers, StateId};
use rayon::prelude::*;

use crate::engine::common::partition::BlockId;
use crate::engine::common::weight_kind::WeightKind;

/// Below this many states, threads cost more than they save.
const PARALLEL_FROM: usize = 2048;
/// Memory is asked for this many states at a time.
pub const BATCH: usize = 128;

/// Loads values only to have them in the cache. The loads do not wait for each other, as they would in the real work.
#[inline]
pub fn warm(values: impl Iterator<Item = u32>) {
    std::hint::black_box(values.fold(0, |all, value| all ^ value));
}

/// Warms the transitions of some states, one level of indirection at a time.
#[inline]
pub fn warm_transitions(graph: &Graph, states: impl Iterator<Item = StateId> + Clone) {
    let (choices, branches) = (graph.choice_bounds(), graph.branch_bounds());
    let first_choices = states.map(|state| choices[state] as usize);
    warm(first_choices.clone().map(|choice| choice as u32));
    warm(
        first_choices.clone().map(|choice| branches[choice] ^ graph.actions().get(choice).map_or(0, |action| action.0)),
    );
    warm(first_choices.map(|choice| graph.all_branches().get(branches[choice] as usize).map_or(0, |it| it.target.0)));
}

/// The signatures of a slice of states.
#[derive(Clone)]
pub struct Signer {
    numbers: Numbers,
    weights: WeightKind,
    words: Vec<u64>,
    /// Where each signature starts; one more marks the end.
    starts: Vec<usize>,
    hashes: Vec<u32>,
    /// The words of one state's transitions, and the range of each.
    loose: Vec<u64>,
    ranges: Vec<(usize, usize)>,
}

/// Appends a transition: its action and length, then each block with its probability.
#[inline(always)]
fn append<B: Id>(
    graph: &Graph,
    choice: usize,
    blocks: &[B],
    ignored: Option<B>,
    words: &mut Vec<u64>,
    numbers: &mut Numbers,
) {
    let head = words.len();
    words.push(0);
    for branch in graph.branches(choice) {
        let block = blocks[branch.target];
        if Some(block) != ignored {
            words.push((block.index() as u64) << 32 | u64::from(branch.weight.0));
        }
    }
    let entries = &mut words[head + 1..];
    let mut length = entries.len();
    if length > 1 {
        entries.sort_unstable();
        let (mut at, mut sum) = (0, Num::ZERO);
        length = 0;
        while let Some(&entry) = entries.get(at) {
            // Wide distributions are mostly uniform, so equal entries are counted, not added.
            let repeats = entries[at..].iter().take_while(|&&other| other == entry).count();
            let times = if repeats == 1 { Num::ONE } else { numbers.integer(repeats as i64) };
            let term = numbers.mul(Num(entry as u32), times);
            (sum, at) = (numbers.add(sum, term), at + repeats);
            if entries.get(at).is_none_or(|next| next >> 32 != entry >> 32) {
                entries[length] = entry >> 32 << 32 | u64::from(std::mem::take(&mut sum).0);
                length += 1;
            }
        }
        words.truncate(head + 1 + length);
    }
    words[head] = u64::from(graph.action(choice).0) << 32 | length as u64;
}

impl Signer {
    pub fn new(numbers: &Numbers, weights: WeightKind) -> Self {
        let (words, starts, hashes, loose, ranges) = Default::default();
        Self { numbers: numbers.clone(), weights, words, starts, hashes, loose, ranges }
    }

    /// One state's signature, in place of all that the signer held.
    #[inline]
    pub fn signature_of<B: Id>(&mut self, graph: &Graph, blocks: &[B], state: StateId) -> &[u64] {
        self.words.clear();
        self.write(graph, blocks, state);
        &self.words
    }
    fn sign(&mut self, graph: &Graph, blocks: &[BlockId], states: &[StateId]) {
        for batch in states.chunks(BATCH) {
            if batch[batch.len() - 1].0.abs_diff(batch[0].0) as usize > 4 * BATCH {
                let each = || batch.iter().copied();
                warm_transitions(graph, each());
                each().for_each(|state| warm(graph.successors(state).iter().map(|it| blocks[it.target].0)));
            }
            batch.iter().for_each(|&state| self.sign_one(graph, blocks, state));
        }
        self.starts.push(self.words.len());
    }

    #[inline]
    fn write<B: Id>(&mut self, graph: &Graph, blocks: &[B], state: StateId) {
        let choices = graph.choices(state);
        self.words.push(blocks[state].index() as u64);
        if choices.len() == 1 {
            let ignored = (self.weights == WeightKind::Rates).then(|| blocks[state]);
            append(graph, choices.start, blocks, ignored, &mut self.words, &mut self.numbers);
        } else {
            self.loose.clear();
            self.ranges.clear();
            for choice in choices {
                let first = self.loose.len();
                append(graph, choice, blocks, None, &mut self.loose, &mut self.numbers);
                self.ranges.push((first, self.loose.len()));
            }
            let transition = |range: &(usize, usize)| self.loose[range.0..range.1].iter().copied();
            self.ranges.sort_unstable_by(|a, b| transition(a).cmp(transition(b)));
            self.ranges.dedup_by(|a, b| transition(a).eq(transition(b)));
            self.ranges.iter().for_each(|range| self.words.extend(transition(range)));
        }
    }

    #[inline]
    fn sign_one(&mut self, graph: &Graph, blocks: &[BlockId], state: StateId) {
        let start = self.words.len();
        self.write(graph, blocks, state);
        let mix = |hash: u64, word: &u64| (hash.rotate_left(29) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        self.starts.push(start);
        self.hashes.push((mix(self.words[start..].iter().fold(1, mix), &0) >> 32) as u32);
    }

    fn signature(&self, at: usize) -> impl Iterator<Item = &u64> {
        self.words[self.starts[at]..self.starts[at + 1]].iter()
    }
}

/// Finds, for the signatures whose hash falls to this shard, the first state with the same one.
fn find_leaders(signers: &[Signer], (shard, shards): (usize, usize), table: &mut Vec<u64>, leaders: &[AtomicU32]) {
    let slice = signers[0].hashes.len();
    let own = |hash: u32| ((hash as usize & 0xff) * shards) >> 8 == shard;
    let count = signers.iter().flat_map(|signer| &signer.hashes).filter(|&&hash| own(hash)).count();
    let size = count * 3 / 2 + 2;
    let home = |hash: u32| ((u64::from(hash) * size as u64) >> 32) as usize;
    table.clear();
    table.resize(size, 0);
    let mut batch = Vec::with_capacity(BATCH);
    for (signer, first) in signers.iter().zip((0..).step_by(slice)) {
        for (hashes, offset) in signer.hashes.chunks(BATCH).zip((0..).step_by(BATCH)) {
            batch.clear();
            batch.extend((offset..).zip(hashes.iter().copied()).filter(|entry| own(entry.1)));
            warm(batch.iter().map(|entry| table[home(entry.1)] as u32));
            // A bucket with the same hash leads to a signature that will be compared.
            let rivals = || {
                batch
                    .iter()
                    .map(|entry| (table[home(entry.1)], entry.1))
                    .filter(|it| it.0 != 0 && (it.0 >> 32) as u32 == it.1)
            };
            let rivals = || {
                rivals()
                    .map(|(bucket, _)| bucket as u32 - 1)
                    .map(|other| (&signers[(other / slice as u32) as usize], (other % slice as u32) as usize))
            };
            if size > 1 << 16 {
                warm(rivals().map(|(signer, at)| signer.starts[at] as u32));
                warm(rivals().map(|(signer, at)| signer.words[signer.starts[at]] as u32));
            }
            for &(at, hash) in &batch {
                let mut bucket = home(hash);
                let leader = loop {
                    if table[bucket] == 0 {
                        table[bucket] = u64::from(hash) << 32 | (first + at + 1) as u64;
                        break first + at;
                    }
                    let other = table[bucket] as u32 as usize - 1;
                    if (table[bucket] >> 32) as u32 == hash
                        && signers[other / slice].signature(other % slice).eq(signer.signature(at))
                    {
                        break other;
                    }
                    bucket = if bucket + 1 == size { 0 } else { bucket + 1 };
                };
                leaders[first + at].store(leader as u32, Relaxed);
            }
        }
    }
}

/// Groups states by signature, on all threads. The result does not depend on their number.
pub struct Grouper {
    signers: Vec<Signer>,
    tables: Vec<Vec<u64>>,
}

impl Grouper {
    pub fn new(numbers: &Numbers, weights: WeightKind) -> Self {
        let threads = rayon::current_num_threads().min(64);
        Self { signers: vec![Signer::new(numbers, weights); 4 * threads], tables: vec![Vec::new(); threads] }
    }

    /// For each of the states, the position of the first one with the same signature.
    pub fn leaders(&mut self, graph: &Graph, blocks: &[BlockId], states: &[StateId]) -> Vec<u32> {
        let found: Vec<AtomicU32> = states.iter().map(|_| AtomicU32::new(0)).collect();
        let fill = |(states, signer): (&[StateId], &mut Signer)| {
            signer.words.clear();
            signer.starts.clear();
            signer.hashes.clear();
            signer.sign(graph, blocks, states);
        };
        if states.len() < PARALLEL_FROM {
            fill((states, &mut self.signers[0]));
            find_leaders(&self.signers[..1], (0, 1), &mut self.tables[0], &found);
        } else {
            let slices = states.par_chunks(states.len().div_ceil(self.signers.len()));
            let (used, shards) = (slices.len(), self.tables.len());
            slices.zip(&mut self.signers).for_each(fill);
            let search = |(shard, table)| find_leaders(&self.signers[..used], (shard, shards), table, &found);
            self.tables.par_iter_mut().enumerate().for_each(search);
        }
        found.into_iter().map(AtomicU32::into_inner).collect()
    }
}
