//! The first states of a search that is not over yet, and what pruning would leave of them.

use jani_reduce_model::Domain;
use rayon::prelude::*;

use super::normalise::{Buffers, Normaliser};
use super::pruning::Pruning;
use super::space::Packing;
use super::table::{self, StateTable};

/// Distinct images are counted among about this many, which their hash picks. The error is then about a fiftieth.
const COUNTED: usize = 1 << 12;

pub struct Found<'a> {
    pub count: usize,
    pub(super) words: &'a [u64],
    pub(super) packing: &'a Packing,
}

impl Found<'_> {
    /// About the share of the first states, at most so many, that the pruning leaves apart.
    pub fn share_left(&self, pruning: &Pruning, most: usize) -> f64 {
        let (normaliser, layout) = (Normaliser::new(pruning, self.packing), &self.packing.layout);
        let (count, width) = (self.count.min(most), layout.words);
        let one_in = (count / COUNTED).next_power_of_two();
        // The id of a real depends on the timing of threads, so it must not decide what is picked.
        let mut steady = vec![u64::MAX; width];
        let reals = layout.variables.iter().zip(&layout.fields).filter(|entry| entry.0.domain == Domain::Real);
        reals.for_each(|(_, field)| field.set_bits(&mut steady, 0));
        let pick = |states: &[u64]| {
            let (mut buffers, mut picked, mut key) = (Buffers::default(), Vec::new(), Vec::new());
            for image in states.to_vec().chunks_mut(width) {
                normaliser.apply(image, &mut buffers);
                key.clear();
                key.extend(image.iter().zip(&steady).map(|(word, mask)| word & mask));
                if table::hash(&key) as usize & (one_in - 1) == 0 {
                    picked.extend_from_slice(image);
                }
            }
            picked
        };
        let slices = self.words[..count * width].par_chunks(count.div_ceil(16) * width);
        let mut images = StateTable::new(width);
        for picked in slices.map(pick).collect::<Vec<_>>() {
            picked.chunks(width).for_each(|image| _ = images.insert(image, table::hash(image)));
        }
        (images.len() * one_in) as f64 / count as f64
    }
}
