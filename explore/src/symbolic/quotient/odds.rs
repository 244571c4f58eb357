//! The *odds* of a state whose silent steps lead to two ends: for each end, the greatest probability of getting there.

use indexmap::IndexSet;
use jani_reduce_model::{Num, Numbers};
use rustc_hash::FxBuildHasher;

use crate::symbolic::measures::Outcome;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Odds {
    /// By end.
    pub greatest: [Num; 2],
    /// Whether one choice is the best for both ends.
    is_attained: bool,
}

impl Odds {
    /// For a state that is sure to reach the ends for which the flag is set, and has no way to the others.
    pub fn certain(reaches: [bool; 2]) -> Self {
        Self { greatest: reaches.map(|is_sure| if is_sure { Num::ONE } else { Num::ZERO }), is_attained: true }
    }

    /// The weights of the outcomes count relative to their sum, so a self-loop may be left out.
    pub fn of_choice(outcomes: &[Outcome], of_target: impl Fn(u32) -> Self, numbers: &mut Numbers) -> Self {
        let greatest = [0, 1].map(|end| {
            let weighted = outcomes.iter().map(|outcome| (outcome.weight, of_target(outcome.block).greatest[end]));
            numbers.mean(weighted)
        });
        Self { greatest, is_attained: true }
    }

    /// For a state that has the choices of both.
    pub fn or(self, other: Self, numbers: &Numbers) -> Self {
        let greater = |left: Num, right: Num| if numbers[left] < numbers[right] { right } else { left };
        let greatest = [0, 1].map(|end| greater(self.greatest[end], other.greatest[end]));
        let is_attained = [self, other].iter().any(|odds| odds.is_attained && odds.greatest == greatest);
        Self { greatest, is_attained }
    }

    /// Whether the state has a free pick of the ends, or a choice that keeps its odds.
    pub fn fit_a_fork(self) -> bool {
        self.is_attained || self.greatest == [Num::ONE; 2]
    }

    /// The probabilities with which the state must end in the first end, must end in the second, and has a free pick.
    pub fn shares(self, numbers: &mut Numbers) -> [Num; 3] {
        let [to_first, to_second] = self.greatest;
        let first = numbers.sub(Num::ONE, to_second);
        let second = numbers.sub(Num::ONE, to_first);
        [first, second, numbers.sub(to_first, first)]
    }
}

/// The odds that leaves stand for. The leaf 0 has none.
#[derive(Default)]
pub struct OddsTable {
    all: IndexSet<Odds, FxBuildHasher>,
    bits: u64,
}

impl OddsTable {
    pub fn leaf(&mut self, odds: Odds, numbers: &Numbers) -> u32 {
        let (position, is_new) = self.all.insert_full(odds);
        if is_new {
            self.bits += odds.greatest.iter().map(|&number| numbers[number].bits().max(u64::BITS.into())).sum::<u64>();
        }
        position as u32 + 1
    }

    pub fn get(&self, leaf: u32) -> Odds {
        self.all[leaf as usize - 1]
    }

    /// The length of all its fractions, each of which counts as at least a word.
    pub fn bits(&self) -> u64 {
        self.bits
    }
}
