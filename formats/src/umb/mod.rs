//! UMB, the Unified Markov Binary format, version 1: arrays in a tar archive, described by `index.json`.

mod arrays;
mod read;
mod valuations;
mod write;

use jani_reduce_model::ModelType;

pub use read::read;
pub use write::write;

/// Each model type with its notion of time and its number of players.
const TYPES: [(ModelType, &str, u64); 4] = [
    (ModelType::Dtmc, "discrete", 0),
    (ModelType::Mdp, "discrete", 1),
    (ModelType::Ctmc, "stochastic", 0),
    (ModelType::Ma, "urgent-stochastic", 1),
];
