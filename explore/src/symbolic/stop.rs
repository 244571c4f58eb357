//! Why a symbolic run has no result yet, or never will.

use jani_reduce_model::Error;
use jani_reduce_model::limits::MEMORY_HINT;

use crate::diagram::Halt;

#[derive(Debug)]
pub enum Stop {
    /// The budget is spent. The run can go on with more.
    Paused,
    /// Diagrams cannot treat this model, for this reason.
    Inapplicable(&'static str),
    /// It has reached a limit.
    Stuck(Error),
}

impl From<Halt> for Stop {
    fn from(halt: Halt) -> Self {
        match halt {
            Halt::Exhausted => Self::Paused,
            Halt::Full => Self::Stuck(Error::limit("the decision diagrams do not fit in memory").hint(MEMORY_HINT)),
        }
    }
}
