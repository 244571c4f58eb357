//! UMB, the Unified Markov Binary format, version 1: arrays in a tar archive, described by `index.json`.

mod arrays;
mod doubles;
mod read;
mod types;
mod valuations;
mod write;

pub use read::read;
pub use write::write;
