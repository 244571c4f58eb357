//! A network of automata: how it is compiled, and how it moves.

mod compile;
mod declare;
mod dispatch;
mod fire;
mod initial;
mod moves;
mod nondet;
mod program;

pub use compile::compile;
pub use declare::{Globals, global_scope};
pub use moves::explore;
