//! How two models differ.

use std::fmt;

/// How two models differ.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Difference {
    /// Observations that both models allow, from the start.
    pub after: Vec<String>,
    /// What one of them can do then, and the other cannot.
    pub then: String,
}

impl fmt::Display for Difference {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.after.is_empty() {
            return write!(out, "At the start, {}.", self.then);
        }
        writeln!(out, "After")?;
        for (number, observation) in (1..).zip(&self.after) {
            writeln!(out, "  {number}. {observation}")?;
        }
        write!(out, "{}.", self.then)
    }
}
