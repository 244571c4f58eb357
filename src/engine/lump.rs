//! Strong bisimulation, by signature refinement with a worklist.
//!
//! A state's signature is the set of its transitions, with blocks for targets. Invariant: bisimilar states share a
//! block, and the clean states of a block share a signature. A dirty state leads to a block that is new, so its
//! signature differs from theirs, and only dirty states need one. No dirty state left means a stable partition.
//!
//! Signatures are compared in full; hashes only find the candidates. Nothing depends on the number of threads.

use std::hash::BuildHasher;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use jani_reduce_formats::progress;
use jani_reduce_model::{Graph, Numbers, StateId};
use rayon::prelude::*;
use rustc_hash::FxBuildHasher;

use super::System;
use super::components::predecessors;
use super::moves::Moves;
use super::partition::Partition;
use super::substitution::Substitution;

/// Below this many dirty states, threads cost more than they save.
const PARALLEL_FROM: usize = 2048;

/// The signatures of a slice of the dirty states.
struct Signer {
    numbers: Numbers,
    moves: Moves,
    words: Vec<u64>,
    /// Where each signature starts; one more marks the end.
    starts: Vec<usize>,
    hashes: Vec<u32>,
}

impl Signer {
    fn sign(&mut self, graph: &Graph, blocks: &Substitution, states: &[StateId]) {
        self.words.clear();
        self.starts.clear();
        self.hashes.clear();
        for &state in states {
            let start = self.words.len();
            self.words.push(blocks.map()[state as usize].into());
            self.moves.load(graph, state, blocks, None, &mut self.numbers);
            self.moves.write_signature(&mut self.words);
            self.starts.push(start);
            self.hashes
                .push((FxBuildHasher.hash_one(&self.words[start..]).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32);
        }
        self.starts.push(self.words.len());
    }

    fn signature(&self, at: usize) -> &[u64] {
        &self.words[self.starts[at]..self.starts[at + 1]]
    }
}

/// Finds, for the signatures whose hash falls to this shard, the first dirty state with the same one.
fn find_leaders(signers: &[Signer], (shard, shards): (usize, usize), table: &mut Vec<u64>, leaders: &[AtomicU32]) {
    let slice = signers[0].hashes.len();
    let own = |hash: u32| (hash as usize & 0xff) * shards >> 8 == shard;
    let count = signers.iter().flat_map(|signer| &signer.hashes).filter(|&&hash| own(hash)).count();
    let size = (count * 3 / 2 + 2).next_power_of_two();
    table.clear();
    table.resize(size, 0);
    for (signer, first) in signers.iter().zip((0..).step_by(slice)) {
        for (at, &hash) in signer.hashes.iter().enumerate().filter(|entry| own(*entry.1)) {
            let mut bucket = (hash as usize * size) >> 32;
            let leader = loop {
                if table[bucket] == 0 {
                    table[bucket] = u64::from(hash) << 32 | (first + at + 1) as u64;
                    break first + at;
                }
                let other = table[bucket] as u32 as usize - 1;
                if (table[bucket] >> 32) as u32 == hash
                    && signers[other / slice].signature(other % slice) == signer.signature(at)
                {
                    break other;
                }
                bucket = (bucket + 1) & (size - 1);
            };
            leaders[first + at].store(leader as u32, Relaxed);
        }
    }
}

/// The block of each state under the coarsest strong bisimulation, and the number of blocks.
pub fn strong_blocks(graph: &Graph, numbers: &Numbers) -> (Substitution, usize) {
    let (count, threads) = (graph.state_count(), rayon::current_num_threads().min(64));
    let (mut blocks, mut partition) = (Substitution::from_map(vec![0; count]), Partition::new(count));
    let sources = predecessors(graph, |_| true);
    let signer = |_| Signer {
        numbers: numbers.clone(),
        moves: Moves::default(),
        words: Vec::new(),
        starts: Vec::new(),
        hashes: Vec::new(),
    };
    let (mut signers, mut tables): (Vec<Signer>, _) =
        ((0..4 * threads).map(signer).collect(), vec![Vec::new(); threads]);
    let (mut dirty, mut moved, mut leaders): (Vec<StateId>, _, _) = (graph.states().collect(), Vec::new(), Vec::new());
    // Set while a state is on the worklist, and for good once it is alone in its block.
    let mut listed = vec![false; count];
    while !dirty.is_empty() {
        let found: Vec<AtomicU32> =
            leaders.into_iter().chain(std::iter::repeat(0)).take(dirty.len()).map(AtomicU32::new).collect();
        if dirty.len() < PARALLEL_FROM {
            signers[0].sign(graph, &blocks, &dirty);
            find_leaders(&signers[..1], (0, 1), &mut tables[0], &found);
        } else {
            let slices = dirty.par_chunks(dirty.len().div_ceil(signers.len()));
            let used = slices.len();
            slices.zip(&mut signers).for_each(|(states, signer)| signer.sign(graph, &blocks, states));
            let search = |(shard, table)| find_leaders(&signers[..used], (shard, threads), table, &found);
            tables.par_iter_mut().enumerate().for_each(search);
            progress!("lumping {count} states: {} blocks", partition.len());
        }
        leaders = found.into_iter().map(AtomicU32::into_inner).collect();
        partition.split(blocks.map_mut(), &dirty, &leaders, &mut moved);
        dirty.drain(..).for_each(|state| listed[state as usize] = false);
        for &source in moved.drain(..).flat_map(|state| &sources[state as usize]) {
            if !std::mem::replace(&mut listed[source as usize], true) {
                dirty.push(source);
            }
        }
        dirty.retain(|&state| !partition.is_singleton(blocks.map()[state as usize]));
    }
    (blocks, partition.len())
}

/// Replaces each state by the first of its block.
pub fn lump(system: &mut System) {
    let (mut images, blocks) = strong_blocks(&system.graph, &system.numbers);
    let mut first = vec![StateId::MAX; blocks];
    for (entry, state) in images.map_mut().iter_mut().zip(0..) {
        first[*entry as usize] = first[*entry as usize].min(state);
        *entry = first[*entry as usize];
    }
    system.substitute(&images, false);
}
