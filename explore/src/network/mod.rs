//! A network of automata: how it is compiled, and how it moves.

mod compile;
mod declare;
mod dispatch;
mod enabled;
mod fire;
mod initial;
mod inline;
mod moves;
mod nondet;
mod outcomes;
mod parameters;
mod program;
mod sharing;

pub use compile::compile;
pub use declare::{Globals, global_scope};
pub use inline::inline_transient_values;
pub use moves::Moves;
pub use program::{Channel, Destination, Edge, Instance, Participant, Program, UnlistedStart, Vector, Write};
