//! Remembers the results of recent operations. A new result overwrites the one in its place.

use super::handle::{Diagram, hash};

/// The operations on three diagrams, and all those on two.
#[derive(Clone, Copy)]
pub enum Kind {
    Binary = 1,
    IfThenElse,
    Preimage,
    Multiply,
    Image,
    Descendants,
    Ancestors,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Key([u32; 3]);

impl Key {
    #[inline]
    pub fn new(kind: Kind, first: Diagram, second: Diagram, third: u32) -> Self {
        Self([(kind as u32) << 29 | first.0, second.0, third])
    }
}

#[derive(Clone, Copy)]
#[repr(align(16))]
struct Entry {
    key: Key,
    result: Diagram,
}

/// No [`Kind`] is zero, so this key is never asked for.
const VACANT: Entry = Entry { key: Key([0; 3]), result: Diagram(0) };

pub struct Cache {
    entries: Vec<Entry>,
}

impl Cache {
    pub fn new(length: usize) -> Self {
        Self { entries: vec![VACANT; length] }
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn bytes(&self) -> u64 {
        size_of_val(&self.entries[..]) as u64
    }

    #[inline]
    fn place(&self, key: Key) -> usize {
        ((u64::from(hash(key.0)) * self.entries.len() as u64) >> 32) as usize
    }

    #[inline]
    pub fn get(&self, key: Key) -> Option<Diagram> {
        let entry = &self.entries[self.place(key)];
        (entry.key == key).then_some(entry.result)
    }

    #[inline]
    pub fn insert(&mut self, key: Key, result: Diagram) {
        let place = self.place(key);
        self.entries[place] = Entry { key, result };
    }

    pub fn clear(&mut self) {
        self.entries.fill(VACANT);
    }

    pub fn double(&mut self) {
        let doubled = Self::new(2 * self.len());
        for entry in std::mem::replace(self, doubled).entries {
            if entry.key != VACANT.key {
                self.insert(entry.key, entry.result);
            }
        }
    }
}
