//! Partitions the reachable states into blocks of equivalent ones, and lists the blocks.
//!
//! `layers` settles each state whose successors are settled, in one look. `funnels` settles silent regions that have
//! one way out. `refinement` splits what is left, which lies on cycles or before them. A partition is a diagram whose
//! leaves are blocks.

mod blocks;
mod extract;
mod funnels;
mod graph;
mod layers;
mod lumping;
mod refinement;
mod signatures;

pub use blocks::Merging;
pub use graph::Workspace;
pub use lumping::Lumping;
pub use signatures::Signatures;
