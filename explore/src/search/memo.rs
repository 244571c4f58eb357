//! Remembers results that depend on a part of the state only. Keys are compared in full.

use hashbrown::HashTable;

use super::table;

/// A full memo is emptied. Breadth-first search mostly needs what it has needed lately.
const MOST_ENTRIES: usize = 56_000;
const MOST_ITEMS: usize = 1 << 19;

/// Longer results are not kept.
pub const LONGEST_RESULT: usize = 1 << 12;

#[derive(Clone, Copy)]
struct Entry {
    key: u32,
    value: u32,
    key_length: u16,
    value_length: u16,
}

#[derive(Default)]
pub struct Memo<T> {
    entries: HashTable<Entry>,
    keys: Vec<u64>,
    values: Vec<T>,
}

impl Entry {
    #[inline]
    fn key(self, keys: &[u64]) -> &[u64] {
        &keys[self.key as usize..][..self.key_length.into()]
    }
}

impl<T: Copy> Memo<T> {
    #[inline]
    pub fn get(&self, key: &[u64]) -> Option<&[T]> {
        let entry = self.entries.find(table::wide_hash(key), |entry| entry.key(&self.keys).iter().eq(key))?;
        Some(&self.values[entry.value as usize..][..entry.value_length.into()])
    }

    /// The key must be new.
    pub fn insert(&mut self, key: &[u64], value: &[T]) {
        let Self { entries, keys, values } = self;
        if key.len().max(value.len()) > LONGEST_RESULT {
            return;
        }
        if entries.len() >= MOST_ENTRIES || keys.len().max(values.len()) > MOST_ITEMS {
            entries.clear();
            keys.clear();
            values.clear();
        }
        let (key_length, value_length) = (key.len() as u16, value.len() as u16);
        let entry = Entry { key: keys.len() as u32, value: values.len() as u32, key_length, value_length };
        keys.extend(key);
        values.extend(value);
        entries.insert_unique(table::wide_hash(key), entry, |entry| table::wide_hash(entry.key(keys)));
    }
}

/// Whether a memo is worth asking. While positive it counts hits less misses; else the turns left to sit out.
#[derive(Clone, Copy)]
pub struct Credit<const TRIAL: i32>(i32);

impl<const TRIAL: i32> Credit<TRIAL> {
    /// Sits out so many turns first, since a small model is done before a memo pays.
    pub const fn after(turns: i32) -> Self {
        Self(-turns)
    }

    #[inline]
    pub fn take_turn(&mut self) -> bool {
        if self.0 <= 0 {
            self.0 = if self.0 == 0 { TRIAL } else { self.0 + 1 };
        }
        self.0 > 0
    }

    #[inline]
    pub fn hit(&mut self) {
        self.0 = (self.0 + 1).min(4 * TRIAL);
    }

    pub fn miss(&mut self) {
        self.0 = if self.0 > 1 { self.0 - 1 } else { -24 * TRIAL };
    }
}
