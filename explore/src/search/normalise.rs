//! Replaces a packed state by a representative that behaves alike.
//!
//! Each step alone keeps strong bisimilarity, so an imperfect representative costs states, never correctness.

use jani_reduce_model::Field;

use super::pruning::{Family, Pruning, Symmetries, Token};
use super::relaxed::Closure;
use super::space::Packing;

/// What a symmetry moves: the bits of a field, or the one bit that says whether a field holds a certain name.
#[derive(Clone, Copy)]
struct Cell {
    field: Field,
    name: Option<i64>,
}

impl Cell {
    /// The cell of a slot, or those of a token.
    fn of(slot: u32, fields: &[Field], tokens: &[Token]) -> Vec<Self> {
        match (slot as usize).checked_sub(fields.len()).map(|token| &tokens[token]) {
            Some(Token { holders, value }) => {
                holders.iter().map(|&it| Self { field: fields[it as usize], name: Some(*value) }).collect()
            }
            None => vec![Self { field: fields[slot as usize], name: None }],
        }
    }

    fn width(self) -> u32 {
        if self.name.is_some() { 1 } else { self.field.width() }
    }

    #[inline]
    fn bits(self, state: &[u64]) -> u64 {
        self.name.map_or(self.field.bits(state), |name| (self.field.get(state) == name).into())
    }

    /// A name is not taken away: it gives way to the one whose cell gets the bit.
    #[inline]
    fn set_bits(self, state: &mut [u64], bits: u64) {
        match self.name {
            None => self.field.set_bits(state, bits),
            Some(name) if bits & 1 == 1 => self.field.set(state, name),
            Some(_) => {}
        }
    }
}

/// A family whose lists are sorted by keys of one or more words.
struct Sorter {
    /// List after list: each cell, with its word and its position in the list's key. Later cells count for more.
    fields: Vec<(Cell, u32, u32)>,
    length: usize,
    key_words: usize,
}

pub struct Normaliser<'a> {
    pruning: &'a Pruning,
    fields: &'a [Field],
    /// The state in which every slot has its resting value.
    resting: Vec<u64>,
    /// Masks of dead bits: those that always are, and for each control its field and a mask per value.
    always_dead: Vec<u64>,
    controls: Vec<(Field, Vec<u64>)>,
    sorters: Vec<Sorter>,
    /// The cells that a permutation moves, and for each permutation where their values come from.
    moved: Vec<Cell>,
    sources: Vec<Vec<Cell>>,
}

#[derive(Default)]
pub struct Buffers {
    keys: Vec<u64>,
    order: Vec<usize>,
    original: Vec<u64>,
    candidate: Vec<u64>,
    closure: Closure,
}

impl Sorter {
    fn new(family: &Family, fields: &[Field], tokens: &[Token]) -> Self {
        let (mut placed, mut key_words) = (Vec::new(), 1);
        for list in &family.0 {
            let (mut word, mut shift) = (0, 0);
            let mut cells: Vec<Cell> = list.iter().flat_map(|&slot| Cell::of(slot, fields, tokens)).collect();
            // Names only break ties, so a dead one does not disturb the order.
            cells.sort_by_key(|cell| cell.name.is_none());
            for field in cells {
                if shift + field.width().max(1) > 64 {
                    (word, shift) = (word + 1, 0);
                }
                placed.push((field, word, shift));
                shift += field.width();
            }
            key_words = word as usize + 1;
        }
        Self { length: placed.len() / family.0.len(), fields: placed, key_words }
    }

    #[inline]
    fn sort(&self, state: &mut [u64], keys: &mut Vec<u64>, order: &mut Vec<usize>) {
        let lists = self.fields.chunks_exact(self.length);
        keys.clear();
        if self.key_words == 1 {
            keys.extend(
                lists
                    .clone()
                    .map(|list| list.iter().fold(0, |key, (field, _, shift)| key | field.bits(state) << shift)),
            );
            if !keys.is_sorted() {
                keys.sort_unstable();
                for (list, key) in lists.zip(&*keys) {
                    list.iter().for_each(|(field, _, shift)| field.set_bits(state, key >> shift));
                }
            }
            return;
        }
        keys.resize(lists.len() * self.key_words, 0);
        for (list, key) in lists.clone().zip(keys.chunks_mut(self.key_words)) {
            list.iter().for_each(|&(field, word, shift)| key[word as usize] |= field.bits(state) << shift);
        }
        let key = |list: usize| &keys[list * self.key_words..][..self.key_words];
        order.clear();
        order.extend(0..lists.len());
        order.sort_unstable_by(|&a, &b| key(a).iter().rev().cmp(key(b).iter().rev()));
        for (list, &source) in lists.zip(&*order) {
            list.iter().for_each(|&(field, word, shift)| field.set_bits(state, key(source)[word as usize] >> shift));
        }
    }
}

impl<'a> Normaliser<'a> {
    pub fn new(pruning: &'a Pruning, packing: &'a Packing) -> Self {
        let (fields, mut resting) = (&packing.fields[..], Vec::new());
        packing.pack(&pruning.resting, &mut resting);
        let mask = |slots: &[u32]| packing.mask(slots);
        let controls = pruning
            .dead_by_value
            .iter()
            .map(|it| (fields[it.control as usize], it.dead.iter().flat_map(mask).collect()));
        let Symmetries { families, permutations, tokens } = &pruning.symmetries;
        let moves = |&slot: &usize| permutations.iter().any(|permutation| permutation[slot] as usize != slot);
        let moved: Vec<usize> =
            packing.stored.iter().copied().chain((fields.len()..).take(tokens.len())).filter(moves).collect();
        let sources = |permutation: &Vec<u32>| {
            moved.iter().flat_map(|&slot| Cell::of(permutation[slot], fields, tokens)).collect()
        };
        Self {
            pruning,
            fields,
            resting,
            always_dead: mask(&pruning.always_dead),
            controls: controls.collect(),
            sorters: families.iter().map(|family| Sorter::new(family, fields, tokens)).collect(),
            sources: permutations.iter().map(sources).collect(),
            moved: moved.iter().flat_map(|&slot| Cell::of(slot as u32, fields, tokens)).collect(),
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
        for (control, masks) in &self.controls {
            self.reset(state, &masks[control.bits(state) as usize * state.len()..]);
        }
    }

    #[inline]
    pub fn apply(&self, state: &mut [u64], buffers: &mut Buffers) {
        self.reset(state, &self.always_dead);
        self.reset_by_value(state);
        if let Some(edges) = &self.pruning.relaxation {
            for slot in buffers.closure.dead_slots(edges, self.fields, state) {
                self.fields[slot as usize].set(state, self.pruning.resting[slot as usize]);
            }
        }
        self.sorters.iter().for_each(|sorter| sorter.sort(state, &mut buffers.keys, &mut buffers.order));
        if !self.sources.is_empty() {
            self.least_image(state, buffers);
        }
        // A dead variable's resting value may be a name that has moved.
        if !self.pruning.symmetries.tokens.is_empty() {
            self.reset_by_value(state);
        }
    }

    fn least_image(&self, state: &mut [u64], Buffers { keys, order, original, candidate, .. }: &mut Buffers) {
        original.clear();
        original.extend(&*state);
        let permute = |sources: &[Cell], image: &mut [u64]| {
            self.moved.iter().zip(sources).for_each(|(field, source)| field.set_bits(image, source.bits(original)));
        };
        if self.sorters.is_empty() {
            // Most images lose within their first few values, and are never written out.
            let values = |sources: &'_ [Cell], at: usize| sources[at].bits(original);
            let mut best = &self.moved;
            for sources in &self.sources {
                let difference =
                    (0..best.len()).map(|at| values(sources, at).cmp(&values(best, at))).find(|order| order.is_ne());
                if difference.is_some_and(|order| order.is_lt()) {
                    best = sources;
                }
            }
            return if !std::ptr::eq(best, &self.moved) {
                permute(best, state)
            };
        }
        for sources in &self.sources {
            candidate.clone_from(original);
            permute(sources, candidate);
            self.sorters.iter().for_each(|sorter| sorter.sort(candidate, keys, order));
            if candidate[..] < *state {
                state.copy_from_slice(candidate);
            }
        }
    }
}
