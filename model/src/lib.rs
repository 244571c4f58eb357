//! Exact numbers, explicit models and properties for `jani-reduce`.
//!
//! This crate is an internal part of `jani-reduce`. Only what that crate exports is a stable interface.

#![forbid(unsafe_code)]

mod decimal;
mod draft;
mod error;
mod expr;
mod gcd;
mod graph;
mod lists;
mod model;
mod names;
mod numbers;
mod query;
mod rational;
mod reward;
mod valuations;

pub use decimal::{MAX_DIGITS, MAX_EXPONENT, format_double, parse_exact, parse_rounded, snap_double};
pub use draft::{Draft, SumCheck};
pub use error::{Context, Error, ErrorKind, Result};
pub use expr::{Binder, Expr, Op};
pub use graph::{ActionId, Branch, Graph, RATE, SILENT, StateId, merge_branches};
pub use lists::Lists;
pub use model::{DEADLOCK, INIT, Label, Model, ModelType, Size};
pub use names::{UniqueNames, unknown_name};
pub use numbers::{Num, Numbers};
pub use query::{Accumulate, Bound, Filter, Gain, Limit, Measure, Optimum, Property, Query, Temporal};
pub use rational::Rational;
pub use reward::Reward;
pub use valuations::{Domain, Field, Layout, Valuations, Variable};
