//! Partitions the reachable states into blocks of equivalent ones, and lists the blocks.
//!
//! `layers` settles each state whose successors are settled, in one look. `funnels` settles silent regions that have at most
//! one way out, and `forks` those that have two. `refinement` splits what is left, which lies on cycles or before them.
//! A partition is a diagram whose leaves are blocks.

mod blocks;
mod extract;
mod forks;
mod funnels;
mod graph;
mod layers;
mod lumping;
mod odds;
mod refinement;
mod searches;
mod signatures;

pub use blocks::Merging;
pub use graph::Workspace;
pub use lumping::Lumping;
pub use signatures::Signatures;
