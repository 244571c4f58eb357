//! Numbers the states of a product as they are found.

use jani_reduce_model::StateId;
use rustc_hash::FxHashMap;

/// The most components in one product. A tuple then has 16 bytes, and wider vectors are joined step by step.
pub const MAX_OPERANDS: usize = 4;

/// By operand: its state.
pub type Tuple = [StateId; MAX_OPERANDS];

pub struct TupleTable {
    /// By state of the product.
    pub tuples: Vec<Tuple>,
    /// By operand: how far apart in `array` two tuples are that differ by one in its state.
    strides: [usize; MAX_OPERANDS],
    /// Each tuple's number plus one, or zero; empty if there are too many tuples for that.
    array: Vec<u32>,
    /// Each tuple's number, if there is no array.
    hashed: FxHashMap<Tuple, StateId>,
}

impl TupleTable {
    /// `state_counts` is by operand. An array is used if it has at most `max_entries`.
    pub fn new(state_counts: &[usize], max_entries: usize) -> Self {
        // The smaller operands change most often, so their states lie side by side.
        let mut operands: Vec<usize> = (0..state_counts.len()).collect();
        operands.sort_by_key(|&operand| state_counts[operand]);
        let mut strides = [0; MAX_OPERANDS];
        let mut entries = 1usize;
        for operand in operands {
            strides[operand] = entries;
            entries = entries.saturating_mul(state_counts[operand]);
        }
        let array = if entries <= max_entries { vec![0; entries] } else { Vec::new() };
        Self { tuples: Vec::new(), strides, array, hashed: FxHashMap::default() }
    }

    /// The state of the product for a tuple. It exists from now on.
    #[inline]
    pub fn state_of(&mut self, tuple: Tuple) -> StateId {
        let unused = StateId::at(self.tuples.len());
        let state = if self.array.is_empty() {
            *self.hashed.entry(tuple).or_insert(unused)
        } else {
            let index: usize = tuple.iter().zip(self.strides).map(|(state, stride)| state.index() * stride).sum();
            let entry = &mut self.array[index];
            if *entry == 0 {
                *entry = unused.0 + 1;
            }
            StateId(*entry - 1)
        };
        if state == unused {
            self.tuples.push(tuple);
        }
        state
    }
}
