//! Chooses what to join next, until one component is left.
//!
//! No fixed order is good for all networks. So each candidate is tried under a cap that grows until some end, and the
//! one wins that is smallest beside its members.

use std::sync::Arc;

use jani_reduce_explore::{Parts, Request};
use jani_reduce_model::{Error, ErrorKind, Model, ModelType, Size, progress};

use super::assemble::assemble;
use super::component::{Rules, Time};
use super::leaves::{Leaves, WORK_PER_STATE};
use super::trials::Trials;
use super::wiring::{Joining, Member, Wiring};
use crate::View;
use crate::engine::Relation;

const FIRST_CAP: usize = 1 << 12;
const CAP_GROWTH: usize = 4;
const LOOKAHEAD: f64 = 8.0;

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
    wiring: Wiring,
    trials: Trials,
    /// By how many bits the reductions so far have cut the number of states.
    gain: f64,
}

impl<'a> Composer<'a> {
    pub fn new(parts: Parts<'a>, request: &'a Request, relation: Relation, view: View) -> Self {
        let (blank, relation) = (parts.blank(), if parts.every_step_counts() { Relation::Strong } else { relation });
        let time = match () {
            () if !blank.kind.is_timed() => Time::Discrete,
            () if relation == Relation::Strong || view == View::Open => Time::Stepwise,
            () if parts.deadlocks_earn_less() => Time::UniformisedOrIdle,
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
            wiring: Wiring::default(),
            trials: Trials::default(),
            gain: 0.0,
        }
    }

    pub fn work(&self) -> usize {
        self.leaves.work + self.trials.work
    }

    /// About how many times smaller the network has become.
    pub fn shrinkage(&self) -> f64 {
        self.gain.exp2()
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
        while self.wiring.members.is_empty() {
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
            let left = budget(self.shrinkage()).saturating_sub(self.work());
            progress!(
                "composing: {} parts left, at most {} states so far",
                self.wiring.members.len(),
                self.peak_states()
            );
            self.wiring.tidy(&self.rules);
            let survey = self.wiring.survey(&self.rules);
            let refreshments = survey.refreshments();
            if left == 0 {
                return Progress::Paused;
            }
            if !refreshments.is_empty() {
                self.trials.run(
                    &refreshments.iter().collect::<Vec<_>>(),
                    usize::MAX,
                    &self.wiring,
                    &self.parts,
                    &self.rules,
                );
                // Each refreshment renames ports, which the others refer to, so only those that share no vector are taken.
                let mut touched = std::collections::BTreeSet::new();
                for joining in refreshments {
                    if !touched.contains(&joining.members[0]) {
                        touched.extend(joining.neighbours());
                        self.accept(joining);
                    }
                }
            } else if let (1, Some(last)) = (self.wiring.members.len(), self.wiring.members.values().next()) {
                let model = assemble(&last.reduced.component, &self.wiring.syncs, &self.parts, self.request);
                return model.map_or(Progress::Inapplicable("the network can reach a step that fails"), |model| {
                    Progress::Done(Box::new(model))
                });
            } else {
                match self.choose(survey.candidates(), left) {
                    Ok(best) => self.accept(best),
                    Err(progress) => return progress,
                }
                self.trials.forget_stale(&self.wiring);
            }
        }
    }

    fn wire(&mut self) {
        self.wiring.syncs = self.parts.syncs();
        for (id, reduced) in std::mem::take(&mut self.leaves.done) {
            self.gain += (self.leaves.sizes[&id].states as f64 / reduced.component.graph.state_count() as f64).log2();
            let reduced = Arc::new(reduced);
            self.wiring.add(id, Member { shape: self.trials.shape_of(&reduced), reduced, parts: vec![id] });
        }
    }

    fn size(&self, joining: &Joining) -> usize {
        joining.members.iter().map(|id| self.wiring.members[id].reduced.component.size()).sum()
    }

    /// The greatest size of a product that fits in memory beside another.
    fn room(&self) -> usize {
        const BYTES_PER_UNIT: u64 = 120;
        let by_memory =
            (self.request.limits.memory / BYTES_PER_UNIT).min(jani_reduce_model::limits::MAX_INDEX as u64) as usize;
        self.request.limits.max_states.map_or(by_memory, |states| by_memory.min(states.saturating_mul(16)))
    }

    fn choose(&mut self, mut candidates: Vec<Joining>, budget: usize) -> Result<Joining, Progress> {
        let (mut cap, start) = (FIRST_CAP.min(self.room()), self.work());
        loop {
            let fitting = candidates.iter().filter(|it| self.size(it) <= cap || cap == self.room());
            let open: Vec<&Joining> = fitting.filter(|it| self.trials.is_open(it, &self.wiring, cap)).collect();
            if cap > FIRST_CAP && self.work() - start + open.len() * cap > budget {
                return Err(Progress::Paused);
            }
            self.trials.run(&open, cap, &self.wiring, &self.parts, &self.rules);
            let ratio = |(at, joining): (usize, &Joining)| {
                let success = self
                    .trials
                    .success(joining, &self.wiring)
                    .filter(|it| self.request.limits.max_states.is_none_or(|most| it.states <= most))?;
                Some((success.reduced.component.size() as f64 / self.size(joining) as f64, at))
            };
            let best = candidates.iter().enumerate().filter_map(ratio).min_by(|a, b| a.0.total_cmp(&b.0));
            // A product that is much larger than its members may only be the best of those that have ended so far.
            let unfinished = candidates.iter().any(|it| self.trials.success(it, &self.wiring).is_none());
            let is_doubtful = |&(ratio, at): &(f64, usize)| {
                let grown = self.size(&candidates[at]) as f64 * ratio;
                unfinished && ratio > 1.0 && (cap as f64) < grown * ratio.min(LOOKAHEAD) * 2.0 && cap < self.room()
            };
            match best.filter(|best| !is_doubtful(best)) {
                Some((_, at)) => return Ok(candidates.swap_remove(at)),
                None if cap == self.room() => {
                    let members = self.wiring.members.values();
                    return Err(self.stuck(
                        members
                            .map(|member| (member.parts.clone(), member.reduced.component.graph.state_count()))
                            .collect(),
                    ));
                }
                None => cap = (cap * CAP_GROWTH).min(self.room()),
            }
        }
    }

    fn accept(&mut self, joining: Joining) {
        let success = self.trials.success(&joining, &self.wiring).expect("its trial has ended").clone();
        let (states, sizes) = (
            success.reduced.component.graph.state_count(),
            joining.members.iter().map(|id| self.wiring.members[id].reduced.component.graph.state_count()),
        );
        if success.size > FIRST_CAP {
            log::debug!(
                "composition: {:?} states make {}, and shrink to {states}; {} parts left",
                sizes.collect::<Vec<_>>(),
                success.states,
                self.wiring.members.len() + 1 - joining.members.len()
            );
        }
        self.gain += (success.states as f64 / states as f64).log2();
        self.wiring.replace(joining, success.reduced, success.shape);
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
