//! Builds a network's quotient from its parts, reducing each before it is joined to others.
//!
//! The result is an explicit model that is equivalent to the whole state space, and goes through the usual stages.
//! `docs/theory.md` argues for each rule.

mod assemble;
mod component;
mod composer;
mod leaves;
mod order;
mod ports;
mod product;
mod shrink;
mod trials;
mod tuples;
mod wiring;

pub use composer::{Composer, Progress};
