//! One update of *fingerprints*: numbers on which strongly bisimilar states are sure to agree.
//!
//! A state's next fingerprint mixes its old one with, per transition, the action and the mean of the targets'
//! fingerprints. The mean is taken modulo a prime, so it is exact and needs no fractions.
//!
//! Invariant: if bisimilar states agree on the old fingerprints, they agree on the new ones. An update takes constant
//! time per branch, and sorts nothing.

use jani_reduce_model::{ActionId, Branch, Graph, Num, Numbers, StateId};
use rayon::prelude::*;

use crate::engine::common::packing::{high_half, low_half, pack};
use crate::engine::common::weight_kind::WeightKind;

const PRIME_BITS: u32 = 31;
/// A Mersenne prime, so that a shift and an addition reduce a product.
const PRIME: u64 = (1 << PRIME_BITS) - 1;
/// Fingerprints have so many bits, which keeps them below the prime.
const FINGERPRINT_BITS: u32 = 30;
/// The states that a thread takes at a time: enough to repay handing them over.
const SLICE_STATES: usize = 1 << 13;
/// The states of one *run*, whose partial results fit a core's first cache.
const RUN_STATES: usize = 1 << 8;

/// Computes each state's next fingerprint from those of its successors.
pub struct Fingerprinter<'a> {
    pub graph: &'a Graph,
    weight_kind: WeightKind,
    /// By the id of a weight: its residue modulo the prime.
    residues: Vec<u32>,
}

/// A set of transitions, by the least and the greatest of their hashes. Those do not depend on order or repeats.
#[derive(Clone, Copy)]
struct MinMaxHash {
    min: u32,
    max: u32,
}

impl MinMaxHash {
    const EMPTY: Self = Self { min: u32::MAX, max: 0 };

    /// Adds a transition. `mean` is congruent to the mean of its targets' fingerprints.
    #[inline]
    fn with_transition(self, action: ActionId, mean: u64) -> Self {
        let hash = low_half(mix(pack(action.0, (mean % PRIME) as u32)));
        Self { min: self.min.min(hash), max: self.max.max(hash) }
    }

    /// `EMPTY` if `mask` is all ones, and unchanged if it is zero. It takes no jump.
    #[inline]
    fn cleared_by(self, mask: u32) -> Self {
        Self { min: self.min | mask, max: self.max & !mask }
    }

    /// The next fingerprint of a state with these transitions.
    #[inline]
    fn fingerprint(self, old: u32) -> u32 {
        let hash = mix(pack(self.min, self.max.wrapping_add(old)));
        high_half(hash) >> (u32::BITS - FINGERPRINT_BITS)
    }
}

/// A hash by folded multiplication. The constants are the first digits of π and of the golden ratio.
#[inline]
fn mix(value: u64) -> u64 {
    let product = u128::from(value ^ 0x243f_6a88_85a3_08d3) * 0x9e37_79b9_7f4a_7c15;
    product as u64 ^ (product >> 64) as u64
}

/// The partial results of a run of states.
#[derive(Default)]
struct RunBuffers {
    /// Before each branch, the sum of the terms of all earlier branches.
    prefix_sums: Vec<u64>,
    /// By choice: all ones if it is the first of its state, and otherwise zero.
    first_choice_masks: Vec<u32>,
    /// `EMPTY`, and then by choice: the hash of its state's transitions up to that one.
    prefix_hashes: Vec<MinMaxHash>,
}

impl<'a> Fingerprinter<'a> {
    /// `None` if a denominator is a multiple of the prime.
    pub fn new(graph: &'a Graph, numbers: &Numbers, weight_kind: WeightKind) -> Option<Self> {
        let weights = graph.all_branches().iter().map(|branch| branch.weight);
        let residues = Num::tabulate(weights, |weight| numbers[weight].modulo(PRIME as u32).ok_or(())).ok()?;
        Some(Self { graph, weight_kind, residues })
    }

    /// Congruent to the branch's weight times `value`, and below 2^33.
    #[inline]
    fn term(&self, branch: &Branch, value: u64) -> u64 {
        let product = u64::from(self.residues[branch.weight.0 as usize]) * value;
        (product & PRIME) + (product >> PRIME_BITS)
    }

    /// The next fingerprint of one state.
    #[inline]
    pub fn next(&self, state: StateId, old: &[u32]) -> u32 {
        // A rate counts by the difference between its target and its source, so one within a class counts for nothing.
        let offset = if self.weight_kind == WeightKind::Rates { PRIME - u64::from(old[state]) } else { 0 };
        let mut hash = MinMaxHash::EMPTY;
        for (action, branches) in self.graph.transitions(state) {
            let mean = branches.iter().map(|branch| self.term(branch, u64::from(old[branch.target]) + offset)).sum();
            hash = hash.with_transition(action, mean);
        }
        hash.fingerprint(old[state])
    }

    /// Updates all states at once, so that the fingerprints look one step further.
    pub fn update_all(&self, fingerprints: &mut Vec<u32>, scratch: &mut Vec<u32>) {
        scratch.resize(fingerprints.len(), 0);
        let slices = scratch.par_chunks_mut(SLICE_STATES).enumerate();
        slices.for_each_init(RunBuffers::default, |buffers, (index, slice)| {
            for (first_state, new) in (index * SLICE_STATES..).step_by(RUN_STATES).zip(slice.chunks_mut(RUN_STATES)) {
                match self.weight_kind {
                    WeightKind::Probabilities => self.update_run(first_state, fingerprints, new, buffers),
                    WeightKind::Rates => {
                        for (state, new) in (first_state..).zip(new) {
                            *new = self.next(StateId::at(state), fingerprints);
                        }
                    }
                }
            }
        });
        std::mem::swap(fingerprints, scratch);
    }

    /// [`Self::next`] for consecutive states, in a flat loop each over branches, choices and states. A processor
    /// mispredicts the ends of nested loops.
    fn update_run(&self, first_state: usize, old: &[u32], new: &mut [u32], buffers: &mut RunBuffers) {
        let RunBuffers { prefix_sums, first_choice_masks, prefix_hashes } = buffers;
        let choice_bounds = &self.graph.choice_bounds()[first_state..=first_state + new.len()];
        let first_choice = choice_bounds[0];
        let branch_bounds = &self.graph.branch_bounds()[first_choice as usize..=choice_bounds[new.len()] as usize];
        let first_branch = branch_bounds[0];
        let end_branch = branch_bounds[branch_bounds.len() - 1];
        let branches = &self.graph.all_branches()[first_branch as usize..end_branch as usize];
        let actions = &self.graph.actions()[first_choice as usize..];

        // `extend` checks the capacity once, where `push` would for each item.
        let mut sum = 0u64;
        prefix_sums.clear();
        prefix_sums.push(sum);
        prefix_sums.extend(branches.iter().map(|branch| {
            sum += self.term(branch, old[branch.target].into());
            sum
        }));

        first_choice_masks.clear();
        first_choice_masks.resize(branch_bounds.len(), 0);
        for &choice in choice_bounds {
            first_choice_masks[(choice - first_choice) as usize] = u32::MAX;
        }
        let sum_before = |branch: u32| prefix_sums[(branch - first_branch) as usize];
        let branch_ranges = branch_bounds.iter().zip(&branch_bounds[1..]);
        let choices = branch_ranges.zip(actions.iter().zip(first_choice_masks.iter()));
        let mut hash = MinMaxHash::EMPTY;
        prefix_hashes.clear();
        prefix_hashes.push(hash);
        prefix_hashes.extend(choices.map(|((&start, &end), (&action, &mask))| {
            let mean = sum_before(end) - sum_before(start);
            hash = hash.cleared_by(mask).with_transition(action, mean);
            hash
        }));

        let choice_ranges = choice_bounds.iter().zip(&choice_bounds[1..]);
        for ((new, &old), (&start, &end)) in new.iter_mut().zip(&old[first_state..]).zip(choice_ranges) {
            let is_deadlock = start == end;
            let after_last_choice = if is_deadlock { 0 } else { (end - first_choice) as usize };
            *new = prefix_hashes[after_last_choice].fingerprint(old);
        }
    }
}
