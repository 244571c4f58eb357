//! The optimality equations of an objective on an explicit model, in floating point, as the checker's values are.

use std::convert::Infallible;
use std::ops::Range;

use jani_reduce_model::{Branch, Lists, Model, Num, Optimum, RATE, StateId};

use super::question::{Objective, Payoff, Status};

/// By id: each number that a model's steps and rewards have, as a double.
pub fn doubles(model: &Model) -> Vec<f64> {
    let weights = model.graph.all_branches().iter().map(|branch| branch.weight);
    let rewards = model.rewards.iter().flat_map(|reward| [&reward.states, &reward.choices, &reward.branches]);
    let ids = weights.chain(rewards.flatten().copied()).chain([Num::ZERO, Num::ONE]);
    let Ok(doubles) = Num::tabulate(ids, |id| Ok::<_, Infallible>(model.numbers[id].to_f64()));
    doubles
}

/// The choices that a state can take. An immediate one pre-empts the rates.
pub fn usable_choices(model: &Model, state: StateId) -> Range<usize> {
    let choices = model.graph.choices(state);
    let is_preempted = choices.len() > 1 && model.graph.action(choices.start) == RATE;
    choices.start + usize::from(is_preempted)..choices.end
}

pub struct Equations<'a> {
    pub model: &'a Model,
    pub objective: &'a Objective,
    pub status: Vec<Status>,
    doubles: Vec<f64>,
}

/// What a choice is worth, given the values of its successors.
#[derive(Clone, Copy)]
pub struct Backup {
    /// The value of taking it until it leaves the state. So a choice that mostly loops cannot hide how bad it is.
    pub value: f64,
    /// The probability that it leaves the state.
    pub leaving: f64,
}

/// The choices of open states, by their targets. Self-loops are left out.
pub struct Predecessors {
    pub choices_into: Lists<u32>,
    /// By choice.
    pub source: Vec<StateId>,
}

impl<'a> Equations<'a> {
    pub fn new(model: &'a Model, objective: &'a Objective, is_visited: impl Fn(StateId) -> bool) -> Self {
        Self { model, objective, status: objective.statuses(model, is_visited), doubles: doubles(model) }
    }

    pub fn states_with(&self, status: Status) -> impl DoubleEndedIterator<Item = StateId> + Clone {
        self.model.graph.states().filter(move |&state| self.status[state] == status)
    }

    pub fn choices(&self, state: StateId) -> Range<usize> {
        usable_choices(self.model, state)
    }

    /// The value that the labels of a state give it, if they do.
    pub fn decided_value(&self, state: StateId) -> Option<f64> {
        match self.status[state] {
            Status::Target => Some(self.objective.target_value()),
            Status::Missed => Some(self.objective.value_without_target()),
            Status::Open | Status::Unvisited => None,
        }
    }

    fn double(&self, id: Num) -> f64 {
        self.doubles[id.0 as usize]
    }

    /// A weight too small for a double still makes an infinite value count.
    pub fn weight(&self, branch: &Branch) -> f64 {
        self.double(branch.weight).max(f64::MIN_POSITIVE)
    }

    /// What a choice earns: per unit of time if it has rates, and otherwise each time that it is taken.
    pub fn earning(&self, state: StateId, choice: usize) -> f64 {
        let graph = &self.model.graph;
        let state_counts = !self.model.kind.is_timed() || graph.action(choice) == RATE;
        let reward = match self.objective.payoff {
            Payoff::Reaching | Payoff::Avoiding => return 0.0,
            Payoff::Clock => return state_counts.into(),
            Payoff::Reward(index) => &self.model.rewards[index],
        };
        let mut earning = if state_counts { self.double(reward.of_state(state)) } else { 0.0 };
        let on_choice = self.double(reward.of_choice(choice));
        for (branch, position) in graph.branches(choice).iter().zip(graph.branch_span(choice)) {
            earning += self.double(branch.weight) * (on_choice + self.double(reward.of_branch(position)));
        }
        earning
    }

    pub fn backup(&self, state: StateId, choice: usize, values: &[f64]) -> Backup {
        let mut sum = self.earning(state, choice);
        let mut looping = 0.0;
        let mut leaving = 0.0;
        for branch in self.model.graph.branches(choice) {
            let weight = self.weight(branch);
            if branch.target == state {
                looping += weight;
            } else {
                leaving += weight;
                sum += weight * values[branch.target];
            }
        }
        let value = if leaving > 0.0 { sum / leaving } else { self.objective.value_without_target() };
        Backup { value, leaving: leaving / (leaving + looping) }
    }

    /// The best of some values, or that of a deadlock if there are none.
    pub fn best(&self, values: impl Iterator<Item = f64>) -> f64 {
        let better = if self.objective.optimum == Optimum::Max { f64::max } else { f64::min };
        values.reduce(better).unwrap_or(self.objective.value_without_target())
    }

    /// The greatest finite value of an open state, by magnitude.
    pub fn scale(&self, values: &[f64]) -> f64 {
        let magnitudes = self.states_with(Status::Open).map(|state| values[state].abs());
        magnitudes.filter(|magnitude| magnitude.is_finite()).fold(0.0, f64::max)
    }

    /// Gives each decided state its value, and each open state without one the value that its successors imply.
    ///
    /// Returns an open state that is still without, if there is one.
    pub fn complete(&self, values: &mut [f64]) -> Option<StateId> {
        for state in self.model.graph.states() {
            if values[state].is_nan() {
                values[state] = self.decided_value(state).unwrap_or(f64::NAN);
            }
        }
        // Late states first, since most steps lead to later states.
        let mut missing: Vec<StateId> =
            self.states_with(Status::Open).rev().filter(|&it| values[it].is_nan()).collect();
        loop {
            let count = missing.len();
            missing.retain(|&state| {
                let backups = self.choices(state).map(|choice| self.backup(state, choice, values).value);
                if backups.clone().any(f64::is_nan) {
                    return true;
                }
                values[state] = self.best(backups);
                false
            });
            if missing.len() == count {
                return missing.pop();
            }
        }
    }

    pub fn predecessors(&self) -> Predecessors {
        let graph = &self.model.graph;
        let mut source = vec![StateId::NONE; graph.choice_count()];
        for state in graph.states() {
            source[graph.choices(state)].fill(state);
        }
        let steps = || {
            let choices = self.states_with(Status::Open).flat_map(|state| self.choices(state));
            let steps =
                choices.flat_map(|choice| graph.branches(choice).iter().map(move |it| (it.target, choice as u32)));
            steps.filter(|&(target, choice)| source[choice as usize] != target)
        };
        Predecessors { choices_into: Lists::grouped(graph.state_count(), steps), source }
    }
}
