//! Builds and reduces products on trial, in parallel, and remembers how each trial ended.

use std::sync::{Arc, Weak};

use indexmap::IndexMap;
use jani_reduce_explore::Parts;
use rayon::prelude::*;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::component::Component;
use super::join::Join;
use super::network::{ComponentNetwork, CopyClass};
use super::ports::ReducedComponent;
use super::product::{Synchronisation, product};
use super::reduce::reduce;
use super::semantics::Semantics;
use crate::tuning::ComposeTuning;

/// What a trial needs besides its operands.
#[derive(Clone, Copy)]
pub struct TrialSetup<'a> {
    pub parts: &'a Parts<'a>,
    pub semantics: &'a Semantics,
    pub tuning: &'a ComposeTuning,
}

/// A product that was built to its end, and reduced.
#[derive(Clone)]
pub struct ReducedProduct {
    pub reduced: Arc<ReducedComponent>,
    pub class: CopyClass,
    pub states_before: usize,
    pub size_before: usize,
}

enum Trial {
    Finished(ReducedProduct),
    /// The product is larger than this size.
    LargerThan(usize),
}

/// All that a product depends on: the classes of its operands, and how they are joined.
type TrialKey = (Vec<CopyClass>, Synchronisation);

#[derive(Default)]
pub struct Trials {
    /// In the order of their first try.
    known: IndexMap<TrialKey, Trial, FxBuildHasher>,
    /// The components so far of which nothing is observed. Only those can have copies.
    unobserved: Vec<(Weak<ReducedComponent>, CopyClass)>,
    class_count: usize,
    pub work: usize,
    /// The states of the largest product that was finished.
    pub peak_states: usize,
}

fn key(join: &Join, network: &ComponentNetwork) -> TrialKey {
    let classes = join.operands.iter().map(|id| network.members[id].class).collect();
    (classes, join.synchronisation.clone())
}

fn is_unobserved(component: &Component) -> bool {
    matches!(&component.residuals[..], [only] if only.is_unobserved() && !only.poisoned)
}

/// For components of which nothing is observed.
fn are_copies(a: &Component, b: &Component) -> bool {
    a.size() == b.size() && a.initial == b.initial && a.graph == b.graph && a.paid == b.paid && a.earnings == b.earnings
}

/// What one trial has given.
struct Attempt {
    work: usize,
    /// The reduced product, with its states and its size before the reduction; `None` if that size is above the cap.
    finished: Option<(ReducedComponent, usize, usize)>,
}

fn attempt(join: &Join, network: &ComponentNetwork, cap: usize, setup: TrialSetup) -> Attempt {
    let TrialSetup { parts, semantics, tuning } = setup;
    let operands: Vec<&Component> = join.operands.iter().map(|&id| network.component(id)).collect();
    let Some(whole) = product(&operands, &join.synchronisation, parts.colour_table(), semantics, tuning, cap) else {
        let number_work: usize = operands.iter().map(|operand| operand.long_number_work(&semantics.numbers)).sum();
        return Attempt { work: cap + number_work, finished: None };
    };
    let states = whole.state_count();
    let size = whole.size();
    let work = tuning.work_per_reduced_size * size + whole.long_number_work(&semantics.numbers);
    let action_count = join.synchronisation.vectors.len();
    let reduced = ReducedComponent::new(reduce(whole, semantics, tuning), action_count, semantics);
    Attempt { work, finished: Some((reduced, states, size)) }
}

impl Trials {
    /// The class of an earlier copy of this component, or else a new one.
    pub fn classify(&mut self, reduced: &Arc<ReducedComponent>) -> CopyClass {
        let new_class = CopyClass(self.class_count);
        self.class_count += 1;
        if !is_unobserved(&reduced.component) {
            return new_class;
        }
        let is_copy = |other: &Weak<ReducedComponent>| {
            other.upgrade().is_some_and(|other| are_copies(&other.component, &reduced.component))
        };
        let copy = self.unobserved.iter().find(|(other, _)| is_copy(other));
        let class = copy.map_or(new_class, |&(_, class)| class);
        self.unobserved.push((Arc::downgrade(reduced), class));
        class
    }

    /// The result of a join, if a trial of it has finished.
    pub fn result(&self, join: &Join, network: &ComponentNetwork) -> Option<&ReducedProduct> {
        match self.known.get(&key(join, network))? {
            Trial::Finished(product) => Some(product),
            Trial::LargerThan(_) => None,
        }
    }

    /// The products that are remembered.
    pub fn products(&self) -> impl Iterator<Item = &ReducedProduct> {
        self.known.values().filter_map(|trial| match trial {
            Trial::Finished(product) => Some(product),
            Trial::LargerThan(_) => None,
        })
    }

    /// Whether a trial under this cap would tell something new.
    pub fn is_untried(&self, join: &Join, network: &ComponentNetwork, cap: usize) -> bool {
        match self.known.get(&key(join, network)) {
            None => true,
            Some(Trial::LargerThan(tried)) => *tried < cap,
            Some(Trial::Finished(_)) => false,
        }
    }

    /// Tries each join, up to a product of the size `cap`. Joins of copies are tried once.
    pub fn run(&mut self, joins: &[&Join], network: &ComponentNetwork, cap: usize, setup: TrialSetup) {
        let mut untried = IndexMap::<TrialKey, &Join, FxBuildHasher>::default();
        for &join in joins {
            if self.is_untried(join, network, cap) {
                untried.insert(key(join, network), join);
            }
        }
        let distinct: Vec<&Join> = untried.values().copied().collect();
        let results: Vec<_> =
            distinct.par_iter().with_max_len(1).map(|join| attempt(join, network, cap, setup)).collect();
        for (key, Attempt { work, finished }) in untried.into_keys().zip(results) {
            self.work += work;
            let trial = match finished {
                Some((reduced, states_before, size_before)) => {
                    self.peak_states = self.peak_states.max(states_before);
                    let reduced = Arc::new(reduced);
                    let class = self.classify(&reduced);
                    Trial::Finished(ReducedProduct { reduced, class, states_before, size_before })
                }
                None => Trial::LargerThan(cap),
            };
            self.known.insert(key, trial);
        }
    }

    /// Forgets the trials whose operands are gone, unless a copy or another order may yet get to them.
    pub fn forget_stale<'n>(&mut self, networks: impl Iterator<Item = &'n ComponentNetwork>, tuning: &ComposeTuning) {
        let members = networks.flat_map(|network| network.members.values());
        let mut alive: FxHashSet<CopyClass> = members.map(|member| member.class).collect();
        let unobserved: FxHashSet<CopyClass> = self.unobserved.iter().map(|&(_, class)| class).collect();
        // A product comes after its operands, so one pass finds all that can still be reached.
        self.known.retain(|(operands, _), trial| {
            if !operands.iter().all(|class| alive.contains(class)) {
                return false;
            }
            if let Trial::Finished(product) = trial
                && (unobserved.contains(&product.class) || product.size_before <= tuning.max_remembered_size)
            {
                alive.insert(product.class);
            }
            true
        });
        self.unobserved.retain(|(component, _)| component.strong_count() > 0);
    }
}
