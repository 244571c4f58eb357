//! File formats and state-space exploration for `jani-reduce`.
//!
//! A [`Source`] is an opened file; it builds the explicit model that a [`Request`] asks for. [`export`] writes a model.
//!
//! This crate is an internal part of `jani-reduce`. Only what that crate exports is a stable interface.

#![forbid(unsafe_code)]

mod aut;
mod constants;
mod dot;
mod drn;
mod eval;
mod explicit;
mod explore;
mod export;
mod file;
mod format;
mod imca;
mod import;
mod jani;
mod limits;
mod net;
mod prism;
mod progress;
mod props;
mod request;
mod source;
mod storm;
mod umb;

pub use constants::{OpenConstant, option_for};
pub use eval::Shape;
pub use export::{ExportOptions, export, output_format};
pub use file::{OutputSet, abandon_outputs};
pub use format::Format;
pub use import::ReadOptions;
pub use limits::{Limits, STACK_BYTES};
pub use progress::PROGRESS_TARGET;
pub use props::parse_expression;
pub use request::{Decided, Request, RewardRequest, Urgency};
pub use source::{Outline, Prepared, Source};
