//! Remembers the outcomes of a move by the values that it reads, which are mostly a small part of the state.

use jani_reduce_model::Result;

use super::fire::Firing;
use super::program::{Edge, Program};
use crate::search::{Expander, Memo, Throttle};

/// After this many more misses than hits, the moves that start with an edge are not looked up for a while.
const PATIENCE: i32 = 1024;
/// An edge that fires less often than this is not worth a mask.
const FIRINGS_BEFORE_LOOKUP: i32 = 32;

/// The start of a mask that is not computed yet.
const UNKNOWN: u32 = u32::MAX;
/// The start of the mask of an edge that reads something which the state does not tell.
const NO_MASK: u32 = u32::MAX - 1;

#[derive(Clone)]
struct EdgeEntry {
    /// For the moves that the edge comes first in.
    throttle: Throttle<PATIENCE>,
    /// A position in [`OutcomeCache::masks`].
    mask_start: u32,
}

pub struct OutcomeCache {
    firing: Firing,
    edges: Vec<EdgeEntry>,
    /// The bits of the state that each edge reads once it is enabled, end to end.
    masks: Vec<u64>,
    memo: Memo<u64>,
    key: Vec<u64>,
}

impl OutcomeCache {
    pub fn new(program: &Program, staged: bool) -> Self {
        let entry = EdgeEntry { throttle: Throttle::after(FIRINGS_BEFORE_LOOKUP), mask_start: UNKNOWN };
        Self {
            firing: Firing::new(staged),
            edges: vec![entry; program.edges.len()],
            masks: Vec::new(),
            memo: Memo::default(),
            key: Vec::new(),
        }
    }

    /// Reports the outcomes of a move.
    #[inline]
    pub fn fire(&mut self, program: &Program, expander: &mut Expander, edges: &[u32]) -> Result<()> {
        let is_due = !edges.is_empty() && self.edges[edges[0] as usize].throttle.take_turn();
        if !is_due || !self.set_key(program, expander, edges) {
            return self.firing.fire(program, expander, edges);
        }
        let throttle = &mut self.edges[edges[0] as usize].throttle;
        if let Some(record) = self.memo.get(&self.key) {
            throttle.hit();
            return expander.replay(record);
        }
        throttle.miss();
        if let Some(record) = expander.record(|expander| self.firing.fire(program, expander, edges))? {
            self.memo.insert(&self.key, record);
        }
        Ok(())
    }

    /// The key is the bits that the edges read, followed by the edges. False if the state does not tell all they read.
    #[inline]
    fn set_key(&mut self, program: &Program, expander: &Expander, edges: &[u32]) -> bool {
        let state = expander.source();
        self.key.clear();
        self.key.extend(state.iter().map(|_| 0));
        for &edge in edges {
            let edge = edge as usize;
            if self.edges[edge].mask_start == UNKNOWN {
                self.edges[edge].mask_start = self.add_mask(&program.edges[edge], expander);
            }
            let start = self.edges[edge].mask_start;
            if start == NO_MASK {
                return false;
            }
            for ((key, word), mask) in self.key.iter_mut().zip(state).zip(&self.masks[start as usize..]) {
                *key |= word & mask;
            }
        }
        self.key.extend(edges.iter().map(|&edge| u64::from(edge)));
        true
    }

    /// Returns where the mask starts.
    #[cold]
    fn add_mask(&mut self, edge: &Edge, expander: &Expander) -> u32 {
        let Some(mask) = expander.mask_of_step(edge.effects()) else { return NO_MASK };
        let start = self.masks.len().min(NO_MASK as usize);
        self.masks.extend(mask);
        start as u32
    }
}
