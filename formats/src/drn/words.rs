//! The words that DRN reserves.

use jani_reduce_model::ModelType;

/// The name of a choice without a name.
pub const UNNAMED: &str = "__NOLABEL__";

pub const TYPES: [(ModelType, &str); 4] = [
    (ModelType::Dtmc, "DTMC"),
    (ModelType::Ctmc, "CTMC"),
    (ModelType::Mdp, "MDP"),
    (ModelType::Ma, "Markov Automaton"),
];
