//! Replaces a packed state by a representative that behaves alike.
//!
//! Each step alone keeps strong bisimilarity, so an imperfect representative costs states, never correctness.

use jani_reduce_model::Field;

use super::pruning::{DeadByValue, Pruning, Symmetries};
use super::relaxed::RelaxedReachability;
use super::sorter::{Movable, SortBuffers, Sorter};
use super::space::Packing;

pub struct Normaliser<'a> {
    pruning: &'a Pruning,
    fields: &'a [Field],
    /// The state in which every slot has its resting value.
    resting: Vec<u64>,
    /// The mask of the bits that are always dead.
    always_dead: Vec<u64>,
    controls: Vec<Control>,
    sorters: Vec<Sorter>,
    /// What some permutation moves.
    moved: Vec<Movable>,
    /// For each permutation: where the values of `moved` come from.
    sources: Vec<Vec<Movable>>,
}

/// A variable whose value tells which others are dead.
struct Control {
    field: Field,
    /// The mask of the dead bits for each of its values, end to end.
    dead: Vec<u64>,
}

/// The buffers of one thread.
#[derive(Default)]
pub struct Buffers {
    sorting: SortBuffers,
    original: Vec<u64>,
    candidate: Vec<u64>,
    reachability: RelaxedReachability,
}

impl<'a> Normaliser<'a> {
    pub fn new(pruning: &'a Pruning, packing: &'a Packing) -> Self {
        let fields = &packing.fields[..];
        let mut resting = Vec::new();
        packing.pack(&pruning.resting, &mut resting);
        let control = |by_value: &DeadByValue| Control {
            field: fields[by_value.control as usize],
            dead: by_value.dead.iter().flat_map(|slots| packing.mask(slots)).collect(),
        };

        let Symmetries { families, permutations, tokens } = &pruning.symmetries;
        let token_slots = fields.len()..fields.len() + tokens.len();
        let is_moved = |&slot: &usize| permutations.iter().any(|permutation| permutation[slot] as usize != slot);
        let moved_slots: Vec<usize> = packing.stored.iter().copied().chain(token_slots).filter(is_moved).collect();
        let sources = |permutation: &Vec<u32>| {
            moved_slots.iter().flat_map(|&slot| Movable::of(permutation[slot], fields, tokens)).collect()
        };
        Self {
            pruning,
            fields,
            resting,
            always_dead: packing.mask(&pruning.always_dead),
            controls: pruning.dead_by_value.iter().map(control).collect(),
            sorters: families.iter().map(|family| Sorter::new(family, fields, tokens)).collect(),
            moved: moved_slots.iter().flat_map(|&slot| Movable::of(slot as u32, fields, tokens)).collect(),
            sources: permutations.iter().map(sources).collect(),
        }
    }

    #[inline]
    pub fn apply(&self, state: &mut [u64], buffers: &mut Buffers) {
        self.reset(state, &self.always_dead);
        self.reset_by_value(state);
        if let Some(edges) = &self.pruning.relaxation {
            for slot in buffers.reachability.dead_slots(edges, self.fields, state) {
                self.fields[slot as usize].set(state, self.pruning.resting[slot as usize]);
            }
        }
        self.sort_families(state, &mut buffers.sorting);
        if !self.sources.is_empty() {
            self.take_least_image(state, buffers);
        }
        // A dead variable's resting value may be a name that has moved.
        if !self.pruning.symmetries.tokens.is_empty() {
            self.reset_by_value(state);
        }
    }

    #[inline]
    fn reset(&self, state: &mut [u64], dead: &[u64]) {
        for ((word, dead), resting) in state.iter_mut().zip(dead).zip(&self.resting) {
            *word = *word & !dead | resting & dead;
        }
    }

    #[inline]
    fn reset_by_value(&self, state: &mut [u64]) {
        for control in &self.controls {
            let start = control.field.bits(state) as usize * state.len();
            self.reset(state, &control.dead[start..]);
        }
    }

    #[inline]
    fn sort_families(&self, state: &mut [u64], buffers: &mut SortBuffers) {
        for sorter in &self.sorters {
            sorter.sort(state, buffers);
        }
    }

    /// Replaces the state by the least of its images under the permutations.
    fn take_least_image(&self, state: &mut [u64], Buffers { sorting, original, candidate, .. }: &mut Buffers) {
        original.clear();
        original.extend(&*state);
        if self.sorters.is_empty() {
            if let Some(sources) = self.least_permutation(original) {
                self.permute(original, sources, state);
            }
            return;
        }
        for sources in &self.sources {
            candidate.clone_from(original);
            self.permute(original, sources, candidate);
            self.sort_families(candidate, sorting);
            if candidate[..] < *state {
                state.copy_from_slice(candidate);
            }
        }
    }

    /// The permutation with the least image, unless the state itself is the least.
    ///
    /// Most images lose within their first few values, so none is written out.
    fn least_permutation(&self, state: &[u64]) -> Option<&[Movable]> {
        let mut best = None;
        for sources in &self.sources {
            let values = sources.iter().map(|source| source.bits(state));
            let best_values = best.unwrap_or(&self.moved[..]).iter().map(|source| source.bits(state));
            if values.lt(best_values) {
                best = Some(&sources[..]);
            }
        }
        best
    }

    fn permute(&self, original: &[u64], sources: &[Movable], image: &mut [u64]) {
        for (target, source) in self.moved.iter().zip(sources) {
            target.set_bits(image, source.bits(original));
        }
    }
}
