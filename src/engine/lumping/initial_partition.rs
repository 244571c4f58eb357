//! A head start for lumping: numbers on which strongly bisimilar states are sure to agree.
//!
//! States with different numbers are different. Equal numbers prove nothing, and merge nothing. A *pass* renews all
//! numbers at once, and so looks one step further. A *sweep* looks far, but along some paths only.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use jani_reduce_model::{Graph, Lists, Numbers, StateId};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::engine::common::scc::all_predecessors;
use crate::engine::common::weight_kind::WeightKind;
use crate::engine::lumping::backward_search::sweep;
use crate::engine::lumping::fingerprinter::Printer;

const SLICE: usize = 1 << 17;
/// A smaller automaton is refined sooner than it is swept.
const SWEEP_FROM: usize = 1 << 12;
/// Passes, and sweeps, go on while the distinct values grow by this share of the states.
const WORTH_A_PASS: f64 = 0.02;
const WORTH_A_SWEEP: f64 = 0.02;
const NEARLY_ALL: f64 = 0.97;
const SETTLED: f64 = 0.015;
const MOST_SWEEPS: usize = 4;
const MOST_PASSES: usize = 16;

/// For each state, the first one with the same fingerprint.
pub fn leaders_by_value(values: &[u32]) -> Vec<StateId> {
    // The table of one bucket fits a core's cache.
    let buckets = values.len().div_ceil(1 << 13).next_power_of_two().min(1 << 10);
    let by_bucket = |(slice, values): (usize, &[u32])| {
        let pairs = || {
            values.iter().zip(slice * SLICE..).map(|(&value, at)| (value as usize & (buckets - 1), (value, at as u32)))
        };
        Lists::grouped(buckets, pairs)
    };
    let slices: Vec<Lists<(u32, u32)>> = values.par_chunks(SLICE).enumerate().map(by_bucket).collect();
    let leaders: Vec<AtomicU32> = (0..values.len() as u32).map(AtomicU32::new).collect();
    (0..buckets).into_par_iter().for_each_init(FxHashMap::default, |first, bucket| {
        first.clear();
        for &(value, state) in slices.iter().flat_map(|slice| &slice[bucket]) {
            let leader = *first.entry(value).or_insert(state);
            if leader != state {
                leaders[state as usize].store(leader, Relaxed);
            }
        }
    });
    leaders.into_iter().map(|leader| StateId(leader.into_inner())).collect()
}

/// About how many distinct values there are, going by those that end in enough zero bits.
fn distinct(values: &[u32], at_least: f64) -> f64 {
    let bits = (at_least as u32 / 8192).max(1).ilog2();
    let mut sample: Vec<u32> = values
        .par_chunks(SLICE)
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
    weights: WeightKind,
    sources: &mut Option<Lists<StateId>>,
) -> Option<Vec<u32>> {
    let (count, mut values, mut spare) = (graph.state_count(), vec![1; graph.state_count()], Vec::new());
    let mut start = || {
        let printer = Printer::new(graph, numbers, weights)?;
        (0..3).for_each(|_| printer.pass(&mut values, &mut spare));
        Some(printer)
    };
    if count < SWEEP_FROM {
        return start().map(|_| values);
    }
    let (printer, sources) = rayon::join(start, || &*sources.insert(all_predecessors(graph)));
    // Few distinct values are not worth counting well.
    let (printer, floor, mut known) = (printer?, count as f64 / 16.0, 0.0f64);
    // Renews the estimate, and returns by how much it has grown; nothing if nearly all values differ.
    let mut growth = |values: &[u32]| {
        let now = distinct(values, known.max(floor));
        (now < NEARLY_ALL * count as f64).then(|| (now - std::mem::replace(&mut known, now), now))
    };
    'sweeps: for round in 0..MOST_SWEEPS {
        let first = count - round * count / MOST_SWEEPS;
        sweep(&printer, &mut values, sources, (0..first).rev().chain(first..count).map(StateId::at));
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
