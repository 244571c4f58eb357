//! Turns a compiled network or net into diagrams.
//!
//! Each expression is evaluated for all states at once, by the machine that the search uses. What would be an error in
//! a state is noted as a set of states, since it counts only if one of them is reached.

mod evaluator;
mod footprint;
mod initial;
mod lanes;
mod layout;
mod net;
mod network;
mod observer;
mod order;
mod relations;
mod resets;
mod subject;
mod tokens;
mod writes;

pub use layout::Layout;
pub use subject::Subject;
