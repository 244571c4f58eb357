//! Runs a composition for as long as its budget lasts.
//!
//! One early choice can make all later products large. So several orders compete under one ceiling on the size of a
//! product, which rises only when none can go on.

use std::sync::Arc;

use jani_reduce_explore::{Parts, Request};
use jani_reduce_model::{Error, ErrorKind, Model, ModelType, Size};

use super::assemble::assemble;
use super::component::{Rules, Time};
use super::leaves::{Leaves, WORK_PER_STATE};
use super::order::{CAP_GROWTH, FIRST_CAP, Order, Step, TASTES, Workshop};
use super::trials::Trials;
use super::wiring::{Member, Wiring};
use crate::View;
use crate::engine::Relation;

const FIRST_CEILING: usize = 64 * FIRST_CAP;

pub enum Progress {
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
    rules: Rules,
    leaves: Leaves,
    /// Empty until all parts are explored.
    orders: Vec<Order>,
    trials: Trials,
    ceiling: usize,
}

impl<'a> Composer<'a> {
    pub fn new(parts: Parts<'a>, request: &'a Request, relation: Relation, view: View) -> Self {
        let blank = parts.blank();
        let relation = if parts.every_step_counts() {
            Relation::Strong
        } else if relation == Relation::Weak && parts.steps_earn_bounded_reward() {
            // A payment in one component tells whether a draw in another has been made.
            Relation::Naive
        } else {
            relation
        };
        let time = match () {
            () if !blank.kind.is_timed() => Time::Discrete,
            () if relation == Relation::Strong || view == View::Open => Time::Stepwise,
            () if parts.rewards_tell_deadlocks() => Time::UniformisedOrIdle,
            () => Time::Uniformised,
        };
        let rules = Rules {
            relation,
            time,
            timed_ports: blank.kind == ModelType::Ctmc,
            reward_count: request.rewards.len(),
            numbers: blank.numbers,
        };
        Self {
            parts,
            request,
            rules,
            leaves: Leaves::default(),
            orders: Vec::new(),
            trials: Trials::default(),
            ceiling: FIRST_CEILING,
        }
    }

    fn work(&self) -> usize {
        self.leaves.work + self.trials.work
    }

    /// About how many times smaller the network has become.
    pub fn shrinkage(&self) -> f64 {
        self.orders.iter().map(|order| order.gain).fold(0.0, f64::max).exp2()
    }

    pub fn peak_states(&self) -> usize {
        self.leaves.sizes.values().map(|size| size.states).fold(self.trials.peak_states, usize::max)
    }

    /// What was explored of the parts, all together.
    pub fn explored(&self) -> Option<Size> {
        self.leaves.sizes.values().copied().reduce(|mut all, part| {
            (all.states, all.choices, all.transitions) =
                (all.states + part.states, all.choices + part.choices, all.transitions + part.transitions);
            all
        })
    }

    pub fn findings(&self) -> Vec<String> {
        let automata: usize = self.parts.ids().into_iter().map(|id| self.parts.names(id).count()).sum();
        let composed = format!("{automata} automata composed, at most {} states at a time", self.peak_states());
        [composed].into_iter().chain(self.leaves.findings.iter().cloned()).collect()
    }

    /// Goes on for as long as the work in all stays within what `budget` allows for the present shrinkage.
    pub fn advance(&mut self, budget: impl Fn(f64) -> usize) -> Progress {
        while self.orders.is_empty() {
            let pending = self.leaves.pending(&self.parts);
            if pending.is_empty() {
                self.wire();
                break;
            }
            if self.work().saturating_add(4 * WORK_PER_STATE * self.leaves.tried * pending.len())
                > budget(self.shrinkage())
            {
                return Progress::Paused;
            }
            match self.leaves.advance(&mut self.parts, &self.rules) {
                Err(error) if error.kind() == ErrorKind::Limit => {
                    return self.stuck(pending.iter().map(|&id| (vec![id], self.leaves.tried)).collect());
                }
                Err(_) => return Progress::Inapplicable("a part cannot be explored alone"),
                Ok(()) => {}
            }
        }
        loop {
            let (room, budget) = (self.room(), budget(self.shrinkage()).saturating_sub(self.leaves.work));
            let fewest = self.orders.iter().map(|order| order.wiring.members.len()).min().unwrap_or(0);
            // An order that is far behind gets a lower ceiling, until nothing else is left.
            let own_ceiling =
                |order: &Order| match order.wiring.members.len().saturating_sub(fewest + 1).div_ceil(2).min(2) {
                    lag if self.ceiling <= room.saturating_mul(CAP_GROWTH) => {
                        (self.ceiling >> (2 * lag)).max(FIRST_CEILING).min(room)
                    }
                    _ => room,
                };
            let open = self.orders.iter_mut().filter(|order| order.blocked_at < own_ceiling(order));
            let Some(order) = open.min_by_key(|order| order.wiring.members.len()) else {
                if self.ceiling > room.saturating_mul(CAP_GROWTH) {
                    let furthest =
                        self.orders.iter().map(|order| &order.wiring.members).min_by_key(|members| members.len());
                    let members = furthest.into_iter().flat_map(|members| members.values());
                    return self.stuck(
                        members
                            .map(|member| (member.parts.clone(), member.reduced.component.graph.state_count()))
                            .collect(),
                    );
                }
                self.ceiling *= CAP_GROWTH;
                continue;
            };
            let ceiling = own_ceiling(order);
            let most_states = self.request.limits.max_states.unwrap_or(usize::MAX);
            let mut shop = Workshop {
                trials: &mut self.trials,
                parts: &self.parts,
                rules: &self.rules,
                ceiling,
                most_states,
                is_last: ceiling == room,
                budget,
            };
            match order.step(&mut shop) {
                Step::Taken => self.trials.forget_stale(self.orders.iter().map(|order| &order.wiring)),
                Step::Blocked => order.blocked_at = ceiling,
                Step::Paused => return Progress::Paused,
                Step::Finished => {
                    let last = order.wiring.members.values().next().map(|member| &member.reduced.component);
                    let model = last
                        .and_then(|last| assemble(last, &order.wiring.syncs, &self.parts, self.request, &self.rules));
                    return model.map_or(Progress::Inapplicable("the network can reach a step that fails"), |model| {
                        Progress::Done(Box::new(model))
                    });
                }
            }
        }
    }

    fn wire(&mut self) {
        let (mut wiring, mut gain) = (Wiring { syncs: self.parts.syncs(), ..Wiring::default() }, 0.0);
        for (id, reduced) in std::mem::take(&mut self.leaves.done) {
            gain += (self.leaves.sizes[&id].states as f64 / reduced.component.graph.state_count() as f64).log2();
            let reduced = Arc::new(reduced);
            wiring.add(id, Member { shape: self.trials.shape_of(&reduced), reduced, parts: vec![id] });
        }
        self.orders = TASTES
            .map(|taste| Order { wiring: wiring.clone(), taste, gain, blocked_at: 0, precedents: Default::default() })
            .into();
    }

    /// The greatest size of a product that fits in memory beside another.
    fn room(&self) -> usize {
        const BYTES_PER_UNIT: u64 = 120;
        let by_memory =
            (self.request.limits.memory / BYTES_PER_UNIT).min(jani_reduce_model::limits::MAX_INDEX as u64) as usize;
        self.request.limits.max_states.map_or(by_memory, |states| by_memory.min(states.saturating_mul(16)))
    }

    /// Names the largest of the components, each given by its parts and its number of states.
    fn stuck(&self, mut components: Vec<(Vec<usize>, usize)>) -> Progress {
        const SHOWN: usize = 4;
        components.sort_by_key(|component| std::cmp::Reverse(component.1));
        let error = Error::limit(
            "no strategy fits the model in memory, or within --max-states; these parts would not shrink further",
        );
        let note = |error: Error, (parts, states): &(Vec<usize>, usize)| {
            let names: Vec<&str> = parts.iter().flat_map(|&part| self.parts.names(part)).collect();
            let more = if names.len() > SHOWN { format!(" and {} more", names.len() - SHOWN) } else { String::new() };
            error.note(format!("{}{more}: at least {states} states", names[..names.len().min(SHOWN)].join(", ")))
        };
        Progress::Stuck(
            components
                .iter()
                .take(SHOWN)
                .fold(error, note)
                .hint("choose smaller constants, fewer properties (-p), or allow more memory"),
        )
    }
}
