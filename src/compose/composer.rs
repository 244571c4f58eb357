//! Runs a composition for as long as its budget lasts.
//!
//! One early choice can make all later products large. So several orders compete under one *ceiling* on the size of a
//! product, which rises only when none can go on.

use std::cmp::Reverse;
use std::ops::ControlFlow;
use std::sync::Arc;

use jani_reduce_explore::{Parts, Request};
use jani_reduce_model::limits::MAX_INDEX;
use jani_reduce_model::{Error, ErrorKind, Meter, Model, Size};
use rustc_hash::FxHashSet;

use super::assemble::assemble;
use super::leaves::{Leaves, PartFailure};
use super::network::{ComponentNetwork, Member};
use super::order::{CompositionOrder, StepContext, StepLimits, StepStatus};
use super::semantics::Semantics;
use super::trials::{TrialSetup, Trials};
use crate::View;
use crate::engine::Relation;
use crate::tuning::ComposeTuning;

/// A message names at most this many components, and this many automata of each, so that it fits on a screen.
const MAX_NAMED: usize = 4;

/// How a turn of the composer has ended.
pub enum ComposerStatus {
    Done(Box<Model>),
    /// The budget is spent.
    Paused,
    /// No more fits in memory.
    Stuck(Error),
    Inapplicable(&'static str),
}

pub struct Composer<'a> {
    parts: Parts<'a>,
    request: &'a Request,
    semantics: Semantics,
    tuning: ComposeTuning,
    leaves: Leaves,
    /// Empty until all parts are explored.
    orders: Vec<CompositionOrder>,
    trials: Trials,
    /// The greatest size of a product for the leading order.
    ceiling: usize,
}

impl<'a> Composer<'a> {
    pub fn new(parts: Parts<'a>, request: &'a Request, relation: Relation, view: View, tuning: ComposeTuning) -> Self {
        Self {
            semantics: Semantics::new(&parts, request, relation, view),
            parts,
            request,
            ceiling: tuning.first_ceiling,
            tuning,
            leaves: Leaves::default(),
            orders: Vec::new(),
            trials: Trials::default(),
        }
    }

    /// The work that was done in all turns so far.
    fn work(&self) -> usize {
        self.leaves.work + self.trials.work
    }

    /// About how many times smaller the network has become.
    pub fn shrinkage(&self) -> f64 {
        let saved_bits = self.orders.iter().map(|order| order.saved_bits).fold(0.0, f64::max);
        saved_bits.exp2()
    }

    /// The states of the largest part or product that was built to its end.
    pub fn peak_states(&self) -> usize {
        self.leaves.explored.values().map(|size| size.states).fold(self.trials.peak_states, usize::max)
    }

    /// What was explored of the parts, all together.
    pub fn explored(&self) -> Option<Size> {
        let mut sizes = self.leaves.explored.values();
        let mut total = *sizes.next()?;
        for size in sizes {
            total.states += size.states;
            total.choices += size.choices;
            total.transitions += size.transitions;
        }
        Some(total)
    }

    /// What to tell the user of this composition, and of pruning in its parts.
    pub fn findings(&self) -> Vec<String> {
        let automata: usize = self.parts.ids().into_iter().map(|id| self.parts.names(id).count()).sum();
        let mut findings =
            vec![format!("{automata} automata composed, at most {} states at a time", self.peak_states())];
        findings.extend(self.leaves.findings.iter().cloned());
        findings
    }

    /// About the memory that the components and their numbers hold.
    pub fn bytes(&self) -> u64 {
        let mut bytes = self.semantics.numbers.bytes();
        bytes += self.leaves.components.values().map(|leaf| leaf.component.bytes()).sum::<u64>();
        let members = self.orders.iter().flat_map(|order| order.network.members.values());
        let products = self.trials.products().map(|product| &product.reduced);
        let mut counted = FxHashSet::default();
        for reduced in members.map(|member| &member.reduced).chain(products) {
            if counted.insert(Arc::as_ptr(reduced)) {
                bytes += reduced.component.bytes();
            }
        }
        bytes
    }

    /// Whether some part has so many states alone that it may well have no end.
    pub fn has_endless_part(&self) -> bool {
        self.orders.is_empty() && self.leaves.tried_states >= self.tuning.endless_part_states
    }

    /// Goes on for as long as the meter's budget lasts. It may take `memory` bytes.
    pub fn advance(&mut self, meter: &Meter, memory: u64) -> ComposerStatus {
        let work_before = self.work();
        let max_work = usize::try_from(meter.left()).map_or(usize::MAX, |left| work_before.saturating_add(left));
        loop {
            let flow = if self.orders.is_empty() {
                self.explore_parts(max_work, memory)
            } else {
                self.take_step(max_work, memory)
            };
            if let ControlFlow::Break(progress) = flow {
                meter.count((self.work() - work_before) as u64);
                return progress;
            }
        }
    }

    /// Runs one round on the parts that are not explored, or starts the orders if there are none.
    fn explore_parts(&mut self, max_work: usize, memory: u64) -> ControlFlow<ComposerStatus> {
        let pending = self.leaves.pending(&self.parts);
        if pending.is_empty() {
            self.start_orders();
            return ControlFlow::Continue(());
        }
        if self.work().saturating_add(self.leaves.work_of_next_round(pending.len(), &self.tuning)) > max_work {
            return ControlFlow::Break(ComposerStatus::Paused);
        }
        match self.leaves.run_round(&mut self.parts, &self.semantics, &self.tuning, memory) {
            Ok(()) => ControlFlow::Continue(()),
            Err(PartFailure { part, error }) if error.kind() == ErrorKind::Limit => {
                let names = self.name_automata(&[part]);
                ControlFlow::Break(ComposerStatus::Stuck(Error::limit(format!("{names} alone: {}", error.summary()))))
            }
            Err(_) => ControlFlow::Break(ComposerStatus::Inapplicable("a part cannot be explored alone")),
        }
    }

    fn start_orders(&mut self) {
        let mut network = ComponentNetwork::new(self.parts.vectors());
        let mut saved_bits = 0.0;
        for (id, reduced) in std::mem::take(&mut self.leaves.components) {
            saved_bits += (self.leaves.explored[&id].states as f64 / reduced.component.state_count() as f64).log2();
            let reduced = Arc::new(reduced);
            let class = self.trials.classify(&reduced);
            network.add(id, Member { reduced, class, parts: vec![id] });
        }
        for &heuristic in &self.tuning.heuristics {
            self.orders.push(CompositionOrder::new(network.clone(), heuristic, saved_bits));
        }
        assert!(!self.orders.is_empty(), "the tuning has a heuristic");
    }

    /// Lets the order take a step that is furthest among those that can, or raises the ceiling if none can.
    fn take_step(&mut self, max_work: usize, memory: u64) -> ControlFlow<ComposerStatus> {
        let unblocked = self.orders.iter().enumerate().filter(|(_, order)| order.blocked_at < self.ceiling_for(order));
        let Some((position, order)) = unblocked.min_by_key(|(_, order)| order.member_count()) else {
            return self.raise_ceiling();
        };
        let ceiling = self.ceiling_for(order);
        // The memory that other strategies leave must not change the ceiling, or it would change the result.
        let product_bytes = (ceiling as u64 * self.tuning.bytes_per_size) as f64 * self.tuning.min_free_share;
        if product_bytes > memory as f64 || self.semantics.numbers.bytes() > memory {
            return ControlFlow::Break(self.stuck());
        }
        let limits = StepLimits {
            ceiling,
            is_last_ceiling: ceiling == self.max_product_size(),
            max_states: self.request.limits.max_states.unwrap_or(usize::MAX),
            max_work: max_work.saturating_sub(self.leaves.work),
        };
        let setup = TrialSetup { parts: &self.parts, semantics: &self.semantics, tuning: &self.tuning };
        match self.orders[position].step(&mut StepContext { trials: &mut self.trials, setup, limits }) {
            StepStatus::Taken => self.trials.forget_stale(self.orders.iter().map(|order| &order.network), &self.tuning),
            StepStatus::Blocked => self.orders[position].blocked_at = ceiling,
            StepStatus::Paused => return ControlFlow::Break(ComposerStatus::Paused),
            StepStatus::Finished => return ControlFlow::Break(self.finish(&self.orders[position].network)),
        }
        ControlFlow::Continue(())
    }

    /// The order with the fewest members left.
    fn leader(&self) -> &CompositionOrder {
        self.orders.iter().min_by_key(|order| order.member_count()).expect("the orders have started")
    }

    /// Whether the ceiling has risen so far that every order gets all the memory.
    fn ceiling_is_exhausted(&self) -> bool {
        self.ceiling > self.max_product_size().saturating_mul(self.tuning.growth_factor)
    }

    /// An order that is far behind gets a lower ceiling, until nothing else is left.
    fn ceiling_for(&self, order: &CompositionOrder) -> usize {
        if self.ceiling_is_exhausted() {
            return self.max_product_size();
        }
        let tuning = &self.tuning;
        let lag = order.member_count().saturating_sub(self.leader().member_count() + 1);
        let cuts = lag.div_ceil(tuning.lag_per_ceiling_cut).min(tuning.max_ceiling_cuts);
        let ceiling = self.ceiling / tuning.growth_factor.pow(cuts as u32);
        ceiling.max(tuning.first_ceiling).min(self.max_product_size())
    }

    fn raise_ceiling(&mut self) -> ControlFlow<ComposerStatus> {
        if self.ceiling_is_exhausted() {
            return ControlFlow::Break(self.stuck());
        }
        self.ceiling *= self.tuning.growth_factor;
        ControlFlow::Continue(())
    }

    /// The greatest size of a product that fits in memory beside another.
    fn max_product_size(&self) -> usize {
        let limits = &self.request.limits;
        let by_memory = (limits.memory / self.tuning.bytes_per_size).min(MAX_INDEX as u64) as usize;
        match limits.max_states {
            Some(states) => by_memory.min(states.saturating_mul(self.tuning.size_per_allowed_state)),
            None => by_memory,
        }
    }

    /// For a network of one member.
    fn finish(&self, network: &ComponentNetwork) -> ComposerStatus {
        let last = network.members.values().next().expect("one member is left");
        match assemble(&last.reduced.component, &network.vectors, &self.parts, self.request, &self.semantics) {
            Some(model) => ComposerStatus::Done(Box::new(model)),
            None => ComposerStatus::Inapplicable("the network can reach a step that fails"),
        }
    }

    /// Names the largest components of the leading order.
    fn stuck(&self) -> ComposerStatus {
        let mut members: Vec<&Member> = self.leader().network.members.values().collect();
        members.sort_by_key(|member| Reverse(member.reduced.component.state_count()));
        let mut error = Error::limit("these parts would not shrink further");
        for member in members.iter().take(MAX_NAMED) {
            let states = member.reduced.component.state_count();
            error = error.note(format!("{}: at least {states} states", self.name_automata(&member.parts)));
        }
        ComposerStatus::Stuck(error)
    }

    /// The automata of some parts, for a message.
    fn name_automata(&self, parts: &[usize]) -> String {
        let names: Vec<&str> = parts.iter().flat_map(|&part| self.parts.names(part)).collect();
        let mut listed = names[..names.len().min(MAX_NAMED)].join(", ");
        if names.len() > MAX_NAMED {
            listed += &format!(" and {} more", names.len() - MAX_NAMED);
        }
        listed
    }
}
