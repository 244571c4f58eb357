//! An optimal memoryless policy from the optimal values. `docs/theory.md` has the argument.
//!
//! A choice's *regret* is how much worse it looks than the best of its state. Choosing by regret alone is wrong where the
//! target is sought, since a loop looks as good as the way out. There, a set grows backwards from the target, always by
//! the choice of least regret that can step into it. Invariant: each state of the set can step to one of lower rank.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use jani_reduce_model::{StateId, checkpoint};

use super::equations::{Equations, Predecessors};
use super::question::{Payoff, Status};

/// A relative regret up to this is an error of rounding, and so a tie.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// The regret of an expectation is relative to the state's value plus this share of the greatest value, since a checker
/// may be off by a little where the value is 0.
const LEAST_SHARE_OF_SCALE: f64 = 1e-3;

const NO_CHOICE: u32 = u32::MAX;
const NO_RANK: u32 = u32::MAX;

pub struct Policy {
    /// By state: the index of its choice in the graph.
    choices: Vec<u32>,
    /// By state: when it joined the growing set.
    ranks: Vec<u32>,
}

/// The set that grows backwards.
struct Growth<'a> {
    predecessors: &'a Predecessors,
    policy: &'a mut Policy,
    /// The states that have joined, but whose predecessors are yet to be looked at.
    fresh: VecDeque<StateId>,
    count: u32,
}

impl Policy {
    pub fn new(equations: &Equations, values: &[f64]) -> Self {
        let state_count = equations.model.graph.state_count();
        let mut policy = Self { choices: vec![NO_CHOICE; state_count], ranks: vec![NO_RANK; state_count] };
        let regrets = regrets(equations, values);
        for state in equations.states_with(Status::Open) {
            let first_best = equations.choices(state).find(|&choice| regrets[choice] == 0.0);
            policy.choices[state] = first_best.map_or(NO_CHOICE, |choice| choice as u32);
        }

        let predecessors = equations.predecessors();
        let mut growth = Growth { predecessors: &predecessors, policy: &mut policy, fresh: VecDeque::new(), count: 0 };
        if equations.objective.seeks_target() {
            for state in equations.states_with(Status::Target) {
                growth.add(state, None);
            }
            let is_allowed = |state| !equations.objective.is_expectation() || f64::is_finite(values[state]);
            growth.grow(equations, |state, choice| if is_allowed(state) { regrets[choice] } else { f32::INFINITY });
        } else {
            for (state, choice) in avoiding_choices(equations, &predecessors) {
                growth.add(state, choice);
            }
            // Any chance of avoiding the target makes an expectation infinite.
            if equations.objective.is_expectation() {
                growth.grow(equations, |_, _| 0.0);
            }
        }
        policy
    }

    /// The index in the graph of a state's choice; `None` if it is decided or has none.
    pub fn choice(&self, state: StateId) -> Option<usize> {
        (self.choices[state] != NO_CHOICE).then(|| self.choices[state] as usize)
    }

    /// The choice of a state whose value the graph alone does not tell. The chain leaves such states almost surely.
    pub fn leaving_choice(&self, equations: &Equations, state: StateId) -> Option<usize> {
        if self.has_rank(state) == equations.objective.seeks_target() { self.choice(state) } else { None }
    }

    /// Gives states other choices. Where the target is sought, each must still get there, and the ranks are found anew.
    pub fn change(&mut self, equations: &Equations, changes: &[(StateId, usize)]) {
        let mut choices = self.choices.clone();
        for &(state, choice) in changes {
            choices[state] = choice as u32;
        }
        if !equations.objective.seeks_target() {
            self.choices = choices;
            return;
        }
        let had_rank: Vec<bool> = equations.model.graph.states().map(|state| self.has_rank(state)).collect();
        self.ranks.fill(NO_RANK);
        let predecessors = equations.predecessors();
        let mut growth = Growth { predecessors: &predecessors, policy: self, fresh: VecDeque::new(), count: 0 };
        for state in equations.states_with(Status::Target) {
            growth.add(state, None);
        }
        let is_chosen = |state: StateId, choice: usize| had_rank[state] && choices[state] == choice as u32;
        growth.grow(equations, |state, choice| if is_chosen(state, choice) { 0.0 } else { f32::INFINITY });
    }

    /// Where the target is sought, the states with a rank make for it. Otherwise they avoid it: for sure if a
    /// probability is asked for, and with some probability if an expectation is.
    pub fn has_rank(&self, state: StateId) -> bool {
        self.ranks[state] != NO_RANK
    }

    /// States without a rank come last.
    pub fn rank(&self, state: StateId) -> u32 {
        self.ranks[state]
    }
}

/// By choice. It is infinite if the choice makes an expectation infinite that need not be.
fn regrets(equations: &Equations, values: &[f64]) -> Vec<f32> {
    let least_unit = match equations.objective.payoff {
        Payoff::Reaching => f64::MIN_POSITIVE,
        // A checker subtracts such a probability from 1, so its error is absolute.
        Payoff::Avoiding => 1.0,
        Payoff::Reward(_) | Payoff::Clock => (LEAST_SHARE_OF_SCALE * equations.scale(values)).max(f64::MIN_POSITIVE),
    };
    let mut regrets = vec![0.0; equations.model.graph.choice_count()];
    let mut backups = Vec::new();
    for state in equations.states_with(Status::Open) {
        let choices = equations.choices(state);
        if choices.len() < 2 {
            continue;
        }
        backups.clear();
        backups.extend(choices.clone().map(|choice| equations.backup(state, choice, values).value));
        let best = equations.best(backups.iter().copied());
        for (regret, &value) in regrets[choices].iter_mut().zip(&backups) {
            let relative = (value - best).abs() / (best.abs() + least_unit);
            *regret = if value == best || relative <= ROUNDING {
                0.0
            } else if value.is_finite() && best.is_finite() {
                (relative as f32).min(f32::MAX)
            } else {
                f32::INFINITY
            };
        }
    }
    regrets
}

/// The states that can avoid the target for sure, each with its first choice that stays among them.
fn avoiding_choices(equations: &Equations, predecessors: &Predecessors) -> Vec<(StateId, Option<usize>)> {
    let graph = &equations.model.graph;
    let mut is_safe = vec![true; graph.choice_count()];
    let mut safe_counts: Vec<u32> = graph.states().map(|state| equations.choices(state).len() as u32).collect();
    let mut doomed: Vec<StateId> = equations.states_with(Status::Target).collect();
    while let Some(target) = doomed.pop() {
        for &choice in &predecessors.choices_into[target] {
            if std::mem::take(&mut is_safe[choice as usize]) {
                let source = predecessors.source[choice as usize];
                safe_counts[source] -= 1;
                if safe_counts[source] == 0 {
                    doomed.push(source);
                }
            }
        }
    }
    let mut avoiding = Vec::new();
    for state in equations.states_with(Status::Open) {
        let first_safe = equations.choices(state).find(|&choice| is_safe[choice]);
        if first_safe.is_some() || equations.choices(state).is_empty() {
            avoiding.push((state, first_safe));
        }
    }
    avoiding
}

impl Growth<'_> {
    fn add(&mut self, state: StateId, choice: Option<usize>) {
        self.policy.choices[state] = choice.map_or(NO_CHOICE, |choice| choice as u32);
        self.policy.ranks[state] = self.count;
        self.count += 1;
        self.fresh.push_back(state);
    }

    /// Adds all states that can step into the set by a choice of finite regret.
    ///
    /// Choices without regret come first, breadth first, so the way to the set is short. Of those that a state has when
    /// its turn comes, it takes the first.
    fn grow(&mut self, equations: &Equations, regret: impl Fn(StateId, usize) -> f32) {
        let Predecessors { choices_into, source } = self.predecessors;
        let mut leads_into_set = vec![false; source.len()];
        let mut ready = Vec::new();
        // Floats that are not negative are ordered as their bits are.
        let mut waiting = BinaryHeap::new();
        loop {
            while let Some(target) = self.fresh.pop_front() {
                for &choice in &choices_into[target] {
                    let state = source[choice as usize];
                    if self.policy.has_rank(state) || std::mem::replace(&mut leads_into_set[choice as usize], true) {
                        continue;
                    }
                    let regret = regret(state, choice as usize);
                    if regret == 0.0 {
                        ready.push(state);
                    } else if regret.is_finite() {
                        waiting.push(Reverse((regret.to_bits(), choice)));
                    }
                }
            }
            for state in ready.drain(..) {
                if !self.policy.has_rank(state) {
                    let is_ready = |&choice: &usize| leads_into_set[choice] && regret(state, choice) == 0.0;
                    self.add(state, equations.choices(state).find(is_ready));
                }
            }
            while self.fresh.is_empty() {
                let Some(Reverse((_, choice))) = waiting.pop() else { return };
                if !self.policy.has_rank(source[choice as usize]) {
                    self.add(source[choice as usize], Some(choice as usize));
                }
            }
            checkpoint();
        }
    }
}
