//! Explores and reduces each part alone. The results are the leaves of the tree of joins.
//!
//! Alone, a part may have far more states than it has in the network, or infinitely many. It is then joined to its
//! neighbours, if that is smaller.

use std::collections::{BTreeMap, BTreeSet};

use jani_reduce_explore::{PartVector, Parts, Prune};
use jani_reduce_model::{Result, SILENT, Size};
use rayon::prelude::*;

use super::component::{Component, is_port};
use super::ports::ReducedComponent;
use super::reduce::reduce;
use super::semantics::Semantics;
use super::tuning::ComposeTuning;

#[derive(Default)]
pub struct Leaves {
    /// By part, for those that are explored.
    pub components: BTreeMap<usize, ReducedComponent>,
    /// By part: its size before the reduction.
    pub explored: BTreeMap<usize, Size>,
    /// What pruning found in the parts.
    pub findings: BTreeSet<String>,
    /// The parts that are not explored have more states than this.
    pub tried_states: usize,
    pub work: usize,
}

struct Leaf {
    reduced: ReducedComponent,
    explored: Size,
    findings: Vec<String>,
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
    pub fn run_round(&mut self, parts: &mut Parts, semantics: &Semantics, tuning: &ComposeTuning) -> Result<()> {
        let max_states = (tuning.growth_factor * self.tried_states).max(tuning.first_part_states);
        let pending = self.pending(parts);
        let results: Vec<_> =
            pending.par_iter().map(|&id| explore_leaf(parts, &[id], max_states, semantics, tuning)).collect();
        for (id, result) in pending.into_iter().zip(results) {
            match result? {
                Some(leaf) => self.keep(id, leaf, tuning),
                None => self.work += tuning.work_per_part_state * max_states,
            }
        }
        self.tried_states = max_states;
        if max_states >= tuning.max_lone_part_states {
            for id in self.pending(parts) {
                self.try_with_neighbours(id, parts, semantics, tuning)?;
            }
        }
        Ok(())
    }

    /// Makes one part of the first neighbourhood of a part that has at most as many states as were tried.
    fn try_with_neighbours(
        &mut self,
        id: usize,
        parts: &mut Parts,
        semantics: &Semantics,
        tuning: &ComposeTuning,
    ) -> Result<()> {
        let max_states = self.tried_states;
        for neighbourhood in neighbourhoods(id, &parts.vectors(), tuning) {
            let Some(leaf) = explore_leaf(parts, &neighbourhood, max_states, semantics, tuning)? else {
                self.work += tuning.work_per_part_state * max_states;
                continue;
            };
            log::debug!(
                "composition: {} has over {max_states} states alone, and is explored with its neighbours",
                parts.names(id).collect::<Vec<_>>().join(", ")
            );
            for old in &neighbourhood {
                self.components.remove(old);
                self.explored.remove(old);
            }
            parts.join(&neighbourhood);
            self.keep(neighbourhood[0], leaf, tuning);
            break;
        }
        Ok(())
    }

    fn keep(&mut self, id: usize, leaf: Leaf, tuning: &ComposeTuning) {
        self.work += tuning.work_per_part_state * leaf.explored.states;
        self.findings.extend(leaf.findings);
        self.explored.insert(id, leaf.explored);
        self.components.insert(id, leaf.reduced);
    }
}

/// Explores some parts as one, and reduces them. `None` if they have more than about `max_states` states.
fn explore_leaf(
    parts: &Parts,
    ids: &[usize],
    max_states: usize,
    semantics: &Semantics,
    tuning: &ComposeTuning,
) -> Result<Option<Leaf>> {
    let Some(mut part) = parts.explore(ids, max_states, Prune::IfItHelps)? else { return Ok(None) };
    let explored = part.model.size();
    let findings = std::mem::take(&mut part.findings);
    let ports = part.model.graph.actions().iter().copied().filter(|&action| is_port(action));
    let action_count = ports.max().unwrap_or(SILENT).index() + 1;
    let component = reduce(Component::of_part(part, semantics), semantics, tuning);
    Ok(Some(Leaf { reduced: ReducedComponent::new(component, action_count, semantics), explored, findings }))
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
