//! Timed automata, by digital clocks: time passes in whole units, so a clock is a bounded integer.
//!
//! The result is an ordinary network, which any strategy can build. `docs/theory.md` says which values that keeps.

mod constraints;
mod deadlines;
mod digital;
mod progress;
mod questions;
mod sampling;
mod scale;
mod scope;
mod ticks;
mod values;

pub use deadlines::{Unfolded, can_unfold, unfold_deadlines, without_deadlines};
pub use digital::{DigitalClocks, TimedAutomata};
pub use progress::{refuse_timelock, warn_of_zeno_cycles};
