//! Interned numbers with memoised arithmetic.
//!
//! Real models have few distinct numbers, so a transition holds a 32-bit id and most operations are one look-up.
//! Equal ids mean equal numbers. The *order* of ids depends on the timing of threads, so no output may depend on it.

use std::hash::BuildHasher;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::Rational;

/// The id of a number in a [`Numbers`] table.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Num(pub u32);

impl Num {
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(1);

    /// A table, by id, with a value for each of these numbers. It is computed once for each.
    pub fn tabulate<T: Clone + Default, E>(
        ids: impl Iterator<Item = Self>,
        mut value: impl FnMut(Self) -> Result<T, E>,
    ) -> Result<Vec<T>, E> {
        let mut table = Vec::new();
        let mut known = Vec::new();
        for id in ids {
            let at = id.0 as usize;
            if known.get(at) != Some(&true) {
                known.resize(known.len().max(at + 1), false);
                table.resize(known.len(), T::default());
                table[at] = value(id)?;
                known[at] = true;
            }
        }
        Ok(table)
    }
}

#[derive(Default)]
struct Table {
    values: boxcar::Vec<Rational>,
    /// Each id with its number's hash, so that growing and probing need not look at the numbers.
    ids: Mutex<HashTable<(u32, u32)>>,
    bytes: AtomicU64,
    /// The cost of the long numbers that were added since the table was made or forked.
    work: AtomicU64,
    /// For each fraction that was guessed from a rounded number, what the file said.
    literals: Mutex<FxHashMap<Num, Rational>>,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Operation {
    #[default]
    Unused,
    Add,
    Subtract,
    Multiply,
    Divide,
    Integer,
}

#[derive(Clone, Copy, Default)]
struct Memo {
    operands: u64,
    operation: Operation,
    result: Num,
}

/// The entries of a memo. It starts small, and grows whenever it has missed half as often as it has entries.
const MEMO_SIZES: std::ops::RangeInclusive<usize> = 1 << 8..=1 << 16;
/// The factor by which a memo grows. It forgets all each time, so the steps are large.
const MEMO_GROWTH: usize = 4;

/// The bytes of a number in the table, with its entry among the ids and the room that both keep for growing.
const BYTES_PER_NUMBER: u64 = 48;
/// The further bytes of a number that outgrows machine words, besides its digits.
const BYTES_PER_LONG_NUMBER: u64 = 128;

/// A sum of so many terms stays short, whatever was guessed for them.
const FEW_TERMS: usize = 16;
/// The bits of a sum of guessed fractions, beyond which they were no simple fractions after all.
const MAX_GUESSED_SUM_BITS: u64 = 1024;

/// A handle on a shared table of numbers. A clone shares the table and has a memo of its own, one per thread.
pub struct Numbers {
    table: Arc<Table>,
    memo: Vec<Memo>,
    misses: usize,
    /// The bits of the longest number that this handle has computed.
    pub longest: u64,
}

impl Default for Numbers {
    fn default() -> Self {
        let numbers = Self { table: Arc::default(), memo: Vec::new(), misses: 0, longest: 0 };
        numbers.intern(Rational::ZERO);
        numbers.intern(Rational::ONE);
        numbers
    }
}

impl Clone for Numbers {
    fn clone(&self) -> Self {
        Self { table: self.table.clone(), memo: Vec::new(), misses: 0, longest: 0 }
    }
}

impl std::ops::Index<Num> for Numbers {
    type Output = Rational;

    #[inline]
    fn index(&self, id: Num) -> &Rational {
        &self.table.values[id.0 as usize]
    }
}

/// No update of a table can be left half done, so a panic elsewhere does not spoil it.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Numbers {
    /// A table of its own that starts with the same numbers under the same ids. What is added goes when it is dropped.
    pub fn fork(&self) -> Self {
        let literals = lock(&self.table.literals).clone();
        let ids = lock(&self.table.ids);
        let table = Table {
            values: (0..ids.len()).map(|id| self.table.values[id].clone()).collect(),
            ids: Mutex::new(ids.clone()),
            bytes: AtomicU64::new(self.bytes()),
            work: AtomicU64::new(0),
            literals: Mutex::new(literals),
        };
        Self { table: Arc::new(table), memo: Vec::new(), misses: 0, longest: 0 }
    }

    pub fn intern(&self, value: Rational) -> Num {
        let values = &self.table.values;
        let hash = FxBuildHasher.hash_one(&value) as u32;
        let spread = |hash: u32| u64::from(hash) << 32 | u64::from(hash);
        let mut ids = lock(&self.table.ids);
        if let Some(&(id, _)) = ids.find(spread(hash), |entry| entry.1 == hash && values[entry.0 as usize] == value) {
            return Num(id);
        }
        self.account_for(&value);
        let id = u32::try_from(values.push(value)).expect("memory runs out before 2^32 numbers");
        ids.insert_unique(spread(hash), (id, hash), |entry| spread(entry.1));
        Num(id)
    }

    fn account_for(&self, new: &Rational) {
        let mut bytes = BYTES_PER_NUMBER;
        if new.cost() > 1 {
            // The numerator and the denominator each take up to this many bytes.
            bytes += BYTES_PER_LONG_NUMBER + 2 * (new.bits() / 8);
            self.table.work.fetch_add(new.cost(), Ordering::Relaxed);
        }
        self.table.bytes.fetch_add(bytes, Ordering::Relaxed);
    }

    /// Interns the simple fraction that a rounded number is taken for.
    pub fn intern_guess(&self, guess: Rational, literal: Rational) -> Num {
        let differs = guess != literal;
        let id = self.intern(guess);
        if differs {
            lock(&self.table.literals).entry(id).or_insert(literal);
        }
        id
    }

    /// Takes back the guesses among the terms of a sum, if they make it very long: they were no simple fractions then.
    pub fn distrust_guesses<T>(&self, terms: &mut [T], number: impl Fn(&mut T) -> &mut Num) {
        if terms.len() <= FEW_TERMS || lock(&self.table.literals).is_empty() {
            return;
        }
        let mut sum = Rational::ZERO;
        let stays_short = terms.iter_mut().all(|term| {
            sum = &sum + &self[*number(term)];
            sum.bits() <= MAX_GUESSED_SUM_BITS
        });
        if stays_short {
            return;
        }
        let literals = lock(&self.table.literals);
        for id in terms.iter_mut().map(number) {
            if let Some(literal) = literals.get(id) {
                *id = self.intern(literal.clone());
            }
        }
    }

    /// The least whole number above all of these rates; 1 if there are none.
    pub fn whole_above(&self, ids: impl IntoIterator<Item = Num>) -> Num {
        let greatest = ids.into_iter().map(|id| &self[id]).max().unwrap_or(&Rational::ZERO);
        self.intern(&greatest.floor() + &Rational::ONE)
    }

    /// About how much memory the table takes.
    pub fn bytes(&self) -> u64 {
        self.table.bytes.load(Ordering::Relaxed)
    }

    /// What it took to compute the long numbers that were added since the fork, in the units of a [`Meter`](crate::Meter).
    ///
    /// Each counts once, so the sum depends neither on the threads nor on what their memos have saved them.
    pub fn work(&self) -> u64 {
        self.table.work.load(Ordering::Relaxed)
    }

    #[inline]
    fn memoised(&mut self, operation: Operation, operands: u64) -> Num {
        match self.memo.get(self.place(operation, operands)) {
            Some(memo) if memo.operands == operands && memo.operation == operation => memo.result,
            _ => self.compute(operation, operands),
        }
    }

    #[inline]
    fn place(&self, operation: Operation, operands: u64) -> usize {
        let mixed = (operands ^ (operands >> 21) ^ ((operation as u64) << 24)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (((mixed >> 32) * self.memo.len() as u64) >> 32) as usize
    }

    #[cold]
    fn compute(&mut self, operation: Operation, operands: u64) -> Num {
        let (a, b) = (Num((operands >> 32) as u32), Num(operands as u32));
        let result = self.intern(match operation {
            Operation::Add => &self[a] + &self[b],
            Operation::Subtract => &self[a] - &self[b],
            Operation::Multiply => &self[a] * &self[b],
            Operation::Divide => &self[a] / &self[b],
            Operation::Integer | Operation::Unused => (operands as i64).into(),
        });
        self.longest = self.longest.max(self[result].bits());
        self.misses += 1;
        let misses_often = self.misses > self.memo.len() / 2;
        if misses_often && self.memo.len() < *MEMO_SIZES.end() {
            self.memo = vec![Memo::default(); (MEMO_GROWTH * self.memo.len()).max(*MEMO_SIZES.start())];
            self.misses = 0;
        }
        let index = self.place(operation, operands);
        self.memo[index] = Memo { operands, operation, result };
        result
    }

    #[inline]
    fn binary(&mut self, operation: Operation, a: Num, b: Num) -> Num {
        self.memoised(operation, u64::from(a.0) << 32 | u64::from(b.0))
    }

    #[inline]
    pub fn add(&mut self, a: Num, b: Num) -> Num {
        match (a, b) {
            (Num::ZERO, other) | (other, Num::ZERO) => other,
            _ => self.binary(Operation::Add, a, b),
        }
    }

    #[inline]
    pub fn sub(&mut self, a: Num, b: Num) -> Num {
        if b == Num::ZERO { a } else { self.binary(Operation::Subtract, a, b) }
    }

    #[inline]
    pub fn mul(&mut self, a: Num, b: Num) -> Num {
        match (a, b) {
            (Num::ONE, other) | (other, Num::ONE) => other,
            _ => self.binary(Operation::Multiply, a, b),
        }
    }

    /// `b` must not be zero.
    #[inline]
    pub fn div(&mut self, a: Num, b: Num) -> Num {
        if b == Num::ONE { a } else { self.binary(Operation::Divide, a, b) }
    }

    #[inline]
    pub fn integer(&mut self, value: i64) -> Num {
        self.memoised(Operation::Integer, value as u64)
    }

    pub fn sum(&mut self, terms: impl IntoIterator<Item = Num>) -> Num {
        terms.into_iter().fold(Num::ZERO, |sum, term| self.add(sum, term))
    }

    /// The mean of (weight, value) pairs whose weights are positive; zero if there are none.
    pub fn mean(&mut self, pairs: impl Iterator<Item = (Num, Num)> + Clone) -> Num {
        let first = pairs.clone().next().map_or(Num::ZERO, |(_, value)| value);
        if pairs.clone().all(|(_, value)| value == first) {
            return first;
        }
        let mut sum = Num::ZERO;
        let mut total = Num::ZERO;
        for (weight, value) in pairs {
            let term = self.mul(weight, value);
            sum = self.add(sum, term);
            total = self.add(total, weight);
        }
        self.div(sum, total)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn memoised_results_are_those_of_plain_arithmetic() {
        let (mut rng, mut numbers) = (fastrand::Rng::with_seed(3), Numbers::default());
        for _ in 0..100_000 {
            let (x, y) = (Rational::new(rng.i64(-9..9), rng.i64(1..9)), Rational::new(rng.i64(1..9), rng.i64(1..9)));
            let (a, b) = (numbers.intern(x.clone()), numbers.intern(y.clone()));
            let results = [numbers.add(a, b), numbers.sub(a, b), numbers.mul(a, b), numbers.div(a, b)];
            assert_eq!(results, [&x + &y, &x - &y, &x * &y, &x / &y].map(|value| numbers.intern(value)));
        }
    }

    #[test]
    fn a_fork_keeps_the_ids_and_adds_nothing_to_its_origin() {
        let origin = Numbers::default();
        let third = origin.intern(Rational::new(1, 3));
        let bytes = origin.bytes();
        let fork = origin.fork();
        assert_eq!(fork.intern(Rational::new(1, 3)), third);
        let long = Rational::new(1, 3).pow(1000);
        fork.intern(long.clone());
        fork.intern(long.clone());
        assert_eq!(fork.work(), long.cost());
        assert_eq!((origin.work(), origin.bytes()), (0, bytes));
    }
}
