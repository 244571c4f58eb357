//! A budget of work. It counts operations, not seconds, so that every run stops at the same point.

use std::cell::Cell;

/// The budget of a [`Meter`] is spent.
#[derive(Debug)]
pub struct Exhausted;

/// One unit is about one operation on fractions that fit machine words. A long number counts by its length.
pub struct Meter {
    budget: u64,
    spent: Cell<u64>,
}

impl Meter {
    pub fn new(budget: u64) -> Self {
        Self { budget, spent: Cell::new(0) }
    }

    pub fn unlimited() -> Self {
        Self::new(u64::MAX)
    }

    /// The work that is allowed in all, including what is spent.
    pub fn budget(&self) -> u64 {
        self.budget
    }

    /// Allows this much work in all, unless more is allowed already.
    pub fn raise_budget(&mut self, budget: u64) {
        self.budget = self.budget.max(budget);
    }

    pub fn spent(&self) -> u64 {
        self.spent.get()
    }

    pub fn left(&self) -> u64 {
        self.budget.saturating_sub(self.spent())
    }

    /// Whether this much more work would fit.
    pub fn allows(&self, units: u64) -> bool {
        self.spent().saturating_add(units) <= self.budget
    }

    /// Whether more than the budget is spent.
    pub fn is_exhausted(&self) -> bool {
        !self.allows(0)
    }

    /// Counts work at a place that cannot stop. The next [`Self::charge`] notices an overdraft.
    #[inline]
    pub fn count(&self, units: u64) {
        self.spent.set(self.spent().saturating_add(units));
    }

    /// Counts the work, and fails if that exhausts the budget. The work can be interrupted here.
    #[inline]
    pub fn charge(&self, units: u64) -> Result<(), Exhausted> {
        crate::checkpoint();
        self.count(units);
        if self.is_exhausted() { Err(Exhausted) } else { Ok(()) }
    }
}
