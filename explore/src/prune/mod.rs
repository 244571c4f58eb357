//! Finds states that behave alike before they are explored: by symmetry, and by dead variables.
//!
//! `docs/theory.md` has the arguments.

mod advisor;
mod analysis;
mod automorphism;
mod influence;
mod liveness;
mod model_term;
mod relaxation;
mod scalarsets;
mod symmetry;
mod tuning;

pub use advisor::Advisor;
pub use analysis::{Analysis, Explorable, Visibility, dead_variables};
pub use tuning::PruningTuning;
