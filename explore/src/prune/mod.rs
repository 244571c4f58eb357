//! Finds states that behave alike before they are explored: by symmetry, and by dead variables.
//!
//! `docs/theory.md` has the arguments.

mod analysis;
mod automorphism;
mod influence;
mod liveness;
mod model_term;
mod relaxation;
mod restart;
mod scalarsets;
mod symmetry;
mod tuning;

pub use analysis::{Analysis, Explorable, Visibility, dead_variables};
pub use restart::RestartPolicy;
pub use tuning::PruningTuning;
