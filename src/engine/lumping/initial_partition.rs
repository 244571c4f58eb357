//! A head start for lumping: the partition of the states by their fingerprints.
//!
//! States with different fingerprints are not bisimilar. Equal fingerprints prove nothing, and merge nothing. So the
//! limits here affect only the time: whatever the fingerprints miss, refinement finds.
//!
//! Two kinds of update take turns while they separate enough. A *round* updates all states at once, and looks one step
//! further. A *search* updates them by distance, and looks far, but along some paths only. Each takes linear time.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use jani_reduce_model::{Graph, Lists, Numbers, StateId};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::by_distance::update_by_distance;
use super::fingerprinter::Fingerprinter;
use crate::engine::common::adjacency::all_predecessors;
use crate::engine::common::weight_kind::WeightKind;

/// The rounds before the first search. They make some fingerprints rare enough to start a search from.
const INITIAL_ROUNDS: usize = 3;
/// An automaton with fewer states is refined sooner than it is searched, and gets the initial rounds alone.
pub const MIN_SEARCHED_STATES: usize = 1 << 12;
/// The most searches. Each takes its seeds from another part of the states.
const MAX_SEARCHES: usize = 4;
/// The most rounds after one search. Slower progress suits refinement, which looks only at what has changed.
const MAX_ROUNDS_PER_SEARCH: usize = 16;
/// Another round follows only if this one added so many distinct fingerprints, as a share of the states.
const MIN_GAIN_OF_ROUND: f64 = 0.02;
/// Another search follows if this one added so many distinct fingerprints, as a share of the states, or doubled them.
const MIN_GAIN_OF_SEARCH: f64 = 0.02;
/// If the round after a search adds less than this share of the distinct fingerprints, the search has likely found all.
const MIN_GAIN_AFTER_SEARCH: f64 = 0.015;
/// With so many distinct fingerprints, as a share of the states, too little is left to separate.
const NEARLY_DISCRETE_SHARE: f64 = 0.97;

/// The states that a thread sorts into buckets, or samples, at a time.
pub const SLICE_STATES: usize = 1 << 17;
/// The states per bucket when fingerprints are grouped, so that the table of one bucket fits a core's cache.
const STATES_PER_BUCKET: usize = 1 << 13;
/// The most buckets. Sorting a slice writes to all of them at once, and those places must fit the cache too.
const MAX_BUCKETS: usize = 1 << 10;
/// The distinct fingerprints that a sample should have, which makes the estimate good to about one percent.
const SAMPLE_SIZE: u32 = 8192;
/// A sample is sized for at least so many distinct fingerprints, as a share of the states. Fewer need no good estimate.
const MIN_EXPECTED_SHARE: f64 = 1.0 / 16.0;

/// A partition that separates no bisimilar states.
pub struct InitialPartition {
    /// For each state, the first of its block.
    pub leaders: Vec<StateId>,
    /// The predecessors of each state, if they were needed. Refinement can use them again.
    pub predecessors: Option<Lists<StateId>>,
}

impl InitialPartition {
    /// One block, if the weights allow no fingerprints.
    pub fn by_fingerprints(graph: &Graph, numbers: &Numbers, weight_kind: WeightKind) -> Self {
        let mut fingerprints = vec![1; graph.state_count()];
        let mut scratch = Vec::new();
        let mut run_initial_rounds = || {
            let fingerprinter = Fingerprinter::new(graph, numbers, weight_kind)?;
            for _ in 0..INITIAL_ROUNDS {
                fingerprinter.update_all(&mut fingerprints, &mut scratch);
            }
            Some(fingerprinter)
        };
        let (fingerprinter, predecessors) = if graph.state_count() < MIN_SEARCHED_STATES {
            (run_initial_rounds(), None)
        } else {
            rayon::join(run_initial_rounds, || Some(all_predecessors(graph)))
        };
        let Some(fingerprinter) = fingerprinter else {
            return Self { leaders: vec![StateId(0); graph.state_count()], predecessors };
        };
        if let Some(predecessors) = &predecessors {
            update_while_it_pays(&fingerprinter, predecessors, &mut fingerprints, &mut scratch);
        }
        // Grouping needs memory of its own.
        drop(scratch);
        drop(fingerprinter);
        Self { leaders: leaders_by_fingerprint(&fingerprints), predecessors }
    }
}

fn update_while_it_pays(
    fingerprinter: &Fingerprinter,
    predecessors: &Lists<StateId>,
    fingerprints: &mut Vec<u32>,
    scratch: &mut Vec<u32>,
) {
    let state_count = fingerprints.len();
    let share_of_states = |share: f64| share * state_count as f64;
    let mut distinct = DistinctCount { estimate: 0.0 };
    for search in 0..MAX_SEARCHES {
        // Late states first: most steps lead to later states, so many states reach those.
        let pivot = state_count - search * state_count / MAX_SEARCHES;
        let candidates = (0..pivot).rev().chain(pivot..state_count).map(StateId::at);
        update_by_distance(fingerprinter, fingerprints, predecessors, candidates);
        let search_gain = distinct.update(fingerprints);
        if distinct.estimate >= share_of_states(NEARLY_DISCRETE_SHARE) {
            return;
        }
        let has_doubled = search_gain >= distinct.estimate / 2.0;

        for round in 0..MAX_ROUNDS_PER_SEARCH {
            fingerprinter.update_all(fingerprints, scratch);
            let round_gain = distinct.update(fingerprints);
            let is_nearly_discrete = distinct.estimate >= share_of_states(NEARLY_DISCRETE_SHARE);
            let search_found_all = round == 0 && round_gain < MIN_GAIN_AFTER_SEARCH * distinct.estimate;
            if is_nearly_discrete || search_found_all {
                return;
            }
            if round_gain < share_of_states(MIN_GAIN_OF_ROUND) {
                break;
            }
        }
        if !has_doubled && search_gain < share_of_states(MIN_GAIN_OF_SEARCH) {
            return;
        }
    }
}

/// About how many distinct fingerprints there are.
struct DistinctCount {
    estimate: f64,
}

impl DistinctCount {
    /// Estimates anew, from the fingerprints that end in enough zero bits. Returns by how much the estimate has grown.
    fn update(&mut self, fingerprints: &[u32]) -> f64 {
        let expected = self.estimate.max(MIN_EXPECTED_SHARE * fingerprints.len() as f64);
        let zero_bits = (expected as u32 / SAMPLE_SIZE).max(1).ilog2();
        let sample_slice = |slice: &[u32]| -> FxHashSet<u32> {
            slice.iter().copied().filter(|fingerprint| fingerprint.trailing_zeros() >= zero_bits).collect()
        };
        let mut sample: Vec<u32> = fingerprints.par_chunks(SLICE_STATES).flat_map_iter(sample_slice).collect();
        sample.sort_unstable();
        sample.dedup();

        let previous = self.estimate;
        self.estimate = (sample.len() << zero_bits) as f64;
        self.estimate - previous
    }
}

/// For each state, the first one with the same fingerprint.
pub fn leaders_by_fingerprint(fingerprints: &[u32]) -> Vec<StateId> {
    let bucket_count = fingerprints.len().div_ceil(STATES_PER_BUCKET).next_power_of_two().min(MAX_BUCKETS);
    let bucket_of = |fingerprint: u32| fingerprint as usize & (bucket_count - 1);
    let sort_into_buckets = |(index, slice): (usize, &[u32])| {
        let entries = slice.iter().zip(index * SLICE_STATES..).map(|(&fingerprint, state)| (fingerprint, state as u32));
        Lists::grouped(bucket_count, || entries.clone().map(|entry| (bucket_of(entry.0), entry)))
    };
    let slices: Vec<Lists<(u32, u32)>> =
        fingerprints.par_chunks(SLICE_STATES).enumerate().map(sort_into_buckets).collect();

    let leaders: Vec<AtomicU32> = (0..fingerprints.len() as u32).map(AtomicU32::new).collect();
    (0..bucket_count).into_par_iter().for_each_init(FxHashMap::default, |first_states, bucket| {
        first_states.clear();
        for slice in &slices {
            for &(fingerprint, state) in &slice[bucket] {
                let leader = *first_states.entry(fingerprint).or_insert(state);
                if leader != state {
                    leaders[state as usize].store(leader, Relaxed);
                }
            }
        }
    });
    leaders.into_iter().map(|leader| StateId(leader.into_inner())).collect()
}
