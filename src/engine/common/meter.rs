//! A budget of work. It counts operations, not seconds, so that every run stops at the same point.

use std::cell::Cell;

/// More work was done than the budget allows.
#[derive(Debug)]
pub struct Exhausted;

/// Counts work against a budget. One unit is about one operation on fractions that fit machine words.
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

    pub fn spent(&self) -> u64 {
        self.spent.get()
    }

    pub fn left(&self) -> u64 {
        self.budget.saturating_sub(self.spent())
    }

    /// Whether this much more work would fit the budget.
    pub fn allows(&self, units: u64) -> bool {
        self.spent().saturating_add(units) <= self.budget
    }

    /// Whether more has been spent than the budget.
    pub fn is_exhausted(&self) -> bool {
        self.spent() > self.budget
    }

    /// Records work at a place that cannot stop. The next [`Self::charge`] notices an overdraft.
    #[inline]
    pub fn count(&self, units: u64) {
        self.spent.set(self.spent().saturating_add(units));
    }

    /// Records work, and fails if the budget is exceeded. An interrupt also takes effect here.
    #[inline]
    pub fn charge(&self, units: u64) -> Result<(), Exhausted> {
        jani_reduce_model::checkpoint();
        self.count(units);
        if self.is_exhausted() { Err(Exhausted) } else { Ok(()) }
    }
}
