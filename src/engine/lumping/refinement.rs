//! Strong bisimulation, by signature refinement with a worklist.
//!
//! Invariant: bisimilar states share a block, and the clean states of a block share a signature. A dirty state leads
//! to a block that is newer than its last signature, so it differs from the clean ones, and only dirty states need a
//! new one. No dirty state left means a stable partition. A state moves at most log2(n) times.

use jani_reduce_model::{Graph, Lists, Numbers, StateId, progress};
use rustc_hash::FxHashSet;

use crate::engine::TransitionSystem;
use crate::engine::common::partition::{BlockId, Partition};
use crate::engine::common::scc::all_predecessors;
use crate::engine::common::substitution::Substitution;
use crate::engine::common::weight_kind::WeightKind;
use crate::engine::lumping::initial_partition::{fingerprints, leaders_by_value};
use crate::engine::lumping::signature::{BATCH, Grouper, warm};
use crate::engine::lumping::stability::unstable_states;

/// Composition lumps thousands of smaller automata, which are not worth a line each.
pub const NOTABLE: usize = 100_000;

/// A state with more branches than this is costly to sign again and again.
const WIDE: usize = 24;

/// Bits of a state's mark. `LISTED` stays for good once the state is alone in its block.
const LISTED: u8 = 1;
const IS_WIDE: u8 = 2;
const FRESH: u8 = 4;

/// The dirty states.
struct Worklist {
    /// Built when they are first needed.
    sources: Option<Lists<StateId>>,
    weights: WeightKind,
    marks: Vec<u8>,
    now: Vec<StateId>,
    /// Blocks with a wide dirty state wait until nothing else is dirty, so that many changes cost one signature.
    waiting: Vec<StateId>,
    waiting_blocks: FxHashSet<BlockId>,
}

impl Worklist {
    fn new(graph: &Graph, weights: WeightKind, sources: Option<Lists<StateId>>, now: Vec<StateId>) -> Self {
        let marks =
            graph.states().map(|state| if graph.successors(state).len() > WIDE { IS_WIDE } else { 0 }).collect();
        Self { sources, weights, marks, now, waiting: Vec::new(), waiting_blocks: FxHashSet::default() }
    }

    /// Replaces the states of this round by the sources of those that moved.
    fn advance(&mut self, graph: &Graph, moved: &[StateId], blocks: &[BlockId], partition: &Partition) {
        let Self { sources, marks, now, weights, .. } = self;
        now.drain(..).for_each(|state| marks[state] &= !LISTED);
        for batch in moved.chunks(BATCH) {
            let sources = &*sources.get_or_insert_with(|| all_predecessors(graph));
            warm(batch.iter().map(|&state| sources[state].len() as u32));
            warm(batch.iter().filter_map(|&state| Some(sources[state].first()?.0)));
            warm(batch.iter().filter_map(|&state| Some(marks[sources[state].first()?.index()].into())));
            // Rates into the block that a state has left count from now on.
            for &source in batch.iter().flat_map(|&state| &sources[state]).chain(if *weights == WeightKind::Rates {
                batch
            } else {
                &[]
            }) {
                if marks[source] & LISTED == 0 {
                    marks[source] |= LISTED | FRESH;
                    now.push(source);
                }
            }
        }
        // In ascending order, signing reads memory in one direction. For many states a scan is the fastest sort.
        if now.len() > marks.len() / 32 {
            now.clear();
            now.extend(graph.states().zip(&*marks).filter(|entry| entry.1 & FRESH != 0).map(|entry| entry.0));
        }
        let mut kept = 0;
        for first in (0..now.len()).step_by(BATCH) {
            let batch = first..now.len().min(first + BATCH);
            warm(now[batch.clone()].iter().map(|&state| blocks[state].0));
            for at in batch {
                let state = now[at].index();
                marks[state] &= !FRESH;
                now[kept] = StateId::at(state);
                kept += usize::from(!partition.is_singleton(blocks[state]));
            }
        }
        now.truncate(kept);
        self.postpone_wide_blocks(blocks);
    }

    fn postpone_wide_blocks(&mut self, blocks: &[BlockId]) {
        let wide = self.now.iter().filter(|&&state| self.marks[state] & IS_WIDE != 0);
        self.waiting_blocks.extend(wide.map(|&state| blocks[state]));
        if !self.waiting_blocks.is_empty() {
            self.waiting.extend(self.now.extract_if(.., |state| self.waiting_blocks.contains(&blocks[state.index()])));
        }
        if self.now.is_empty() {
            std::mem::swap(&mut self.now, &mut self.waiting);
            self.waiting_blocks = FxHashSet::default();
        }
    }
}

/// For each state, the first one that is strongly bisimilar to it.
pub fn strong_leaders(graph: &Graph, numbers: &Numbers, weights: WeightKind) -> Vec<StateId> {
    let (count, mut sources) = (graph.state_count(), None);
    let guess = match fingerprints(graph, numbers, weights, &mut sources) {
        Some(fingerprints) => leaders_by_value(&fingerprints),
        None => vec![StateId(0); count],
    };
    let (unstable, (mut partition, mut blocks)) =
        rayon::join(|| unstable_states(graph, numbers, weights, &guess), || Partition::from_leaders(&guess));
    drop(guess);
    let (mut dirty, mut grouper) = (Worklist::new(graph, weights, sources, unstable), Grouper::new(numbers, weights));
    let (mut moved, mut signed) = (Vec::new(), 0);
    while !dirty.now.is_empty() {
        signed += dirty.now.len();
        let leaders = grouper.leaders(graph, &blocks, &dirty.now);
        moved.clear();
        partition.split(&mut blocks, &dirty.now, &leaders, &mut moved);
        dirty.advance(graph, &moved, &blocks, &partition);
        if count >= NOTABLE {
            progress!("lumping {count} states: {} blocks", partition.len());
        }
    }
    if count >= NOTABLE {
        log::debug!("lumping {count} states: {} blocks, {signed} signatures", partition.len());
    }
    partition.leaders(blocks)
}

/// Replaces each state by the first of its block. A `tidy` system has no unreachable state and no duplicate choice.
pub fn lump(system: &mut TransitionSystem, tidy: bool) {
    let leaders = strong_leaders(&system.graph, &system.numbers, system.weight_kind);
    if !system.graph.states().eq(leaders.iter().copied()) || !tidy && !system.is_tidy() {
        system.substitute(&Substitution::from_map(leaders.into_iter()), false);
    }
}
