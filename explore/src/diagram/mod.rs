//! Reduced, ordered, multi-terminal binary decision diagrams.
//!
//! A diagram is a function from states, which are vectors of bits, to *leaves*, which are small integers that mean
//! what the caller wants. A *set* has the leaves 0 and 1. A *relation* also reads the bits of the next state.
//!
//! Operations recur over the bits of a state, never over states. They count their steps, and fail with a [`Halt`] when
//! the budget is spent or the table of nodes is full. All diagrams stay valid then.
//!
//! The crate OxiDD cannot stop an operation after counted work, which taking turns needs. Its multi-terminal diagrams have
//! no sum over variables, and its tables do not grow. Nor is it faster: see `docs/performance.md`.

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
