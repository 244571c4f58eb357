//! One step of fingerprinting. A state's next number mixes its old one with, per transition, the mean of its targets'
//! numbers, taken modulo a prime so that it is exact. If bisimilar states agree on the old numbers, they agree on the new.

use jani_reduce_model::{ActionId, Branch, Graph, Num, Numbers, StateId};
use rayon::prelude::*;

use crate::engine::common::weight_kind::WeightKind;

const PRIME: u64 = (1 << 31) - 1;
/// The states that a thread takes at a time, and those whose partial results fit its first cache.
const SLICE: usize = 1 << 13;
const RUN: usize = 1 << 8;

pub struct Printer<'a> {
    pub graph: &'a Graph,
    weights: WeightKind,
    /// Each weight modulo the prime, by its id.
    residues: Vec<u32>,
}

/// A set of transitions, by the least and the greatest of their hashes. Those do not care about order or repeats.
#[derive(Clone, Copy)]
struct Extremes(u32, u32);

impl Extremes {
    const NONE: Self = Self(u32::MAX, 0);

    #[inline]
    fn with(self, action: ActionId, sum: u64) -> Self {
        let hash = mix(u64::from(action.0) << 32 | (sum % PRIME)) as u32;
        Self(self.0.min(hash), self.1.max(hash))
    }

    /// All numbers have 30 bits, so they lie below the prime.
    #[inline]
    fn number(self, old: u32) -> u32 {
        (mix(u64::from(self.0) << 32 | u64::from(self.1.wrapping_add(old))) >> 34) as u32
    }
}

#[inline]
fn mix(value: u64) -> u64 {
    let product = u128::from(value ^ 0x243f_6a88_85a3_08d3) * 0x9e37_79b9_7f4a_7c15;
    product as u64 ^ (product >> 64) as u64
}

/// The partial results of a run of states.
#[derive(Default)]
struct Partial {
    /// Before each branch, the sum of all terms so far.
    sums: Vec<u64>,
    /// By choice: all ones if it is the first of its state.
    firsts: Vec<u32>,
    /// Before each choice, the extremes of the state so far.
    extremes: Vec<Extremes>,
}

impl<'a> Printer<'a> {
    /// `None` if a denominator is a multiple of the prime.
    pub fn new(graph: &'a Graph, numbers: &Numbers, weights: WeightKind) -> Option<Self> {
        let ids = graph.all_branches().iter().map(|branch| branch.weight);
        let residues = Num::tabulate(ids, |id| numbers[id].modulo(PRIME as u32).ok_or(())).ok()?;
        Some(Self { graph, weights, residues })
    }

    /// Congruent to the weight times the value, and below 2^33.
    #[inline]
    fn term(&self, branch: &Branch, value: u64) -> u64 {
        let product = u64::from(self.residues[branch.weight.0 as usize]) * value;
        (product & PRIME) + (product >> 31)
    }

    #[inline]
    pub fn next(&self, state: StateId, old: &[u32]) -> u32 {
        // Rates count by the difference that they make, so those within a class count for nothing.
        let offset = if self.weights == WeightKind::Rates { PRIME - u64::from(old[state]) } else { 0 };
        let add = |extremes: Extremes, (action, row): (ActionId, &[Branch])| {
            extremes.with(action, row.iter().map(|it| self.term(it, u64::from(old[it.target]) + offset)).sum())
        };
        self.graph.transitions(state).fold(Extremes::NONE, add).number(old[state])
    }

    /// Renews all states at once.
    pub fn pass(&self, values: &mut Vec<u32>, spare: &mut Vec<u32>) {
        spare.resize(values.len(), 0);
        spare.par_chunks_mut(SLICE).enumerate().for_each_init(Partial::default, |partial, (slice, new)| {
            for (new, first) in new.chunks_mut(RUN).zip((slice * SLICE..).step_by(RUN)) {
                match self.weights {
                    WeightKind::Probabilities => self.next_in_a_row(first, values, new, partial),
                    WeightKind::Rates => {
                        new.iter_mut().zip(first..).for_each(|(new, at)| *new = self.next(StateId::at(at), values))
                    }
                }
            }
        });
        std::mem::swap(values, spare);
    }

    /// [`Self::next`] for consecutive states, in three flat loops. A processor mispredicts the ends of nested ones.
    fn next_in_a_row(
        &self,
        first: usize,
        old: &[u32],
        new: &mut [u32],
        Partial { sums, firsts, extremes }: &mut Partial,
    ) {
        let states = &self.graph.choice_bounds()[first..=first + new.len()];
        let choices = &self.graph.branch_bounds()[states[0] as usize..=states[new.len()] as usize];
        let branches = &self.graph.all_branches()[choices[0] as usize..choices[choices.len() - 1] as usize];

        let mut sum = 0u64;
        sums.clear();
        sums.push(0);
        sums.extend(branches.iter().map(|it| {
            sum += self.term(it, old[it.target].into());
            sum
        }));

        firsts.clear();
        firsts.resize(choices.len(), 0);
        states.iter().for_each(|&choice| firsts[(choice - states[0]) as usize] = u32::MAX);
        let (mut so_far, actions) = (Extremes::NONE, &self.graph.actions()[states[0] as usize..]);
        let before = |branch: u32| sums[(branch - choices[0]) as usize];
        extremes.clear();
        extremes.push(so_far);
        extremes.extend(choices.iter().zip(&choices[1..]).zip(actions.iter().zip(&*firsts)).map(
            |((&start, &end), (&action, &reset))| {
                so_far = Extremes(so_far.0 | reset, so_far.1 & !reset).with(action, before(end) - before(start));
                so_far
            },
        ));

        for ((new, &old), (&start, &end)) in new.iter_mut().zip(&old[first..]).zip(states.iter().zip(&states[1..])) {
            *new = extremes[if start == end { 0 } else { (end - states[0]) as usize }].number(old);
        }
    }
}
