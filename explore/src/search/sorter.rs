//! Sorts the interchangeable processes of a packed state by their values.

use jani_reduce_model::Field;

use super::pruning::{Family, Token};

/// What a symmetry moves: the bits of a field, or the one bit that says whether a field holds a certain name.
#[derive(Clone, Copy)]
pub struct Movable {
    field: Field,
    name: Option<i64>,
}

impl Movable {
    /// That of a slot; or, for a token, one for each of its holders.
    pub fn of(slot: u32, fields: &[Field], tokens: &[Token]) -> Vec<Self> {
        let Some(token) = (slot as usize).checked_sub(fields.len()) else {
            return vec![Self { field: fields[slot as usize], name: None }];
        };
        let Token { holders, value } = &tokens[token];
        holders.iter().map(|&holder| Self { field: fields[holder as usize], name: Some(*value) }).collect()
    }

    fn width(self) -> u32 {
        if self.name.is_some() { 1 } else { self.field.width() }
    }

    #[inline]
    pub fn bits(self, state: &[u64]) -> u64 {
        match self.name {
            None => self.field.bits(state),
            Some(name) => (self.field.get(state) == name).into(),
        }
    }

    /// A name is not taken away: it gives way to the one whose bit is set.
    #[inline]
    pub fn set_bits(self, state: &mut [u64], bits: u64) {
        match self.name {
            None => self.field.set_bits(state, bits),
            Some(name) if bits & 1 == 1 => self.field.set(state, name),
            Some(_) => {}
        }
    }
}

/// A part of a process, with its place in the key by which the process is sorted.
#[derive(Clone, Copy)]
struct KeyPart {
    movable: Movable,
    word: u32,
    shift: u32,
}

/// Sorts one family.
pub struct Sorter {
    /// Process after process. Later parts count for more.
    parts: Vec<KeyPart>,
    parts_per_process: usize,
    words_per_key: usize,
}

/// The buffers of one thread.
#[derive(Default)]
pub struct SortBuffers {
    keys: Vec<u64>,
    order: Vec<usize>,
}

impl Sorter {
    pub fn new(family: &Family, fields: &[Field], tokens: &[Token]) -> Self {
        let mut parts = Vec::new();
        let mut words_per_key = 1;
        for process in &family.processes {
            let mut movables: Vec<Movable> =
                process.iter().flat_map(|&slot| Movable::of(slot, fields, tokens)).collect();
            // Names only break ties, so a dead one does not disturb the order.
            movables.sort_by_key(|movable| movable.name.is_none());
            let mut word = 0;
            let mut shift = 0;
            for movable in movables {
                if shift + movable.width().max(1) > u64::BITS {
                    word += 1;
                    shift = 0;
                }
                parts.push(KeyPart { movable, word, shift });
                shift += movable.width();
            }
            words_per_key = word as usize + 1;
        }
        Self { parts_per_process: parts.len() / family.processes.len(), parts, words_per_key }
    }

    #[inline]
    pub fn sort(&self, state: &mut [u64], buffers: &mut SortBuffers) {
        if self.words_per_key == 1 {
            self.sort_by_short_keys(state, &mut buffers.keys);
        } else {
            self.sort_by_long_keys(state, buffers);
        }
    }

    #[inline]
    fn sort_by_short_keys(&self, state: &mut [u64], keys: &mut Vec<u64>) {
        let processes = self.parts.chunks_exact(self.parts_per_process);
        let key = |parts: &[KeyPart]| parts.iter().fold(0, |key, part| key | part.movable.bits(state) << part.shift);
        keys.clear();
        keys.extend(processes.clone().map(key));
        if keys.is_sorted() {
            return;
        }
        keys.sort_unstable();
        for (parts, key) in processes.zip(&*keys) {
            for part in parts {
                part.movable.set_bits(state, key >> part.shift);
            }
        }
    }

    fn sort_by_long_keys(&self, state: &mut [u64], SortBuffers { keys, order }: &mut SortBuffers) {
        let processes = self.parts.chunks_exact(self.parts_per_process);
        keys.clear();
        keys.resize(processes.len() * self.words_per_key, 0);
        for (parts, key) in processes.clone().zip(keys.chunks_mut(self.words_per_key)) {
            for part in parts {
                key[part.word as usize] |= part.movable.bits(state) << part.shift;
            }
        }
        let key = |process: usize| &keys[process * self.words_per_key..][..self.words_per_key];
        order.clear();
        order.extend(0..processes.len());
        order.sort_unstable_by(|&first, &second| key(first).iter().rev().cmp(key(second).iter().rev()));
        for (parts, &source) in processes.zip(&*order) {
            for part in parts {
                part.movable.set_bits(state, key(source)[part.word as usize] >> part.shift);
            }
        }
    }
}
