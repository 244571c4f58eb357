//! Compiles networks and nets, and searches their state spaces, for `jani-reduce`.
//!
//! This crate is an internal part of `jani-reduce`. Only what that crate exports is a stable interface.

#![forbid(unsafe_code)]

mod eval;
mod explicit;
mod net;
mod network;
mod prepared;
mod request;
mod search;

pub use eval::Shape;
pub use prepared::Prepared;
pub use request::{Decided, Request, RewardRequest, Urgency};
