//! A head start for lumping: numbers on which strongly bisimilar states are sure to agree.
//!
//! A state's next number mixes its old one with, per transition, the mean of its targets' numbers, taken modulo a prime
//! so that it is exact. States with different numbers are different. Equal numbers prove nothing, and merge nothing.
//!
//! A *pass* renews all states at once, and so looks one step further. A *sweep* renews them by their distance from a set
//! of states with one number, and so looks all the way along the shortest paths there. Bisimilar states have the same
//! distance.

use jani_reduce_model::{Graph, Lists, Num, Numbers, StateId};
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::signature::{BATCH, Weights, warm};

const PRIME: u64 = (1 << 31) - 1;
const SLICE: usize = 1 << 13;
/// A smaller automaton is refined sooner than it is swept.
const SWEEP_FROM: usize = 1 << 12;
/// Passes, and sweeps, go on while the distinct values grow by this share of the states.
const WORTH_A_PASS: f64 = 0.02;
const WORTH_A_SWEEP: f64 = 0.02;
const NEARLY_ALL: f64 = 0.97;
const SETTLED: f64 = 0.015;
const MOST_SWEEPS: usize = 4;
const MOST_PASSES: usize = 16;
/// A sweep starts anew this often from states that it has not reached.
const SEEDS: usize = 3;

/// Each weight modulo the prime, by its id; `None` if a denominator is a multiple of the prime.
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

struct Printer<'a> {
    graph: &'a Graph,
    weights: Weights,
    residues: Vec<u32>,
}

impl Printer<'_> {
    /// All numbers have 30 bits, so they lie below the prime.
    #[inline]
    fn next(&self, state: StateId, old: &[u32]) -> u32 {
        // Rates count by the difference that they make, so those within a class count for nothing.
        let offset = if self.weights == Weights::Rates { PRIME - u64::from(old[state]) } else { 0 };
        // The least and the greatest do not care about order or repeats, as befits a set of transitions.
        let (mut least, mut greatest) = (u64::MAX, 0);
        for (action, row) in self.graph.transitions(state) {
            let mean = match row {
                [only] if only.weight == Num::ONE && offset == 0 => old[only.target].into(),
                _ => {
                    let terms = row.iter().map(|it| {
                        u64::from(self.residues[it.weight.0 as usize]) * (u64::from(old[it.target]) + offset)
                    });
                    terms.map(|term| (term & PRIME) + (term >> 31)).sum::<u64>() % PRIME
                }
            };
            let mixed = mix(u64::from(action.0) << 32 | mean);
            (least, greatest) = (least.min(mixed), greatest.max(mixed));
        }
        (mix(least.rotate_left(17) ^ greatest.wrapping_add(old[state].into())) >> 34) as u32
    }

    fn pass(&self, values: &mut Vec<u32>, spare: &mut Vec<u32>) {
        spare.resize(values.len(), 0);
        spare.par_chunks_mut(SLICE).enumerate().for_each(|(slice, new)| {
            new.iter_mut()
                .zip(slice * SLICE..)
                .for_each(|(value, state)| *value = self.next(StateId::at(state), values));
        });
        std::mem::swap(values, spare);
    }

    /// Starts from the states that look like one of the `candidates`: the first that is rare and not reached yet.
    fn sweep(&self, values: &mut [u32], sources: &Lists<StateId>, candidates: impl Iterator<Item = StateId> + Clone) {
        const BUCKETS: usize = 1 << 16;
        let (mut counts, rare) = (vec![0u32; BUCKETS], (2 * values.len() / BUCKETS + 2) as u32);
        values.iter().for_each(|&value| counts[value as usize % BUCKETS] += 1);
        let (graph, mut reached) = (self.graph, vec![0u64; values.len().div_ceil(64)]);
        let has = |set: &[u64], state: StateId| set[state.index() / 64] >> (state.index() % 64) & 1 == 1;
        let (mut level, mut next, mut new) = (Vec::new(), Vec::new(), Vec::new());
        for _ in 0..SEEDS {
            let (open, count) = (candidates.clone().filter(|&state| !has(&reached, state)), |&state: &StateId| {
                counts[values[state] as usize % BUCKETS]
            });
            let Some(seed) = open.clone().find(|state| count(state) <= rare).or_else(|| open.min_by_key(count)) else {
                return;
            };
            level.extend(graph.states().filter(|&state| values[state] == values[seed] && !has(&reached, state)));
            level.iter().for_each(|state| reached[state.index() / 64] |= 1 << (state.index() % 64));
            while !level.is_empty() {
                let mut renew = || {
                    for batch in level.chunks(BATCH) {
                        warm(batch.iter().map(|&state| graph.choices(state).end as u32 ^ values[state]));
                        warm(batch.iter().map(|&state| graph.successors(state).len() as u32));
                        warm(batch.iter().filter_map(|&state| {
                            Some(graph.successors(state).last()?.target.0 ^ graph.action(graph.choices(state).start).0)
                        }));
                        new.extend(batch.iter().map(|&state| self.next(state, values)));
                    }
                };
                let mut spread = || {
                    for batch in level.chunks(BATCH) {
                        warm(batch.iter().map(|&state| sources[state].len() as u32));
                        warm(batch.iter().filter_map(|&state| Some(sources[state].first()?.0)));
                        for &source in batch.iter().flat_map(|&state| &sources[state]) {
                            if !has(&reached, source) {
                                reached[source.index() / 64] |= 1 << (source.index() % 64);
                                next.push(source);
                            }
                        }
                    }
                };
                if level.len() > 4 * BATCH {
                    rayon::join(renew, spread);
                } else {
                    renew();
                    spread();
                }
                level.drain(..).zip(new.drain(..)).for_each(|(state, value)| values[state] = value);
                std::mem::swap(&mut level, &mut next);
            }
        }
    }
}

/// About how many distinct values there are, going by those that end in enough zero bits.
fn distinct(values: &[u32], at_least: f64) -> f64 {
    let bits = (at_least as u32 / 8192).max(1).ilog2();
    let mut sample: Vec<u32> = values
        .par_chunks(16 * SLICE)
        .flat_map_iter(|slice| {
            slice.iter().copied().filter(|value| value.trailing_zeros() >= bits).collect::<FxHashSet<u32>>()
        })
        .collect();
    sample.sort_unstable();
    sample.dedup();
    (sample.len() << bits) as f64
}

/// `sources` gets the predecessors of each state, if they are needed.
pub fn fingerprints(
    graph: &Graph,
    numbers: &Numbers,
    weights: Weights,
    sources: &mut Option<Lists<StateId>>,
) -> Option<Vec<u32>> {
    let (count, mut values, mut spare) = (graph.state_count(), vec![1; graph.state_count()], Vec::new());
    let mut start = || {
        let printer = Printer { graph, weights, residues: residues(graph, numbers)? };
        (0..3).for_each(|_| printer.pass(&mut values, &mut spare));
        Some(printer)
    };
    if count < SWEEP_FROM {
        return start().map(|_| values);
    }
    let (printer, sources) = rayon::join(start, || &*sources.insert(super::components::predecessors(graph, |_| true)));
    // Few distinct values are not worth counting well.
    let (printer, floor, mut known) = (printer?, count as f64 / 16.0, 0.0f64);
    // Renews the estimate, and returns by how much it has grown; nothing if nearly all values differ.
    let mut growth = |values: &[u32]| {
        let now = distinct(values, known.max(floor));
        (now < NEARLY_ALL * count as f64).then(|| (now - std::mem::replace(&mut known, now), now))
    };
    'sweeps: for sweep in 0..MOST_SWEEPS {
        let first = count - sweep * count / MOST_SWEEPS;
        printer.sweep(&mut values, sources, (0..first).rev().chain(first..count).map(StateId::at));
        let Some((gained, found)) = growth(&values) else { break };
        for pass in 0..MOST_PASSES {
            printer.pass(&mut values, &mut spare);
            match growth(&values) {
                None => break 'sweeps,
                // A sweep that leaves a pass next to nothing to find has most likely found all.
                Some((more, _)) if pass == 0 && more < SETTLED * found => break 'sweeps,
                Some((more, _)) if more < WORTH_A_PASS * count as f64 => break,
                Some(_) => {}
            }
        }
        if gained < (WORTH_A_SWEEP * count as f64).min(found / 2.0) {
            break;
        }
    }
    Some(values)
}
