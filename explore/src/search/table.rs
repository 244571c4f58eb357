//! The set of states found so far: packed states in an open-addressing table.

use std::ops::Range;

use jani_reduce_model::StateId;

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

/// A bucket holds a state's hash and its id plus one, or zero. The hash only saves comparisons of whole states.
pub struct StateTable {
    buckets: Vec<u64>,
    /// A hash's leading bits pick its bucket, so that growing walks both tables in order.
    shift: u32,
    words: Vec<u64>,
    width: usize,
    count: usize,
}

impl StateTable {
    pub fn new(width: usize) -> Self {
        Self { buckets: vec![0; 1 << 10], shift: 22, words: Vec::new(), width, count: 0 }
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

    /// The state's id, which is new if the state is.
    #[inline]
    pub fn insert(&mut self, state: &[u64], hash: u32) -> StateId {
        let (mut at, last) = ((hash >> self.shift) as usize, self.buckets.len() - 1);
        while self.buckets[at] != 0 {
            let bucket = self.buckets[at];
            let id = bucket as u32 as usize - 1;
            if (bucket >> 32) as u32 == hash && self.words(id..id + 1).iter().zip(state).all(|(a, b)| a == b) {
                return StateId::at(id);
            }
            at = (at + 1) & last;
        }
        self.count += 1;
        self.buckets[at] = u64::from(hash) << 32 | self.count as u64;
        self.words.extend(state.iter().copied());
        if self.count * 3 > self.buckets.len() * 2 {
            self.grow();
        }
        StateId::at(self.count - 1)
    }

    pub fn insert_all(&mut self, states: &[u64], hashes: &[u32], ids: &mut Vec<StateId>) {
        const GROUP: usize = 64;
        ids.clear();
        for (states, hashes) in states.chunks(GROUP * self.width).zip(hashes.chunks(GROUP)) {
            // These loads do not depend on each other, so their cache misses overlap.
            std::hint::black_box(hashes.iter().fold(0, |all, hash| all ^ self.buckets[(hash >> self.shift) as usize]));
            ids.extend(states.chunks(self.width).zip(hashes).map(|(state, &hash)| self.insert(state, hash)));
        }
    }

    #[cold]
    fn grow(&mut self) {
        let larger = vec![0; self.buckets.len() * 2];
        let last = larger.len() - 1;
        self.shift -= 1;
        for bucket in std::mem::replace(&mut self.buckets, larger).into_iter().filter(|&bucket| bucket != 0) {
            let mut at = (bucket >> 32 >> self.shift) as usize;
            while self.buckets[at] != 0 {
                at = (at + 1) & last;
            }
            self.buckets[at] = bucket;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn states_with_equal_hashes_stay_apart() {
        let (mut table, mut twin) = (StateTable::new(2), indexmap::IndexSet::new());
        let mut rng = fastrand::Rng::with_seed(4);
        for _ in 0..20_000 {
            let state = [rng.u64(..60), rng.u64(..60)];
            assert_eq!(table.insert(&state, hash(&state) & 0xfe00_0000).index(), twin.insert_full(state).0);
        }
    }
}
