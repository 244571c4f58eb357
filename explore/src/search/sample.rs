//! The first states of a search that is not over yet, and what pruning would leave of them.

use jani_reduce_model::Domain;
use rayon::prelude::*;

use super::normalise::{Buffers, Normaliser};
use super::pruning::Pruning;
use super::space::Packing;
use super::table::{self, StateTable};

/// Distinct representatives are counted among about this many, which their hash picks. The error is then about 2%.
const COUNTED_STATES: usize = 1 << 12;
/// The number of slices that the threads share.
const SLICES: usize = 16;

pub struct Sample<'a> {
    pub count: usize,
    pub(super) words: &'a [u64],
    pub(super) packing: &'a Packing,
}

impl Sample<'_> {
    /// About the share of the first states, at most so many, that the pruning leaves apart.
    pub fn share_left(&self, pruning: &Pruning, most: usize) -> f64 {
        let normaliser = Normaliser::new(pruning, self.packing);
        let count = self.count.min(most);
        let width = self.packing.layout.words;
        let one_in = (count / COUNTED_STATES).next_power_of_two();
        let reproducible_bits = self.reproducible_bits();
        let pick_representatives = |states: &[u64]| {
            let mut buffers = Buffers::default();
            let mut picked = Vec::new();
            let mut key = Vec::new();
            for state in states.to_vec().chunks_mut(width) {
                normaliser.apply(state, &mut buffers);
                key.clear();
                key.extend(state.iter().zip(&reproducible_bits).map(|(word, mask)| word & mask));
                if table::hash(&key) as usize & (one_in - 1) == 0 {
                    picked.extend_from_slice(state);
                }
            }
            picked
        };
        let slices = self.words[..count * width].par_chunks(count.div_ceil(SLICES) * width);
        let picked: Vec<Vec<u64>> = slices.map(pick_representatives).collect();
        let mut distinct = StateTable::new(width);
        for state in picked.iter().flat_map(|states| states.chunks(width)) {
            distinct.insert(state, table::hash(state));
        }
        (distinct.len() * one_in) as f64 / count as f64
    }

    /// The mask of all bits but those of the reals, whose ids depend on the timing of threads.
    fn reproducible_bits(&self) -> Vec<u64> {
        let layout = &self.packing.layout;
        let mut mask = vec![u64::MAX; layout.words];
        for (variable, field) in layout.variables.iter().zip(&layout.fields) {
            if variable.domain == Domain::Real {
                field.set_bits(&mut mask, 0);
            }
        }
        mask
    }
}
