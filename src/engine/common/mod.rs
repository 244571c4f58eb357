//! What the stages share: the automaton under reduction, substitutions, graph algorithms and exact linear algebra.

pub mod absorption;
pub mod adjacency;
pub mod elimination;
pub mod packing;
pub mod partition;
pub mod relation;
pub mod scc;
pub mod sparse;
pub mod substitution;
pub mod system;
pub mod transition_set;
pub mod value_iteration;
pub mod weight_kind;
