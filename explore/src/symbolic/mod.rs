//! Holds a state space in decision diagrams, and lists only its quotient.
//!
//! `encode` turns a network or a net into relations, `reach` finds its states, and `quotient` partitions those and
//! lists the blocks. `run` takes these steps in turn. `docs/theory.md` has the arguments.

mod encode;
mod measures;
mod quotient;
mod reach;
mod run;
mod stop;
mod sweeps;
mod system;
mod tuning;
mod witness;

pub use encode::Subject;
pub use quotient::Merging;
pub use run::{Lumped, SymbolicRun};
pub use stop::Stop;
pub use tuning::SymbolicTuning;
