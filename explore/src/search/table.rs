//! The set of states found so far: packed states in an open-addressing table.

use std::ops::Range;

use jani_reduce_model::StateId;

/// The table starts with two to this power of buckets.
const INITIAL_BUCKET_BITS: u32 = 10;
/// The number of look-ups whose cache misses are made to overlap.
const PREFETCHED: usize = 64;
/// The packed states grow by one part in this many. Wide states fill most of the memory, so they must not double.
const GROWTH_DIVISOR: usize = 4;

#[inline]
pub fn hash(state: &[u64]) -> u32 {
    (wide_hash(state).wrapping_mul(0xd6e8_feb8_6659_fd93) >> 32) as u32
}

#[inline]
pub fn wide_hash(state: &[u64]) -> u64 {
    let mix = |hash: u64, word: &u64| {
        let product = u128::from(hash ^ word) * 0x9e37_79b9_7f4a_7c15;
        product as u64 ^ (product >> 64) as u64
    };
    state.iter().fold(0x243f_6a88_85a3_08d3, mix)
}

pub struct StateTable {
    /// Each holds a state's hash above its id plus one, or zero. The hash only saves comparisons of whole states.
    buckets: Vec<u64>,
    /// A hash's leading bits pick its bucket, so that growing walks both tables in order.
    shift: u32,
    words: Vec<u64>,
    /// The words of one state.
    width: usize,
    count: usize,
}

impl StateTable {
    pub fn new(width: usize) -> Self {
        let buckets = vec![0; 1 << INITIAL_BUCKET_BITS];
        Self { buckets, shift: u32::BITS - INITIAL_BUCKET_BITS, words: Vec::new(), width, count: 0 }
    }

    pub fn len(&self) -> usize {
        self.count
    }

    pub fn words(&self, states: Range<usize>) -> &[u64] {
        &self.words[states.start * self.width..states.end * self.width]
    }

    pub fn into_words(self) -> Vec<u64> {
        self.words
    }

    /// The most memory that the table takes until it has a sixteenth more states.
    pub fn bytes(&self) -> u64 {
        // While the buckets double, the old ones are still there.
        let grows_soon = self.is_overfull_with(self.count + self.count / 16);
        let buckets = if grows_soon { 3 * self.buckets.len() } else { self.buckets.len() };
        let words = self.words.len() + self.words.len() / GROWTH_DIVISOR;
        ((buckets + words) * size_of::<u64>()) as u64
    }

    /// Linear probing slows down once two thirds of the buckets are in use.
    #[inline]
    fn is_overfull_with(&self, count: usize) -> bool {
        count * 3 > self.buckets.len() * 2
    }

    pub fn find(&self, state: &[u64], hash: u32) -> Option<StateId> {
        let last = self.buckets.len() - 1;
        let mut position = (hash >> self.shift) as usize;
        while self.buckets[position] != 0 {
            let id = self.buckets[position] as u32 as usize - 1;
            if (self.buckets[position] >> 32) as u32 == hash && self.words(id..id + 1) == state {
                return Some(StateId::at(id));
            }
            position = (position + 1) & last;
        }
        None
    }

    /// The state's id, which is new if the state is.
    #[inline]
    pub fn insert(&mut self, state: &[u64], hash: u32) -> StateId {
        let last = self.buckets.len() - 1;
        let mut position = (hash >> self.shift) as usize;
        while self.buckets[position] != 0 {
            let bucket = self.buckets[position];
            let id = bucket as u32 as usize - 1;
            let has_same_hash = (bucket >> 32) as u32 == hash;
            if has_same_hash && self.words(id..id + 1).iter().zip(state).all(|(known, new)| known == new) {
                return StateId::at(id);
            }
            position = (position + 1) & last;
        }
        self.count += 1;
        self.buckets[position] = u64::from(hash) << 32 | self.count as u64;
        if self.words.capacity() - self.words.len() < state.len() {
            self.grow_words();
        }
        self.words.extend(state.iter().copied());
        if self.is_overfull_with(self.count) {
            self.grow_buckets();
        }
        StateId::at(self.count - 1)
    }

    /// Sets `ids` to those of the states.
    pub fn insert_all(&mut self, states: &[u64], hashes: &[u32], ids: &mut Vec<StateId>) {
        ids.clear();
        for (states, hashes) in states.chunks(PREFETCHED * self.width).zip(hashes.chunks(PREFETCHED)) {
            // These loads do not depend on each other, so their cache misses overlap.
            std::hint::black_box(hashes.iter().fold(0, |all, hash| all ^ self.buckets[(hash >> self.shift) as usize]));
            ids.extend(states.chunks(self.width).zip(hashes).map(|(state, &hash)| self.insert(state, hash)));
        }
    }

    #[cold]
    fn grow_words(&mut self) {
        self.words.reserve_exact(self.words.len() / GROWTH_DIVISOR + PREFETCHED * self.width);
    }

    #[cold]
    fn grow_buckets(&mut self) {
        let mut larger = vec![0; self.buckets.len() * 2];
        let last = larger.len() - 1;
        self.shift -= 1;
        for &bucket in self.buckets.iter().filter(|&&bucket| bucket != 0) {
            let mut position = (bucket >> 32 >> self.shift) as usize;
            while larger[position] != 0 {
                position = (position + 1) & last;
            }
            larger[position] = bucket;
        }
        self.buckets = larger;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn states_with_equal_hashes_stay_apart() {
        let mut table = StateTable::new(2);
        let mut twin = indexmap::IndexSet::new();
        let mut rng = fastrand::Rng::with_seed(4);
        for _ in 0..20_000 {
            let state = [rng.u64(..60), rng.u64(..60)];
            assert_eq!(table.insert(&state, hash(&state) & 0xfe00_0000).index(), twin.insert_full(state).0);
        }
    }
}
