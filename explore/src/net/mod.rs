//! The markings of a Petri net.

mod compile;
mod fire;

pub use compile::{explore, scope};
