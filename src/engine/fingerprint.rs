//! A head start for lumping: numbers on which strongly bisimilar states are sure to agree.
//!
//! A pass gives each state a mix of its old number and, per transition, the mean of its targets' numbers, taken modulo
//! a prime so that it is exact. A pass streams through memory on all threads, and costs a small part of a round of
//! refinement. States with different numbers are different. Equal numbers prove nothing, and merge nothing.

use jani_reduce_model::{Graph, Numbers, StateId};
use rayon::prelude::*;
use rustc_hash::FxHashSet;

const PRIME: u64 = (1 << 31) - 1;
const MAX_PASSES: usize = 32;
/// Passes go on while the distinct values grow by this share of their number, or by that share of the states.
const WORTHWHILE_GROWTH: (f64, f64) = (0.22, 0.01);
const SLICE: usize = 1 << 13;

/// Each probability modulo the prime, by its id; `None` if a denominator is a multiple of the prime.
fn residues(graph: &Graph, numbers: &Numbers) -> Option<Vec<u32>> {
    const UNKNOWN: u32 = u32::MAX;
    let mut residues = Vec::new();
    for weight in graph.all_branches().iter().map(|branch| branch.weight) {
        let id = weight.0 as usize;
        if residues.get(id).is_none_or(|&residue| residue == UNKNOWN) {
            residues.resize(residues.len().max(id + 1), UNKNOWN);
            residues[id] = numbers[weight].modulo(PRIME as u32)?;
        }
    }
    Some(residues)
}

#[inline]
fn mix(value: u64) -> u64 {
    let product = u128::from(value ^ 0x243f_6a88_85a3_08d3) * 0x9e37_79b9_7f4a_7c15;
    product as u64 ^ (product >> 64) as u64
}

#[inline]
fn next(graph: &Graph, state: StateId, residues: &[u32], old: &[u32]) -> u32 {
    // The least and the greatest do not care about order or repeats, as befits a set of transitions.
    let (mut least, mut greatest) = (u64::MAX, 0);
    for (action, row) in graph.transitions(state) {
        let terms = row.iter().map(|it| u64::from(residues[it.weight.0 as usize]) * u64::from(old[it.target]));
        let mean = terms.map(|term| (term & PRIME) + (term >> 31)).sum::<u64>() % PRIME;
        let mixed = mix(u64::from(action.0) << 32 | mean);
        (least, greatest) = (least.min(mixed), greatest.max(mixed));
    }
    (mix(least.rotate_left(17) ^ greatest.wrapping_add(old[state].into())) >> 33) as u32
}

pub fn fingerprints(graph: &Graph, numbers: &Numbers) -> Option<Vec<u32>> {
    let residues = residues(graph, numbers)?;
    let (mut old, mut new, mut distinct) = (vec![1; graph.state_count()], vec![0; graph.state_count()], 0.0);
    // Distinct values are counted among those that end in this many zero bits.
    let mut sampled_bits = 0;
    for _ in 0..MAX_PASSES {
        let slices = new.par_chunks_mut(SLICE).enumerate().map(|(slice, values)| {
            let (mut sample, mut last) = (FxHashSet::default(), u32::MAX);
            for (value, state) in values.iter_mut().zip((slice * SLICE..).map(StateId::at)) {
                *value = next(graph, state, &residues, &old);
                if value.trailing_zeros() >= sampled_bits && std::mem::replace(&mut last, *value) != *value {
                    sample.insert(*value);
                }
            }
            sample
        });
        let sample: FxHashSet<u32> = slices.collect::<Vec<_>>().into_iter().flatten().collect();
        std::mem::swap(&mut old, &mut new);
        let before = std::mem::replace(&mut distinct, (sample.len() << sampled_bits) as f64);
        if distinct - before <= (before * WORTHWHILE_GROWTH.0).min(old.len() as f64 * WORTHWHILE_GROWTH.1) {
            break;
        }
        sampled_bits = (distinct as u32 / 1024).max(1).ilog2();
    }
    Some(old)
}
