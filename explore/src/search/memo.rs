//! Remembers results that depend on a part of the state only. Keys are compared in full.

use hashbrown::HashTable;

use super::table;

/// A memo with this many entries is emptied. Breadth-first search mostly needs what it has needed lately.
const MAX_ENTRIES: usize = 56_000;
/// It is also emptied once its keys or its values have this many items, so that it stays in the cache.
const MAX_ITEMS: usize = 1 << 19;

/// A key or a value with more items than this is not kept.
pub const MAX_ENTRY_LENGTH: usize = 1 << 12;

/// A throttle lets hits make up for this many trials' worth of later misses.
const MAX_SAVED_TRIALS: i32 = 4;
/// After a failed trial, a throttle skips this many trials' worth of look-ups, so that a useless memo costs little.
const SKIPPED_TRIALS: i32 = 24;

/// Where a key and its value start in the memo's vectors, and how long they are.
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
        if key.len().max(value.len()) > MAX_ENTRY_LENGTH {
            return;
        }
        if entries.len() >= MAX_ENTRIES || keys.len().max(values.len()) > MAX_ITEMS {
            entries.clear();
            keys.clear();
            values.clear();
        }
        let entry = Entry {
            key: keys.len() as u32,
            value: values.len() as u32,
            key_length: key.len() as u16,
            value_length: value.len() as u16,
        };
        keys.extend(key);
        values.extend(value);
        entries.insert_unique(table::wide_hash(key), entry, |entry| table::wide_hash(entry.key(keys)));
    }
}

/// Turns a memo off for a while once it has missed `TRIAL` times more often than it has hit.
#[derive(Clone, Copy)]
pub struct Throttle<const TRIAL: i32> {
    /// If positive, the misses that the memo can still afford. Otherwise, minus the look-ups that are yet to be skipped.
    balance: i32,
}

impl<const TRIAL: i32> Throttle<TRIAL> {
    /// Skips so many look-ups first, since a small model is done before a memo pays.
    pub const fn after(skipped: i32) -> Self {
        Self { balance: -skipped }
    }

    /// Whether the memo is to be asked this time.
    #[inline]
    pub fn take_turn(&mut self) -> bool {
        if self.balance <= 0 {
            self.balance = if self.balance == 0 { TRIAL } else { self.balance + 1 };
        }
        self.balance > 0
    }

    #[inline]
    pub fn hit(&mut self) {
        self.balance = (self.balance + 1).min(MAX_SAVED_TRIALS * TRIAL);
    }

    pub fn miss(&mut self) {
        self.balance = if self.balance > 1 { self.balance - 1 } else { -SKIPPED_TRIALS * TRIAL };
    }
}
