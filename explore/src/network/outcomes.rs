//! Remembers the outcomes of a move by the values that it reads, which are mostly a small part of the state.

use jani_reduce_model::Result;

use super::fire::Firing;
use super::program::{Edge, Program};
use crate::search::{Credit, Cursor, Memo};

/// Where an edge's mask starts, unless it is one of these.
const UNKNOWN: u32 = u32::MAX;
const UNFIT: u32 = u32::MAX - 1;

pub struct Outcomes {
    firing: Firing,
    /// By edge: the credit of the moves that it comes first in, and its place in `masks`.
    edges: Vec<(Credit<1024>, u32)>,
    /// The bits of the state that an edge reads once it is enabled.
    masks: Vec<u64>,
    memo: Memo<u64>,
    key: Vec<u64>,
}

impl Outcomes {
    pub fn new(program: &Program, staged: bool) -> Self {
        Self {
            firing: Firing::new(staged),
            edges: vec![(Credit::after(32), UNKNOWN); program.edges.len()],
            masks: Vec::new(),
            memo: Memo::default(),
            key: Vec::new(),
        }
    }

    /// Reports the branches of a move.
    #[inline]
    pub fn fire(&mut self, program: &Program, cursor: &mut Cursor, edges: &[u32]) -> Result<()> {
        let due = edges.first().filter(|&&first| self.edges[first as usize].0.take_turn());
        let Some(&first) = due.filter(|_| self.set_key(program, cursor, edges)) else {
            return self.firing.fire(program, cursor, edges);
        };
        let credit = &mut self.edges[first as usize].0;
        if let Some(record) = self.memo.get(&self.key) {
            credit.hit();
            return cursor.replay(record);
        }
        credit.miss();
        if let Some(record) = cursor.record(|cursor| self.firing.fire(program, cursor, edges))? {
            self.memo.insert(&self.key, record);
        }
        Ok(())
    }

    /// The key is the bits that the edges read, followed by the edges. False if the state does not tell all they read.
    #[inline]
    fn set_key(&mut self, program: &Program, cursor: &Cursor, edges: &[u32]) -> bool {
        let state = cursor.source();
        self.key.clear();
        self.key.extend(state.iter().map(|_| 0));
        for &edge in edges {
            let start = match self.edges[edge as usize].1 {
                UNKNOWN => self.add_mask(edge, &program.edges[edge as usize], cursor),
                known => known,
            };
            if start == UNFIT {
                return false;
            }
            let read = state.iter().zip(&self.masks[start as usize..]);
            self.key.iter_mut().zip(read).for_each(|(key, (word, mask))| *key |= word & mask);
        }
        self.key.extend(edges.iter().map(|&edge| u64::from(edge)));
        true
    }

    #[cold]
    fn add_mask(&mut self, id: u32, edge: &Edge, cursor: &Cursor) -> u32 {
        let start = u32::try_from(self.masks.len()).unwrap_or(UNFIT).min(UNFIT);
        let mask = cursor.mask_of_step(edge.effects());
        self.edges[id as usize].1 = if mask.is_some() { start } else { UNFIT };
        self.masks.extend(mask.into_iter().flatten());
        self.edges[id as usize].1
    }
}
