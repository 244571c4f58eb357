//! Interned numbers with memoised arithmetic.
//!
//! Real models have few distinct numbers, so a transition holds a 32-bit id and most operations are one look-up.
//! Equal ids mean equal numbers. The *order* of ids depends on the timing of threads, so no output may depend on it.

use std::hash::BuildHasher;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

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
        let (mut table, mut known) = (Vec::new(), Vec::new());
        for id in ids {
            let at = id.0 as usize;
            if known.get(at) != Some(&true) {
                known.resize(known.len().max(at + 1), false);
                table.resize(known.len(), T::default());
                (table[at], known[at]) = (value(id)?, true);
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

/// A memo starts small, and grows whenever it has missed half as often as it has entries.
const MEMO_SIZES: std::ops::RangeInclusive<usize> = 1 << 8..=1 << 16;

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

impl Numbers {
    pub fn intern(&self, value: Rational) -> Num {
        let (values, hash) = (&self.table.values, FxBuildHasher.hash_one(&value) as u32);
        let spread = |hash: u32| u64::from(hash) << 32 | u64::from(hash);
        let mut ids = self.table.ids.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(&(id, _)) = ids.find(spread(hash), |entry| entry.1 == hash && values[entry.0 as usize] == value) {
            return Num(id);
        }
        self.table.bytes.fetch_add(48 + value.bits() / 64 * 16 + u64::from(value.bits() > 63) * 128, Ordering::Relaxed);
        let id = u32::try_from(values.push(value)).expect("memory runs out before 2^32 numbers");
        ids.insert_unique(spread(hash), (id, hash), |entry| spread(entry.1));
        Num(id)
    }

    /// Interns the simple fraction that a rounded number is taken for.
    pub fn intern_guess(&self, guess: Rational, literal: Rational) -> Num {
        let (differs, id) = (guess != literal, self.intern(guess));
        if differs {
            self.table.literals.lock().unwrap_or_else(PoisonError::into_inner).entry(id).or_insert(literal);
        }
        id
    }

    /// Takes back the guesses among the terms of a sum, if they make it very long: they were no simple fractions then.
    pub fn distrust_guesses<T>(&self, terms: &mut [T], number: impl Fn(&mut T) -> &mut Num) {
        const FEW: usize = 16;
        const LONGEST_SUM: u64 = 1024;
        if terms.len() <= FEW || self.table.literals.lock().is_ok_and(|literals| literals.is_empty()) {
            return;
        }
        let add =
            |sum: Rational, term: &mut T| Some(&sum + &self[*number(term)]).filter(|sum| sum.bits() <= LONGEST_SUM);
        if terms.iter_mut().try_fold(Rational::ZERO, add).is_none() {
            let literals = self.table.literals.lock().unwrap_or_else(PoisonError::into_inner);
            for id in terms.iter_mut().map(number) {
                *id = literals.get(id).map_or(*id, |literal| self.intern(literal.clone()));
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
        if self.misses > self.memo.len() / 2 && self.memo.len() < *MEMO_SIZES.end() {
            self.memo = vec![Memo::default(); (4 * self.memo.len()).max(*MEMO_SIZES.start())];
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
        let (mut sum, mut total) = (Num::ZERO, Num::ZERO);
        for (weight, value) in pairs {
            let term = self.mul(weight, value);
            (sum, total) = (self.add(sum, term), self.add(total, weight));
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
}
