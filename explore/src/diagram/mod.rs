//! Reduced, ordered, multi-terminal binary decision diagrams.
//!
//! A diagram is a function from states, which are vectors of bits, to *leaves*, which are small integers that mean
//! what the caller wants. A *set* has the leaves 0 and 1. A *relation* also reads the bits of the next state.
//!
//! Operations recur over the bits of a state, never over states. They count their steps, and fail with a [`Halt`] when
//! the budget is spent or the table of nodes is full. All diagrams stay valid then.
//!
//! The multi-terminal diagrams of the crate OxiDD offer arithmetic and if-then-else, state by state, in tables whose
//! capacities are given at the start. They have no sum over variables, and so no product with a matrix. We need that
//! product, relations that skip unchanged bits, and operations that stop after counted work. That is nearly all the code
//! here, so little would be left to take from the crate. We have not compared their speed.

mod apply;
mod cache;
mod closure;
mod handle;
mod inspect;
mod manager;
mod nodes;
mod relation;
#[cfg(test)]
mod tests;

pub use apply::Zero;
pub use closure::Direction;
pub use handle::{Bit, Diagram};
pub use manager::{Halt, Manager, Operation, Scope};
pub use relation::Semiring;
