//! Bisimulation on probabilistic automata. Nothing here knows a format, a label or a reward.
//!
//! `docs/theory.md` has the arguments that the modules refer to.

mod absorb;
mod branching;
mod components;
mod end_components;
mod estimate;
mod exact;
mod fingerprint;
mod lp;
mod lump;
mod meter;
mod moves;
mod partition;
mod printer;
mod quick;
mod relation;
mod signature;
mod stability;
mod stages;
mod substitution;
mod sweep;
mod system;
#[cfg(test)]
mod twins;
mod vanishing;

pub use end_components::maximal_end_components;
pub use exact::{WeakTransitions, greatest_probabilities};
pub use meter::Meter;
pub use relation::Relation;
pub use signature::Weights;
pub use system::System;
pub use vanishing::{Vanishing, vanishing_representations};
