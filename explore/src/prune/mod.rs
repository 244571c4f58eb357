//! Finds states that behave alike before they are explored: by symmetry, and by dead variables.
//!
//! `docs/theory.md` has the arguments.

mod analysis;
mod automorphism;
mod budget;
mod liveness;
mod names;
mod relaxation;
mod shape;
mod symmetry;

pub use analysis::{Sight, of_net, of_network};
pub use budget::Budget;
