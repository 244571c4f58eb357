//! Renews fingerprints by the states' distance from a set of states with one number, and so looks all the way along the
//! shortest paths there. Bisimilar states have the same distance.

use jani_reduce_model::{Lists, StateId};
use rayon::prelude::*;

use crate::engine::lumping::fingerprinter::Printer;
use crate::engine::lumping::signature::{BATCH, warm, warm_transitions};

/// A sweep starts anew this often from states that it has not reached.
const SEEDS: usize = 3;
/// One thread finds the levels of about so many states, while another renews those found before.
const STAGE: usize = 1 << 14;

/// A breadth-first search against the transitions.
struct Frontier<'a> {
    sources: &'a Lists<StateId>,
    reached: Vec<u64>,
    level: Vec<StateId>,
    next: Vec<StateId>,
}

impl Frontier<'_> {
    fn has_reached(&self, state: StateId) -> bool {
        self.reached[state.index() / 64] >> (state.index() % 64) & 1 == 1
    }

    /// Whether the state is new.
    #[inline]
    fn reach(reached: &mut [u64], state: StateId) -> bool {
        let (word, bit) = (&mut reached[state.index() / 64], 1 << (state.index() % 64));
        std::mem::replace(word, *word | bit) & bit == 0
    }

    fn fill(&mut self, stage: &mut Lists<StateId>) {
        let Self { sources, reached, level, next } = self;
        stage.clear();
        while !level.is_empty() && stage.items().len() < STAGE {
            let mut found = 0;
            for batch in level.chunks(BATCH) {
                let most = found + batch.iter().map(|&state| sources[state].len()).sum::<usize>();
                warm(
                    batch
                        .iter()
                        .map(|&state| sources.items().get(sources.bounds()[state] as usize).map_or(0, |it| it.0)),
                );
                next.resize(next.len().max(most), StateId::NONE);
                for &state in batch {
                    // Whether a source is new cannot be predicted, so each is written, and only a new one kept.
                    for &source in &sources[state] {
                        next[found] = source;
                        found += usize::from(Self::reach(reached, source));
                    }
                }
            }
            stage.push(level.drain(..));
            level.extend(&next[..found]);
        }
    }
}

fn renew(printer: &Printer, stage: &Lists<StateId>, values: &mut [u32], new: &mut Vec<u32>) {
    let mut warmed = 0;
    for (level, &end) in stage.iter().zip(&stage.bounds()[1..]) {
        new.resize(level.len(), 0);
        let fill = |(states, new): (&[StateId], &mut [u32])| {
            states.iter().zip(new).for_each(|(&state, new)| *new = printer.next(state, values));
        };
        let warm_and_fill = |batch: (&[StateId], &mut [u32])| {
            warm_transitions(printer.graph, batch.0.iter().copied());
            warm(batch.0.iter().map(|&state| values[state]));
            fill(batch);
        };
        if level.len() >= STAGE / 4 {
            level.par_chunks(BATCH).zip(new.par_chunks_mut(BATCH)).with_min_len(8).for_each(warm_and_fill);
        } else if level.len() >= BATCH / 4 {
            level.chunks(BATCH).zip(new.chunks_mut(BATCH)).for_each(warm_and_fill);
        } else {
            if warmed < end as usize {
                let ahead = stage.items()[end as usize - level.len()..].iter().copied().take(BATCH);
                warmed = end as usize - level.len() + BATCH;
                warm_transitions(printer.graph, ahead);
            }
            fill((level, new));
        }
        level.iter().zip(&*new).for_each(|(&state, &value)| values[state] = value);
    }
}

/// Starts from the states that look like one of the `candidates`: the first that is rare and not reached yet.
pub fn sweep(
    printer: &Printer,
    values: &mut [u32],
    sources: &Lists<StateId>,
    candidates: impl Iterator<Item = StateId> + Clone,
) {
    const BUCKETS: usize = 1 << 16;
    let (mut counts, rare) = (vec![0u32; BUCKETS], (2 * values.len() / BUCKETS + 2) as u32);
    values.iter().for_each(|&value| counts[value as usize % BUCKETS] += 1);
    let mut frontier =
        Frontier { sources, reached: vec![0; values.len().div_ceil(64)], level: Vec::new(), next: Vec::new() };
    let (mut filling, mut filled, mut new, mut left) = (Lists::default(), Lists::default(), Vec::new(), values.len());
    for _ in 0..SEEDS {
        let open = candidates.clone().filter(|&state| !frontier.has_reached(state)).take(left);
        let count = |&state: &StateId| counts[values[state] as usize % BUCKETS];
        let Some(seed) = open.clone().find(|state| count(state) <= rare).or_else(|| open.min_by_key(count)) else {
            return;
        };
        let alike = printer.graph.states().filter(|&state| values[state] == values[seed]);
        frontier.level.extend(alike.filter(|&state| Frontier::reach(&mut frontier.reached, state)));
        frontier.fill(&mut filled);
        while !filled.is_empty() {
            left -= filled.items().len();
            rayon::join(|| renew(printer, &filled, values, &mut new), || frontier.fill(&mut filling));
            std::mem::swap(&mut filling, &mut filled);
        }
    }
}
