//! Shrinks probabilistic models by exact weak bisimulation, so that a model checker gives the same answers sooner.
//!
//! Open a file as an [`Input`] or build a [`Model`], then [`reduce`], [`compare`], [`classify`] or [`describe`] it.
//! [`lift`] brings a checker's answer on the result back to the input's states.
//! Warnings and progress go to the `log` crate.
//!
//! ```
//! use jani_reduce::{ModelBuilder, ModelType, Options, Rational, reduce};
//!
//! // 0 --rate 3--> 1, which tosses a coin at once: heads is the goal, tails starts over.
//! let half = Rational::new(1, 2);
//! let mut builder = ModelBuilder::new(ModelType::Ma);
//! builder.initial(0).rate(0, 1, 3.into()).choice(1, None, &[(0, half.clone()), (2, half)]).label("goal", 2);
//!
//! let reduction = reduce(builder.build()?, &Options::default())?;
//! assert_eq!(reduction.model().size().model_type, ModelType::Ctmc);
//! assert_eq!(reduction.model().choices(0)[0].branches, [(1, Rational::new(3, 2))]);
//! assert!(reduction.report().minimal);
//! # Ok::<(), jani_reduce::Error>(())
//! ```

#![deny(unsafe_code)]
#![warn(missing_docs)]

mod build;
mod builder;
mod classify;
#[doc(hidden)]
pub mod cli;
mod compare;
mod compose;
mod describe;
mod engine;
mod input;
mod lift;
mod model;
mod options;
mod reduce;
mod report;
mod runtime;
mod snapshot;
mod spreadsheet;
mod state_map;
mod strategy;
mod timed;
mod tuning;
mod view;

pub use builder::ModelBuilder;
pub use classify::{StateClass, StateKind, classify};
pub use compare::{Comparison, Difference, compare};
pub use describe::{ClassCounts, Description, describe};
pub use input::Input;
pub use jani_reduce_formats::{Checker, Format, ReadOptions};
#[doc(hidden)]
pub use jani_reduce_formats::{Column, Formula, Handover};
pub use jani_reduce_model::{Error, ErrorKind, Interrupt, ModelType, Rational, Result, Size};
pub use lift::{Command, LiftOutputs, Lifted, Row, Values, VariableValue, lift};
pub use model::{Choice, Model};
pub use options::{Equivalence, Options, Strategy, View, WriteOptions};
pub use reduce::{Reduction, reduce};
pub use report::{Definition, Dropped, Report};
#[doc(hidden)]
pub use snapshot::Snapshot;
