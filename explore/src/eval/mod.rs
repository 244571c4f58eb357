//! Expressions, compiled once and evaluated per state.
//!
//! [`Compiler`] resolves names, checks types, inlines functions and unrolls arrays. What is left is a [`Node`],
//! which a [`Machine`] evaluates on an array of slots. Every value is an `i64`: a real is the id of its number.

mod compile;
mod decision;
mod fold;
mod formula_table;
mod formulas;
mod machine;
mod node;
mod non_finite;
mod operators;
mod region;
mod substitute;
mod tables;
mod terms;
mod value;

pub use compile::{Compiler, ExprKind};
pub use decision::{Case, Cut, Matches, Tree, decision_tree, disjuncts};
pub use machine::{Language, Machine};
pub use node::{Node, Test, Unary};
pub use region::{Interval, Region};
pub use tables::MIN_TABLE_CASES;
pub use terms::{Head, TermId, Terms};
pub use value::{DEADLOCK_SLOT, INITIAL_SLOT, Slot, Value};
