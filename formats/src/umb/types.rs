//! How UMB tells the types of model.

use jani_reduce_model::ModelType;

/// Each model type with its notion of time and its number of players.
pub const TYPES: [(ModelType, &str, u64); 4] = [
    (ModelType::Dtmc, "discrete", 0),
    (ModelType::Mdp, "discrete", 1),
    (ModelType::Ctmc, "stochastic", 0),
    (ModelType::Ma, "urgent-stochastic", 1),
];
