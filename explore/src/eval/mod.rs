//! Expressions, compiled once and evaluated per state.
//!
//! [`Compiler`] resolves names, checks types, inlines functions and unrolls arrays. What is left is a [`Node`],
//! which a [`Machine`] evaluates on an array of slots. Every value is an `i64`: a real is the id of its number.

mod compile;
mod fold;
mod machine;
mod node;
mod operators;
mod substitute;
mod terms;
mod value;

pub use compile::{Compiler, Shape};
pub use machine::Machine;
pub use node::{Node, Test, Unary};
pub use terms::{Head, TermId, Terms};
pub use value::{DEADLOCK_SLOT, INITIAL_SLOT, Slot, Value};
