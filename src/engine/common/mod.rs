//! What the stages share.

pub mod absorption;
pub mod meter;
pub mod moves;
pub mod partition;
pub mod relation;
pub mod scc;
pub mod substitution;
pub mod system;
pub mod value_iteration;
pub mod weight_kind;
