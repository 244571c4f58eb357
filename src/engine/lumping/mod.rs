//! Strong lumping: merges the states that are strongly bisimilar.
//!
//! 1. `initial_partition` groups the states by fingerprints, on which bisimilar states are sure to agree.
//! 2. `stability` compares exact signatures within each of those blocks.
//! 3. `refinement` splits the blocks in which they differ, and follows up the consequences.
//!
//! Fingerprints only separate, and only equal signatures merge.

pub(super) mod by_distance;
pub(super) mod fingerprinter;
pub(super) mod grouping;
pub(super) mod initial_partition;
mod prefetch;
pub(super) mod refinement;
mod signature;
pub(super) mod stability;

use jani_reduce_model::{Graph, Numbers, StateId};

use super::common::substitution::Substitution;
use super::common::system::{SilentLoops, TransitionSystem};
use super::common::weight_kind::WeightKind;
use grouping::SignatureGrouper;
use initial_partition::InitialPartition;

pub use refinement::MIN_LOGGED_STATES;

/// For each state, the first one that is strongly bisimilar to it.
pub fn strong_leaders(graph: &Graph, numbers: &Numbers, weight_kind: WeightKind) -> Vec<StateId> {
    let initial = InitialPartition::by_fingerprints(graph, numbers, weight_kind);
    let mut grouper = SignatureGrouper::new(numbers, weight_kind);
    refinement::refine(graph, numbers, weight_kind, initial, &mut grouper)
}

fn strong_quotient_map(system: &TransitionSystem) -> Substitution {
    let leaders = strong_leaders(&system.graph, &system.numbers, system.weight_kind);
    Substitution::from_map(leaders.into_iter())
}

/// Replaces each state by the first one that is strongly bisimilar to it.
pub fn lump(system: &mut TransitionSystem) {
    let images = strong_quotient_map(system);
    if !images.is_identity() {
        system.substitute(&images, SilentLoops::Keep);
    }
}

/// Lumps, and drops unreachable states and duplicate choices even if no states merge.
pub fn lump_and_tidy(system: &mut TransitionSystem) {
    let images = strong_quotient_map(system);
    if !images.is_identity() || !system.is_tidy() {
        system.substitute(&images, SilentLoops::Keep);
    }
}
