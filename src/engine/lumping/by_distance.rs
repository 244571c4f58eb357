//! Updates fingerprints in the order of the states' distance to a *seed*: all states with one fingerprint.
//!
//! Each *level* of a backward breadth-first search sees the new fingerprints of the levels before it. So one search, in
//! linear time, looks all the way along the shortest paths to the seed, where updating all states looks one step.
//!
//! Invariant: bisimilar states agree on their fingerprints. They are at the same distance from the seed, and a level's
//! new fingerprints are all computed before any is stored.

use jani_reduce_model::{Lists, StateId};
use rayon::prelude::*;

use super::fingerprinter::Fingerprinter;
use super::prefetch::{BATCH_STATES, prefetch, prefetch_transitions};

/// The most seeds. A further one serves the states that reach no earlier one, and costs a scan over all states.
const MAX_SEEDS: usize = 3;
/// One thread finds levels with about so many states in all, while another updates the levels found before.
const HANDOVER_STATES: usize = 1 << 14;
/// A level of at least so many states repays updating it on all threads.
pub const MIN_PARALLEL_LEVEL_STATES: usize = 1 << 12;
/// The fewest batches of a level that a thread takes at a time.
const MIN_BATCHES_PER_TASK: usize = 8;
/// A level of fewer states is too short for its loads to overlap, so it is prefetched with the levels after it.
const MIN_PREFETCHED_LEVEL_STATES: usize = BATCH_STATES / 4;
/// The counters that estimate how often each fingerprint occurs. They fit a core's cache.
const FREQUENCY_BUCKETS: usize = 1 << 16;

/// Updates the states that reach a seed. Each seed has the fingerprint of one of the `candidates` that is not reached
/// yet: the first that is rare, or else the rarest. The smaller a seed, the more its distances tell apart.
pub fn update_by_distance(
    fingerprinter: &Fingerprinter,
    fingerprints: &mut [u32],
    predecessors: &Lists<StateId>,
    candidates: impl Iterator<Item = StateId> + Clone,
) {
    let frequencies = Frequencies::new(fingerprints);
    let mut search = BackwardSearch::new(predecessors);
    let mut unreached_count = fingerprints.len();
    let mut levels = Lists::default();
    let mut next_levels = Lists::default();
    let mut scratch = Vec::new();
    for _ in 0..MAX_SEEDS {
        // Once all states are reached, `take` saves the scan.
        let unreached = candidates.clone().filter(|&state| !search.reached.contains(state)).take(unreached_count);
        let Some(seed) = frequencies.pick_rare(unreached.map(|state| fingerprints[state])) else { return };
        search.start_from(fingerprinter.graph.states().filter(|&state| fingerprints[state] == seed));
        search.next_levels(&mut levels);
        while !levels.is_empty() {
            unreached_count -= levels.items().len();
            rayon::join(
                || update_levels(fingerprinter, &levels, fingerprints, &mut scratch),
                || search.next_levels(&mut next_levels),
            );
            std::mem::swap(&mut levels, &mut next_levels);
        }
    }
}

/// About how often each fingerprint occurs. Those that share a bucket are counted together.
struct Frequencies {
    counts: Vec<u32>,
    /// A fingerprint is rare if its bucket has at most this count, which is about twice the mean.
    max_rare_count: u32,
}

impl Frequencies {
    fn new(fingerprints: &[u32]) -> Self {
        let mut counts = vec![0; FREQUENCY_BUCKETS];
        for &fingerprint in fingerprints {
            counts[fingerprint as usize % FREQUENCY_BUCKETS] += 1;
        }
        Self { counts, max_rare_count: (2 * fingerprints.len() / FREQUENCY_BUCKETS + 2) as u32 }
    }

    /// The first fingerprint that is rare, or else the rarest.
    fn pick_rare(&self, fingerprints: impl Iterator<Item = u32> + Clone) -> Option<u32> {
        let count = |fingerprint: &u32| self.counts[*fingerprint as usize % FREQUENCY_BUCKETS];
        let first_rare = fingerprints.clone().find(|fingerprint| count(fingerprint) <= self.max_rare_count);
        first_rare.or_else(|| fingerprints.min_by_key(count))
    }
}

/// A bit for each state.
struct StateSet(Vec<u64>);

impl StateSet {
    fn contains(&self, state: StateId) -> bool {
        self.0[state.index() / 64] & (1 << (state.index() % 64)) != 0
    }

    /// Returns whether the state is new.
    #[inline]
    fn insert(&mut self, state: StateId) -> bool {
        let word = &mut self.0[state.index() / 64];
        let bit = 1 << (state.index() % 64);
        let is_new = *word & bit == 0;
        *word |= bit;
        is_new
    }
}

/// A breadth-first search against the transitions.
struct BackwardSearch<'a> {
    predecessors: &'a Lists<StateId>,
    reached: StateSet,
    /// The last level that was found, which is not handed out yet.
    frontier: Vec<StateId>,
    /// Its start holds the level after the frontier, while that is being found.
    found: Vec<StateId>,
}

impl<'a> BackwardSearch<'a> {
    fn new(predecessors: &'a Lists<StateId>) -> Self {
        let reached = StateSet(vec![0; predecessors.len().div_ceil(64)]);
        Self { predecessors, reached, frontier: Vec::new(), found: Vec::new() }
    }

    fn start_from(&mut self, states: impl Iterator<Item = StateId>) {
        for state in states {
            if self.reached.insert(state) {
                self.frontier.push(state);
            }
        }
    }

    /// Sets `levels` to the next ones, until they have `HANDOVER_STATES` states. There are none once the search is over.
    fn next_levels(&mut self, levels: &mut Lists<StateId>) {
        let Self { predecessors, reached, frontier, found } = self;
        let first_predecessor = |state: StateId| predecessors.items().get(predecessors.bounds()[state] as usize);
        levels.clear();
        while !frontier.is_empty() && levels.items().len() < HANDOVER_STATES {
            let mut found_count = 0;
            for batch in frontier.chunks(BATCH_STATES) {
                let edge_count: usize = batch.iter().map(|&state| predecessors[state].len()).sum();
                prefetch(batch.iter().map(|&state| first_predecessor(state).map_or(0, |source| source.0)));
                found.resize(found.len().max(found_count + edge_count), StateId::NONE);
                for &state in batch {
                    // Whether a source is new cannot be predicted, so each is written, and only a new one kept.
                    for &source in &predecessors[state] {
                        found[found_count] = source;
                        found_count += usize::from(reached.insert(source));
                    }
                }
            }
            levels.push(frontier.drain(..));
            frontier.extend(&found[..found_count]);
        }
    }
}

fn update_levels(fingerprinter: &Fingerprinter, levels: &Lists<StateId>, fingerprints: &mut [u32], new: &mut Vec<u32>) {
    // The position among the states of all levels up to which short levels are prefetched.
    let mut prefetched_end = 0;
    for (level, &level_start) in levels.iter().zip(levels.bounds()) {
        let compute = |states: &[StateId], new: &mut [u32]| {
            for (&state, new) in states.iter().zip(new) {
                *new = fingerprinter.next(state, fingerprints);
            }
        };
        let prefetch_and_compute = |states: &[StateId], new: &mut [u32]| {
            prefetch_transitions(fingerprinter.graph, states.iter().copied());
            prefetch(states.iter().map(|&state| fingerprints[state]));
            compute(states, new);
        };
        new.resize(level.len(), 0);
        if level.len() >= MIN_PARALLEL_LEVEL_STATES {
            let batches = level.par_chunks(BATCH_STATES).zip(new.par_chunks_mut(BATCH_STATES));
            batches.with_min_len(MIN_BATCHES_PER_TASK).for_each(|(states, new)| prefetch_and_compute(states, new));
        } else if level.len() >= MIN_PREFETCHED_LEVEL_STATES {
            for (states, new) in level.chunks(BATCH_STATES).zip(new.chunks_mut(BATCH_STATES)) {
                prefetch_and_compute(states, new);
            }
        } else {
            let level_start = level_start as usize;
            if prefetched_end < level_start + level.len() {
                let ahead = levels.items()[level_start..].iter().copied().take(BATCH_STATES);
                prefetch_transitions(fingerprinter.graph, ahead);
                prefetched_end = level_start + BATCH_STATES;
            }
            compute(level, new);
        }
        for (&state, &fingerprint) in level.iter().zip(new.iter()) {
            fingerprints[state] = fingerprint;
        }
    }
}
