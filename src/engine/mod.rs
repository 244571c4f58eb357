//! Bisimulation on probabilistic automata. Nothing here knows a format, a label or a reward.
//!
//! The stages run in this order, which `stages` fixes:
//! 1. `lumping` merges strongly bisimilar states;
//! 2. `quick` removes the states that can be seen to vanish without solving anything;
//! 3. `exact` decides the rest, and hands its linear programmes to `lp`.
//!
//! `common` has what they share. `docs/theory.md` has the arguments that the modules refer to.

mod common;
mod draws;
mod exact;
mod lp;
mod lumping;
mod quick;
mod stages;
#[cfg(test)]
mod twins;

pub use common::relation::Relation;
pub use common::system::TransitionSystem;
pub use common::weight_kind::WeightKind;
pub use exact::{Vanishing, WeakTransitions, max_trace_probabilities, vanishing_representations};
pub use quick::end_components::maximal_end_components;
