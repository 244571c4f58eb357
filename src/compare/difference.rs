//! How two models differ.

use std::fmt;

use jani_reduce_model::Branch;

use crate::view::Colour;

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
        self.after.iter().zip(1..).try_for_each(|(observation, number)| writeln!(out, "  {number}. {observation}"))?;
        write!(out, "{}.", self.then)
    }
}

/// An initial state after reduction: its labels, and the distribution that stands for it.
pub type Start = (Colour, Vec<Branch>);
