//! File formats for `jani-reduce`: bytes to plain data, and back.
//!
//! [`open`] reads a file. [`export`] writes a model.
//!
//! This crate is an internal part of `jani-reduce`. Only what that crate exports is a stable interface.

#![forbid(unsafe_code)]

mod aut;
mod caveats;
mod checker;
mod constants;
mod dot;
mod drn;
mod explicit;
mod export;
mod file;
mod fit;
mod format;
mod handover;
mod imca;
mod import;
mod jani;
mod language;
mod net;
mod prism;
mod props;
mod range;
mod reader;
mod rename;
mod source;
mod spelling;
mod state_numbers;
mod storm;
mod umb;
mod variables;

pub use checker::{Checker, obstacle_before_reducing};
pub use export::{ExportOptions, Exported, export, output_format, sole_reader};
pub use file::{OutputSet, abandon_outputs, property_file_beside, read_text};
pub use format::Format;
pub use handover::{Column, Formula, Handover};
pub use import::ReadOptions;
pub use props::parse_expression;
pub use rename::substitute_name;
pub use source::{add_properties, from_bytes, open};
