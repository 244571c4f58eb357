//! The exact stage: decides weak and naïve weak bisimilarity, and computes the normal form.
//!
//! It departs from the paper's Algorithm 1, which tries exponentially many schedulers, and keeps its main theorem:
//! weak bisimilarity is naïve weak bisimilarity once the nn-vanishing states are eliminated.
//!
//! *Tests* (`refine`) are values on which equivalent distributions agree; they only ever separate. The *transfer
//! conditions* (`conditions`) confirm that what is left together is a bisimulation; only they can merge. A violated
//! condition yields a test that separates something new, so the two take turns (`quotient`) at most as often as there
//! are states and transitions. Tests are `stopping` problems, and conditions are `flow` problems.

mod conditions;
mod flow;
mod normal_form;
mod quotient;
mod refine;
mod stopping;
mod traces;
mod vanishing;

pub use flow::WeakTransitions;
pub use normal_form::drop_redundant_transitions;
pub use quotient::quotient;
pub use traces::max_trace_probabilities;
pub use vanishing::{Vanishing, vanishing_representations};
