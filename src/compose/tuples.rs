//! Numbers the states of a product as they are found.

use jani_reduce_model::StateId;
use rustc_hash::FxHashMap;

pub const MOST_MEMBERS: usize = 4;

/// By member: its state.
pub type Tuple = [StateId; MOST_MEMBERS];

/// A table with an entry for every tuple may have this many entries per state or branch that is expected.
const SPARSENESS: usize = 8;

pub struct Tuples {
    pub found: Vec<Tuple>,
    strides: [usize; MOST_MEMBERS],
    /// Each tuple's number plus one, or zero; empty if there are too many tuples for that.
    dense: Vec<u32>,
    sparse: FxHashMap<Tuple, StateId>,
}

impl Tuples {
    /// `counts` has the members' numbers of states.
    pub fn new(counts: &[usize], expected: usize) -> Self {
        // The smaller members change most often, so their states lie side by side.
        let (mut order, mut strides, mut all) = ((0..counts.len()).collect::<Vec<_>>(), [0; MOST_MEMBERS], 1usize);
        order.sort_by_key(|&member| counts[member]);
        for member in order {
            (strides[member], all) = (all, all.saturating_mul(counts[member]));
        }
        let dense = vec![0; if all / SPARSENESS <= expected { all } else { 0 }];
        Self { found: Vec::new(), strides, dense, sparse: FxHashMap::default() }
    }

    #[inline]
    pub fn number(&mut self, tuple: Tuple) -> StateId {
        let next = StateId::at(self.found.len());
        let id = if self.dense.is_empty() {
            *self.sparse.entry(tuple).or_insert(next)
        } else {
            let entry = &mut self.dense
                [tuple.iter().zip(self.strides).map(|(state, stride)| state.index() * stride).sum::<usize>()];
            if *entry == 0 {
                *entry = next.0 + 1;
            }
            StateId(*entry - 1)
        };
        if id == next {
            self.found.push(tuple);
        }
        id
    }
}
