//! A budget of work. It counts operations, not seconds, so that every run stops at the same point.

use std::cell::Cell;

#[derive(Debug)]
pub struct Exhausted;

/// One unit is about one operation on fractions that fit machine words.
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

    /// Whether this much more work would fit.
    pub fn allows(&self, units: u64) -> bool {
        self.spent().saturating_add(units) <= self.budget
    }

    #[inline]
    pub fn count(&self, units: u64) {
        self.spent.set(self.spent().saturating_add(units));
    }

    #[inline]
    pub fn charge(&self, units: u64) -> Result<(), Exhausted> {
        jani_reduce_model::checkpoint();
        self.count(units);
        if self.allows(0) { Ok(()) } else { Err(Exhausted) }
    }
}
