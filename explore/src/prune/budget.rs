//! A limit on the work of an analysis. It counts operations, so that every run stops at the same point.

use std::cell::Cell;

pub struct Budget(Cell<Option<usize>>);

impl Budget {
    pub fn new(units: usize) -> Self {
        Self(Cell::new(Some(units)))
    }

    /// `None` if there is not that much left, now and from now on.
    pub fn spend(&self, units: usize) -> Option<()> {
        self.0.set(self.0.get().and_then(|left| left.checked_sub(units)));
        self.0.get().map(drop)
    }

    pub fn is_spent(&self) -> bool {
        self.0.get().is_none()
    }
}
