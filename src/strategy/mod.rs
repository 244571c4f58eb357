//! The ways to get from a compiled network or net to an explicit model.
//!
//! Each strategy is a value that can be resumed (`interface`). The `portfolio` gives them turns by counted work, and
//! `line_up` says which of them take part for each choice of the user's.

mod compose;
mod explicit;
mod interface;
mod line_up;
mod portfolio;
mod symbolic;

pub use interface::{Account, Built, Problem};
pub use line_up::solve;
