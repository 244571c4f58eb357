//! Compiles networks and nets, and searches their state spaces, for `jani-reduce`.
//!
//! This crate is an internal part of `jani-reduce`. Only what that crate exports is a stable interface.

#![forbid(unsafe_code)]

mod compiled;
mod diagram;
mod eval;
mod explicit;
mod exploration;
mod net;
mod network;
mod parts;
mod prepared;
mod prune;
mod request;
mod revisit;
mod search;
mod symbolic;

pub use compiled::{Compiled, ImplicitModel};
pub use eval::ExprKind;
pub use exploration::{Exploration, Explored, Pace, Prune};
pub use parts::{ColourTable, Endpoint, ExploredPart, Observed, PartLimits, PartVector, Parts, Residual};
pub use prepared::{Constants, Prepared};
pub use prune::PruningTuning;
pub use request::{Decided, Request, RewardRequest, Urgency};
pub use revisit::{Participant, Participants, Revisitor};
pub use search::{Followed, StateChoices, Verdict, WORK_PER_STATE};
pub use symbolic::{Lumped, Merging, Stop, SymbolicRun, SymbolicTuning};
