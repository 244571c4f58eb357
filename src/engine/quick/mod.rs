//! The quick passes.

pub mod branching;
pub mod end_components;
pub mod rounds;
