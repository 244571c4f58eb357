//! Many short lists in one allocation.

use std::ops::Range;

use crate::Id;

/// A sequence of lists, stored end to end. Items are pushed onto an open last list, which `close` finishes.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Lists<T> {
    bounds: Vec<u32>,
    items: Vec<T>,
}

impl<T> Default for Lists<T> {
    fn default() -> Self {
        Self { bounds: vec![0], items: Vec::new() }
    }
}

impl<T: Copy> Lists<T> {
    pub fn len(&self) -> usize {
        self.bounds.len() - 1
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// All items, list after list.
    pub fn items(&self) -> &[T] {
        &self.items
    }

    pub fn items_mut(&mut self) -> &mut [T] {
        &mut self.items
    }

    /// The positions in [`Self::items`] of the items of some consecutive lists.
    #[inline]
    pub fn span(&self, lists: Range<usize>) -> Range<usize> {
        self.bounds[lists.start] as usize..self.bounds[lists.end] as usize
    }

    /// Where each list starts among the items, and where the last one ends.
    pub fn bounds(&self) -> &[u32] {
        &self.bounds
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &[T]> + ExactSizeIterator + Clone {
        (0..self.len()).map(|list| &self[list])
    }

    #[inline]
    pub fn push_item(&mut self, item: T) {
        self.items.push(item);
    }

    #[inline]
    pub fn close(&mut self) {
        self.bounds.push(u32::try_from(self.items.len()).expect("the size limits keep lists below 2^32 items"));
    }

    #[inline]
    pub fn push(&mut self, list: impl IntoIterator<Item = T>) {
        self.items.extend(list);
        self.close();
    }

    pub fn reserve(&mut self, lists: usize, items: usize) {
        self.bounds.reserve(lists);
        self.items.reserve(items);
    }

    pub fn shrink_to_fit(&mut self) {
        self.bounds.shrink_to_fit();
        self.items.shrink_to_fit();
    }

    pub fn append(&mut self, other: &Self) {
        let first = u32::try_from(self.items.len() + other.items.len())
            .expect("the size limits keep lists below 2^32 items")
            - other.items.len() as u32;
        self.bounds.extend(other.bounds[1..].iter().map(|bound| first + bound));
        self.items.extend_from_slice(&other.items);
    }

    pub fn clear(&mut self) {
        self.bounds.truncate(1);
        self.items.clear();
    }

    /// Sorts (list, item) pairs into `count` lists, keeping their order. `pairs` is walked twice.
    pub fn grouped<K: Id, I: Iterator<Item = (K, T)>>(count: usize, pairs: impl Fn() -> I) -> Self
    where
        T: Default,
    {
        Self::grouped_by_keys(count, pairs().map(|pair| pair.0), pairs())
    }

    /// The same, where the lists of the pairs, in any order, are quicker to walk than the pairs.
    pub fn grouped_by_keys<K: Id>(
        count: usize,
        keys: impl Iterator<Item = K>,
        pairs: impl Iterator<Item = (K, T)>,
    ) -> Self
    where
        T: Default,
    {
        // Shifted by one, so that filling a list moves its entry from the list's start to its end.
        let mut bounds = vec![0u32; count + 2];
        keys.for_each(|list| bounds[list.index() + 2] += 1);
        for list in 2..bounds.len() {
            bounds[list] += bounds[list - 1];
        }
        let mut items = vec![T::default(); bounds[count + 1] as usize];
        pairs.for_each(|(list, item)| {
            let next = &mut bounds[list.index() + 1];
            items[*next as usize] = item;
            *next += 1;
        });
        bounds.pop();
        Self { bounds, items }
    }
}

impl<T: Copy, K: Id> std::ops::Index<K> for Lists<T> {
    type Output = [T];

    #[inline]
    fn index(&self, list: K) -> &[T] {
        &self.items[self.span(list.index()..list.index() + 1)]
    }
}

impl<T: Copy, L: IntoIterator<Item = T>> FromIterator<L> for Lists<T> {
    fn from_iter<I: IntoIterator<Item = L>>(lists: I) -> Self {
        let mut all = Self::default();
        lists.into_iter().for_each(|list| all.push(list));
        all
    }
}
