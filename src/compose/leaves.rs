//! Explores and reduces each part alone. The results are the leaves of the tree of joins.
//!
//! Alone, a part may have far more states than it has in the network, or infinitely many. It is then joined to its
//! neighbours, if that is smaller.

use std::collections::{BTreeMap, BTreeSet};

use jani_reduce_explore::{PartLimits, PartVector, Parts};
use jani_reduce_model::{Error, Result, SILENT, Size};
use rayon::prelude::*;

use super::component::{Component, is_port};
use super::ports::ReducedComponent;
use super::reduce::reduce;
use super::semantics::Semantics;
use crate::tuning::ComposeTuning;

#[derive(Default)]
pub struct Leaves {
    /// By part, for those that are explored.
    pub components: BTreeMap<usize, ReducedComponent>,
    /// By part: its size before the reduction.
    pub explored: BTreeMap<usize, Size>,
    /// What pruning found in the parts.
    pub findings: BTreeSet<String>,
    /// Some part has more states than this, unless all are explored.
    pub tried_states: usize,
    pub work: usize,
}

/// A part whose search has failed, alone or with its neighbours.
pub struct PartFailure {
    pub part: usize,
    pub error: Error,
}

/// What all searches of one round have in common.
#[derive(Clone, Copy)]
struct Round<'a> {
    limits: PartLimits,
    semantics: &'a Semantics,
    tuning: &'a ComposeTuning,
}

struct ReducedPart {
    reduced: ReducedComponent,
    explored: Size,
    findings: Vec<String>,
    work: usize,
}

impl Leaves {
    /// The parts that are not explored yet.
    pub fn pending(&self, parts: &Parts) -> Vec<usize> {
        parts.ids().into_iter().filter(|id| !self.components.contains_key(id)).collect()
    }

    /// About the work of the next round, if none of these many parts fits. The first round counts as free.
    pub fn work_of_next_round(&self, pending_count: usize, tuning: &ComposeTuning) -> usize {
        tuning.growth_factor * self.tried_states * tuning.work_per_part_state * pending_count
    }

    /// Tries the pending parts again, up to more states than in the last round.
    pub fn run_round(
        &mut self,
        parts: &mut Parts,
        semantics: &Semantics,
        tuning: &ComposeTuning,
        memory: u64,
    ) -> Result<(), PartFailure> {
        let states = (tuning.growth_factor * self.tried_states).max(tuning.first_part_states);
        let limits = PartLimits { states, memory: (memory as f64 * tuning.part_memory_share) as u64 };
        let round = Round { limits, semantics, tuning };
        if round.is_parallel() {
            self.try_side_by_side(parts, round)?;
        } else {
            self.try_one_by_one(parts, round)?;
        }
        self.tried_states = states;
        Ok(())
    }

    fn try_side_by_side(&mut self, parts: &mut Parts, round: Round) -> Result<(), PartFailure> {
        let pending = self.pending(parts);
        let results: Vec<_> = pending.par_iter().map(|&part| round.explore(parts, &[part])).collect();
        for (part, result) in pending.into_iter().zip(results) {
            if let Some(leaf) = self.account_for(part, result, round)? {
                self.keep(part, leaf);
            }
        }
        for part in self.pending(parts) {
            self.try_with_neighbours(part, parts, round)?;
        }
        Ok(())
    }

    /// Stops at the first part that is too large, alone and with its neighbours.
    fn try_one_by_one(&mut self, parts: &mut Parts, round: Round) -> Result<(), PartFailure> {
        while let Some(&part) = self.pending(parts).first() {
            if let Some(leaf) = self.account_for(part, round.explore(parts, &[part]), round)? {
                self.keep(part, leaf);
            } else if !self.try_with_neighbours(part, parts, round)? {
                break;
            }
        }
        Ok(())
    }

    /// Makes one part of the first neighbourhood of a part that is small enough. Returns whether there is one.
    fn try_with_neighbours(&mut self, part: usize, parts: &mut Parts, round: Round) -> Result<bool, PartFailure> {
        if round.limits.states < round.tuning.max_lone_part_states {
            return Ok(false);
        }
        let part_count = parts.ids().len();
        for neighbourhood in neighbourhoods(part, &parts.vectors(), round.tuning) {
            // A large network as a whole is left to the search, which needs less time and memory for it.
            if neighbourhood.len() == part_count && !round.is_parallel() {
                continue;
            }
            let Some(leaf) = self.account_for(part, round.explore(parts, &neighbourhood), round)? else { continue };
            log::debug!(
                "composition: {} has over {} states alone, and is explored with its neighbours",
                parts.names(part).collect::<Vec<_>>().join(", "),
                round.limits.states
            );
            for old in &neighbourhood {
                self.components.remove(old);
                self.explored.remove(old);
            }
            parts.join(&neighbourhood);
            self.keep(neighbourhood[0], leaf);
            return Ok(true);
        }
        Ok(false)
    }

    /// Counts the work of a search that was made for this part.
    fn account_for(
        &mut self,
        part: usize,
        result: Result<Option<ReducedPart>>,
        round: Round,
    ) -> Result<Option<ReducedPart>, PartFailure> {
        let leaf = result.map_err(|error| PartFailure { part, error })?;
        self.work += match &leaf {
            Some(leaf) => leaf.work,
            None => round.tuning.work_per_part_state * round.limits.states,
        };
        Ok(leaf)
    }

    fn keep(&mut self, part: usize, leaf: ReducedPart) {
        self.findings.extend(leaf.findings);
        self.explored.insert(part, leaf.explored);
        self.components.insert(part, leaf.reduced);
    }
}

impl Round<'_> {
    fn is_parallel(self) -> bool {
        self.limits.states <= self.tuning.max_parallel_part_states
    }

    /// Explores some parts as one, and reduces them. `None` if they have too many states.
    fn explore(self, parts: &Parts, ids: &[usize]) -> Result<Option<ReducedPart>> {
        let Self { limits, semantics, tuning } = self;
        let Some(mut part) = parts.explore(ids, limits)? else { return Ok(None) };
        let explored = part.model.size();
        let findings = std::mem::take(&mut part.findings);
        let ports = part.model.graph.actions().iter().copied().filter(|&action| is_port(action));
        let action_count = ports.max().unwrap_or(SILENT).index() + 1;
        let component = Component::of_part(part, semantics);
        let work = tuning.work_per_part_state * explored.states + component.long_number_work(&semantics.numbers);
        let reduced = ReducedComponent::new(reduce(component, semantics, tuning), action_count, semantics);
        Ok(Some(ReducedPart { reduced, explored, findings, work }))
    }
}

/// All parts of the vectors in which one of these takes part.
fn with_neighbours(set: &BTreeSet<usize>, vectors: &[PartVector]) -> BTreeSet<usize> {
    let touching = vectors.iter().filter(|vector| vector.endpoints.iter().any(|it| set.contains(&it.part)));
    touching.flat_map(|vector| &vector.endpoints).map(|endpoint| endpoint.part).collect()
}

/// The sets of parts to try in place of one, each in ascending order: with a neighbour, with all its neighbours, and then
/// with ever more distant parts.
fn neighbourhoods(id: usize, vectors: &[PartVector], tuning: &ComposeTuning) -> Vec<Vec<usize>> {
    let mut region = with_neighbours(&BTreeSet::from([id]), vectors);
    let neighbours = region.iter().filter(|&&other| other != id).take(tuning.max_neighbour_pairs);
    let mut sets: Vec<BTreeSet<usize>> = neighbours.map(|&other| BTreeSet::from([id, other])).collect();
    while region.len() > 1 && !sets.contains(&region) {
        sets.push(region.clone());
        // The more tries have failed, the further the next one reaches.
        for _ in 0..sets.len() {
            region = with_neighbours(&region, vectors);
        }
    }
    sets.into_iter().map(Vec::from_iter).collect()
}
