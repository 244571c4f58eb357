//! Strong lumping.

pub mod backward_search;
pub mod fingerprinter;
pub mod initial_partition;
pub mod refinement;
pub mod signature;
pub mod stability;
