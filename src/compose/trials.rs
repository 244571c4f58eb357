//! Builds and reduces products on trial, in parallel, and remembers how each ended.

use std::sync::Arc;

use indexmap::IndexMap;
use jani_reduce_explore::Parts;
use rayon::prelude::*;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::component::{Component, Rules};
use super::ports::Reduced;
use super::product::{Recipe, product};
use super::shrink::shrink;
use super::wiring::{Joining, Wiring};

/// A product that was built to its end.
#[derive(Clone)]
pub struct Success {
    pub reduced: Arc<Reduced>,
    pub shape: usize,
    /// Before the reduction.
    pub states: usize,
    pub size: usize,
}

enum Trial {
    Ended(Success),
    LargerThan(usize),
}

/// The members' shapes, and how they are joined.
type Key = (Vec<usize>, Recipe);

#[derive(Default)]
pub struct Trials {
    known: IndexMap<Key, Trial, FxBuildHasher>,
    /// The members and products so far that have no colours, and so can have copies.
    plain: Vec<(std::sync::Weak<Reduced>, usize)>,
    shapes: usize,
    /// The states and branches that were built.
    pub work: usize,
    pub peak_states: usize,
}

fn key(joining: &Joining, wiring: &Wiring) -> Key {
    (joining.members.iter().map(|id| wiring.members[id].shape).collect(), joining.recipe.clone())
}

fn is_same(a: &Component, b: &Component) -> bool {
    a.size() == b.size()
        && (&a.initial, &a.graph, &a.paid) == (&b.initial, &b.graph, &b.paid)
        && a.earnings.iter().eq(&b.earnings)
}

impl Trials {
    /// The number of a component's shape.
    pub fn shape_of(&mut self, reduced: &Arc<Reduced>) -> usize {
        let is_plain = matches!(&reduced.component.hues[..], [only] if only.is_blank() && !only.poisoned);
        let twin = |(other, _): &&(std::sync::Weak<Reduced>, usize)| {
            other.upgrade().is_some_and(|it| is_same(&it.component, &reduced.component))
        };
        self.shapes += 1;
        let shape = self.plain.iter().filter(|_| is_plain).find(twin).map_or(self.shapes, |twin| twin.1);
        self.plain.extend(is_plain.then(|| (Arc::downgrade(reduced), shape)));
        shape
    }

    pub fn success(&self, joining: &Joining, wiring: &Wiring) -> Option<&Success> {
        if let Trial::Ended(success) = self.known.get(&key(joining, wiring))? { Some(success) } else { None }
    }

    /// Whether a trial under this cap would tell something new.
    pub fn is_open(&self, joining: &Joining, wiring: &Wiring, cap: usize) -> bool {
        self.known
            .get(&key(joining, wiring))
            .is_none_or(|trial| matches!(trial, Trial::LargerThan(tried) if *tried < cap))
    }

    /// Tries each joining, up to a size.
    pub fn run(&mut self, joinings: &[&Joining], cap: usize, wiring: &Wiring, parts: &Parts, rules: &Rules) {
        let open = joinings.iter().filter(|joining| self.is_open(joining, wiring, cap));
        let open: IndexMap<Key, &Joining, FxBuildHasher> =
            open.map(|&joining| (key(joining, wiring), joining)).collect();
        let attempt = |joining: &&Joining| {
            let members: Vec<&Component> =
                joining.members.iter().map(|id| &wiring.members[id].reduced.component).collect();
            let whole = product(&members, &joining.recipe, parts.palette(), rules, cap)?;
            let (states, size) = (whole.graph.state_count(), whole.size());
            Some((Arc::new(Reduced::new(shrink(whole, rules), joining.recipe.actions.len(), rules)), states, size))
        };
        let results: Vec<_> =
            open.values().copied().collect::<Vec<_>>().par_iter().with_max_len(1).map(attempt).collect();
        for (key, result) in open.into_keys().zip(results) {
            // Reducing takes several times as long as building.
            self.work += result.as_ref().map_or(cap, |result| 4 * result.2);
            let trial = result.map_or(Trial::LargerThan(cap), |(reduced, states, size)| {
                self.peak_states = self.peak_states.max(states);
                Trial::Ended(Success { shape: self.shape_of(&reduced), reduced, states, size })
            });
            self.known.insert(key, trial);
        }
    }

    /// Forgets the trials whose members are gone, unless a copy or another order may yet get to them.
    pub fn forget_stale<'w>(&mut self, wirings: impl Iterator<Item = &'w Wiring>) {
        let mut alive: FxHashSet<usize> =
            wirings.flat_map(|wiring| wiring.members.values()).map(|member| member.shape).collect();
        const SMALL: usize = 1 << 16;
        let plain: FxHashSet<usize> = self.plain.iter().map(|entry| entry.1).collect();
        // A product comes after its members, so one pass finds all that can still be reached.
        self.known.retain(|(shapes, _), trial| {
            let is_alive = shapes.iter().all(|shape| alive.contains(shape));
            if let (true, Trial::Ended(success)) = (is_alive, trial) {
                alive.extend((plain.contains(&success.shape) || success.size <= SMALL).then_some(success.shape));
            }
            is_alive
        });
        self.plain.retain(|entry| entry.0.strong_count() > 0);
    }
}
