//! JANI: a reader and explorer for networks of automata, and a writer of flat models.

mod compile;
mod declare;
mod dispatch;
mod expression;
mod fire;
mod initial;
mod json;
mod moves;
mod nondet;
mod number;
mod syntax;
mod write;

pub use syntax::{Network, parse};
pub use write::write;
