//! Builds a network's quotient from its parts, reducing each before it is joined to others.
//!
//! Each part is explored alone, and becomes a *component* (`leaves`). A *join* replaces a few components by their
//! `product`, which is reduced again (`reduce`). `order` chooses the joins by trying them (`trials`), until one component
//! is left. That is an explicit model which is equivalent to the whole state space, and goes through the usual stages.
//!
//! Invariant: the product of the components has the same traces as the network. `docs/theory.md` argues for each rule.

mod assemble;
mod component;
mod composer;
mod decode;
mod encode;
mod join;
mod leaves;
mod network;
mod order;
mod ports;
mod product;
mod reduce;
mod semantics;
mod trials;
mod tuples;
mod urgency;

pub use composer::{Composer, ComposerStatus};
