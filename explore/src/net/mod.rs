//! The markings of a Petri net.

mod compile;
mod fire;

pub use compile::{compile, scope};
pub use fire::{Effect, FiringRule, FiringRules, UNLIMITED};
