//! DRN, Storm's direct encoding.

mod read;
mod write;

use jani_reduce_model::ModelType;

pub use read::read;
pub use write::{is_action, is_label, is_reward, write};

/// The name of a choice without a name.
const UNNAMED: &str = "__NOLABEL__";

const TYPES: [(ModelType, &str); 4] = [
    (ModelType::Dtmc, "DTMC"),
    (ModelType::Ctmc, "CTMC"),
    (ModelType::Mdp, "MDP"),
    (ModelType::Ma, "Markov Automaton"),
];
