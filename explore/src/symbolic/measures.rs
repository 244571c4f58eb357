//! What the leaves of relations and signatures stand for: weights on tagged targets, each list stored once.

use std::hash::{BuildHasher, Hash};

use hashbrown::HashTable;
use indexmap::IndexSet;
use jani_reduce_model::{ActionId, Lists, Num, Numbers, SILENT, index_type};
use rustc_hash::FxBuildHasher;

use crate::diagram::{Halt, Operation, Semiring};

/// Numbers the distinct lists in the order in which they come. The empty list is 0.
pub struct ListTable<T> {
    lists: Lists<T>,
    ids: HashTable<u32>,
}

/// Keeps the ids within those of leaves, and the items within 32-bit positions.
const MAX_TABLE_BYTES: u64 = 2 << 30;

impl<T: Copy + Eq + Hash> ListTable<T> {
    pub fn new() -> Self {
        let mut table = Self { lists: Lists::default(), ids: HashTable::new() };
        table.intern(&[]);
        table
    }

    pub fn get(&self, id: u32) -> &[T] {
        &self.lists[id]
    }

    pub fn intern(&mut self, list: &[T]) -> u32 {
        let hash = FxBuildHasher.hash_one(list);
        if let Some(&id) = self.ids.find(hash, |&id| self.lists[id] == *list) {
            return id;
        }
        let id = self.lists.len() as u32;
        self.lists.push(list.iter().copied());
        self.ids.insert_unique(hash, id, |&id| FxBuildHasher.hash_one(&self.lists[id]));
        id
    }

    /// With room for its vectors to double.
    pub fn bytes(&self) -> u64 {
        (2 * size_of_val(self.lists.items()) + 20 * self.lists.len()) as u64
    }

    /// Fails if the table has outgrown so many bytes.
    pub fn check(&self, bytes: u64) -> Result<(), Halt> {
        if self.bytes() > bytes.min(MAX_TABLE_BYTES) { Err(Halt::Full) } else { Ok(()) }
    }
}

/// What is seen of an outcome.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Tag {
    pub action: ActionId,
    /// By reward.
    pub earnings: Vec<Num>,
}

index_type!(
    /// A [`Tag`] of some [`Measures`].
    TagId
);

impl TagId {
    /// Of the outcomes that have no action, take no time and earn nothing.
    pub const SILENT: Self = Self(0);
}

/// One part of a measure. In a relation the next state is the target, and `block` is 0.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Outcome {
    pub block: u32,
    pub tag: TagId,
    pub weight: Num,
}

/// A *measure* is a list of outcomes with positive weights, sorted by block and tag, and with one outcome for each.
pub struct Measures {
    pub numbers: Numbers,
    /// The bytes that the measures and their numbers may take.
    pub memory: u64,
    /// The outcomes that were handled so far, each counted by the length of its weight.
    pub work: u64,
    tags: IndexSet<Tag, FxBuildHasher>,
    table: ListTable<Outcome>,
    addition: Operation,
    buffer: Vec<Outcome>,
}

impl Measures {
    pub fn new(numbers: Numbers, reward_count: usize, addition: Operation) -> Self {
        let silent = Tag { action: SILENT, earnings: vec![Num::ZERO; reward_count] };
        let tags = IndexSet::from_iter([silent]);
        Self { numbers, memory: u64::MAX, work: 0, tags, table: ListTable::new(), addition, buffer: Vec::new() }
    }

    pub fn bytes(&self) -> u64 {
        self.table.bytes() + self.numbers.bytes()
    }

    pub fn tag(&self, id: TagId) -> &Tag {
        &self.tags[id.index()]
    }

    /// Whether no outcome has an action, takes time or earns.
    pub fn are_all_silent(&self) -> bool {
        self.tags.len() == 1
    }

    pub fn intern_tag(&mut self, tag: Tag) -> TagId {
        TagId::at(self.tags.insert_full(tag).0)
    }

    pub fn outcomes(&self, measure: u32) -> &[Outcome] {
        self.table.get(measure)
    }

    /// The measure of these outcomes, which may come in any order and repeat a target.
    pub fn intern(&mut self, outcomes: impl IntoIterator<Item = Outcome>) -> Result<u32, Halt> {
        self.buffer.clear();
        self.buffer.extend(outcomes);
        self.intern_buffer()
    }

    pub fn count_work(&mut self, outcomes: usize) {
        self.work += outcomes as u64 * (1 + self.numbers.longest / u64::from(u64::BITS));
    }

    fn intern_buffer(&mut self) -> Result<u32, Halt> {
        self.buffer.sort_by_key(|outcome| (outcome.block, outcome.tag));
        self.buffer.dedup_by(|next, kept| {
            let is_same_target = (next.block, next.tag) == (kept.block, kept.tag);
            if is_same_target {
                kept.weight = self.numbers.add(kept.weight, next.weight);
            }
            is_same_target
        });
        self.count_work(self.buffer.len());
        self.table.check(self.memory.saturating_sub(self.numbers.bytes()))?;
        Ok(self.table.intern(&self.buffer))
    }
}

/// A relation's entry times a block is the entry's measure on that block.
impl Semiring for Measures {
    fn addition(&self) -> Operation {
        self.addition
    }

    fn add(&mut self, left: u32, right: u32) -> Result<u32, Halt> {
        self.buffer.clear();
        self.buffer.extend_from_slice(self.table.get(left));
        self.buffer.extend_from_slice(self.table.get(right));
        self.intern_buffer()
    }

    fn multiply(&mut self, entry: u32, block: u32) -> Result<u32, Halt> {
        self.buffer.clear();
        self.buffer.extend(self.table.get(entry).iter().map(|outcome| Outcome { block, ..*outcome }));
        self.intern_buffer()
    }
}
