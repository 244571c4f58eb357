//! Exact numbers, networks, nets, explicit models and properties for `jani-reduce`.
//!
//! This crate is an internal part of `jani-reduce`. Only what that crate exports is a stable interface.

#![forbid(unsafe_code)]

mod analytic;
mod decimal;
mod disjoint_sets;
mod draft;
mod error;
mod expr;
mod gcd;
mod graph;
mod ids;
mod label;
pub mod limits;
mod lists;
pub mod memory;
mod meter;
mod model;
mod model_type;
mod multi_action;
mod names;
mod net;
pub mod network;
mod numbers;
mod op;
mod pipeline;
mod progress;
mod property;
mod query;
mod rational;
mod reward;
mod source;
mod types;
mod valuations;

pub use analytic::Analytic;
pub use decimal::{MAX_DIGITS, MAX_EXPONENT, format_double, parse_exact, parse_rounded, snap_double};
pub use disjoint_sets::DisjointSets;
pub use draft::{Draft, SumCheck};
pub use error::{Context, Error, ErrorKind, Result};
pub use expr::{Bound, Expr, Gain, Limit, Measure, Query};
pub use gcd::gcd_word;
pub use graph::{Branch, Graph, RATE, SILENT, merge_branches};
pub use ids::{ActionId, Id, StateId};
pub use label::Label;
pub use limits::Limits;
pub use lists::Lists;
pub use memory::STACK_BYTES;
pub use meter::{Exhausted, Meter};
pub use model::{DEADLOCK, INIT, Model, Size};
pub use model_type::ModelType;
pub use multi_action::{action_parts, multi_action, split_outside_brackets};
pub use names::{UniqueNames, unknown_name};
pub use net::{ArcKind, Net, Place, PlaceArc, Transition};
pub use numbers::{Num, Numbers};
pub use op::{Binder, Op};
pub use pipeline::in_slices;
pub use progress::{Interrupt, Interrupted, PROGRESS_TARGET, checkpoint};
pub use property::{Property, Provenance};
pub use query::{Accumulate, Filter, Optimum, Temporal};
pub use rational::Rational;
pub use reward::Reward;
pub use source::{Body, Outline, Source};
pub use types::{OpenConstant, Type, option_for};
pub use valuations::{Domain, Field, Layout, Valuations, Variable};
