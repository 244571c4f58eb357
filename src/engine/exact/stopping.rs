//! Optimal stopping over silent steps, exactly and incrementally.
//!
//! A state's value is the best of stopping there and of the mean value after one of its usable silent steps. There is
//! no silent end component, so that equation has one solution.
//!
//! Invariant: the equation holds at every state of an SCC that is not pending. SCCs are solved with targets before
//! sources, each at most once per update: a single state by evaluating it, and a cycle by policy iteration.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use jani_reduce_model::{Branch, Exhausted, Graph, Lists, Meter, Numbers, Rational, SILENT, StateId};
use rustc_hash::FxHashMap;

use crate::engine::common::absorption::solve_absorption;
use crate::engine::common::adjacency::predecessors;
use crate::engine::common::scc::Sccs;
use crate::engine::common::sparse::SparseVector;
use crate::engine::common::value_iteration::suggest_policy;

/// The work of writing one term of an equation.
const WORK_PER_TERM: u64 = 2;
/// The work of one iteration of policy iteration per state, beside its arithmetic.
const WORK_PER_ITERATED_STATE: u64 = 4;

/// The silent steps of a rescaled automaton without silent end components, which all its stopping problems share.
pub struct SilentSteps<'a> {
    pub graph: &'a Graph,
    pub numbers: &'a Numbers,
    pub meter: &'a Meter,
    pub sccs: Sccs<StateId>,
    predecessors: Lists<StateId>,
}

impl<'a> SilentSteps<'a> {
    pub fn new(graph: &'a Graph, numbers: &'a Numbers, meter: &'a Meter) -> Self {
        let predecessors = predecessors(graph, |choice| graph.action(choice) == SILENT);
        Self { graph, numbers, meter, sccs: Sccs::of_silent_steps(graph), predecessors }
    }

    /// The mean of the states' values under a distribution. The meter counts the work.
    pub fn mean(&self, distribution: &[Branch], values: &[Rational]) -> Rational {
        let mean = match distribution {
            [only] => values[only.target].clone(),
            _ => self.weighted_sum(distribution, values),
        };
        let additions = distribution.len() as u64 - 1;
        self.meter.count(1 + additions * mean.cost());
        mean
    }

    fn weighted_sum(&self, branches: &[Branch], values: &[Rational]) -> Rational {
        Rational::dot(branches.iter().map(|branch| (&self.numbers[branch.weight], &values[branch.target])))
    }
}

/// What each state may do.
#[derive(Clone, Copy)]
pub struct StoppingProblem<'a> {
    /// The payoff for stopping at a state; `None` where the state must move on.
    pub payoff: &'a dyn Fn(StateId) -> Option<Rational>,
    /// By choice: whether it may be taken, if it is silent. `None` allows all silent steps.
    pub is_usable: Option<&'a [bool]>,
}

impl<'a> StoppingProblem<'a> {
    pub fn with_all_steps(payoff: &'a dyn Fn(StateId) -> Option<Rational>) -> Self {
        Self { payoff, is_usable: None }
    }

    fn usable_choices(self, graph: &Graph, state: StateId) -> impl Iterator<Item = usize> {
        let is_usable = move |choice: usize| self.is_usable.is_none_or(|is_usable| is_usable[choice]);
        graph.choices(state).filter(move |&choice| graph.action(choice) == SILENT && is_usable(choice))
    }
}

/// What one call of [`StoppingValues::update`] found.
#[derive(Default)]
pub struct Update {
    /// The states with a new value.
    pub changed: Vec<StateId>,
    /// The usable choices whose mean is below the value of their state, each with that state.
    pub suboptimal: Vec<(StateId, usize)>,
}

/// The solution of a stopping problem that may change. All values start at zero.
pub struct StoppingValues {
    pub values: Vec<Rational>,
    /// The SCCs that must be solved anew.
    pending: BinaryHeap<Reverse<u32>>,
    /// By SCC.
    is_pending: Vec<bool>,
    /// The usable choices of the state that was evaluated last, each with its mean.
    means: Vec<(usize, Rational)>,
}

/// The best that a state can do.
struct Optimum {
    value: Rational,
    /// The position of the step among the state's usable choices; `None` for stopping.
    step: Option<usize>,
}

impl StoppingValues {
    pub fn new(steps: &SilentSteps) -> Self {
        Self {
            values: vec![Rational::ZERO; steps.graph.state_count()],
            pending: BinaryHeap::new(),
            is_pending: vec![false; steps.sccs.members.len()],
            means: Vec::new(),
        }
    }

    /// Notes that what a state may do has changed.
    #[inline]
    pub fn invalidate(&mut self, steps: &SilentSteps, state: StateId) {
        let scc = steps.sccs.index_of[state];
        if !self.is_pending[scc as usize] {
            self.is_pending[scc as usize] = true;
            self.pending.push(Reverse(scc));
        }
    }

    pub fn invalidate_all(&mut self, steps: &SilentSteps) {
        for state in steps.graph.states() {
            self.invalidate(steps, state);
        }
    }

    pub fn is_up_to_date(&self) -> bool {
        self.pending.is_empty()
    }

    /// Solves the problem at the invalidated states, and at all whose values depend on a change.
    pub fn update(&mut self, steps: &SilentSteps, problem: StoppingProblem) -> Result<Update, Exhausted> {
        let mut update = Update::default();
        while let Some(Reverse(scc)) = self.pending.pop() {
            let members = &steps.sccs.members[scc];
            let changed_before = update.changed.len();
            if let [state] = *members {
                let value = self.evaluate(steps, state, problem, &mut update).value;
                if value != self.values[state] {
                    self.values[state] = value;
                    update.changed.push(state);
                }
            } else {
                self.solve_cycle(steps, members, problem, &mut update)?;
            }
            for &state in &update.changed[changed_before..] {
                for &source in &steps.predecessors[state] {
                    self.invalidate(steps, source);
                }
            }
            // This comes last, so that an SCC does not invalidate itself.
            self.is_pending[scc as usize] = false;
            steps.meter.charge(1)?;
        }
        Ok(update)
    }

    /// The best that a state can do under the current values. Adds the choices that fall short of it to `update`.
    fn evaluate(
        &mut self,
        steps: &SilentSteps,
        state: StateId,
        problem: StoppingProblem,
        update: &mut Update,
    ) -> Optimum {
        self.means.clear();
        for choice in problem.usable_choices(steps.graph, state) {
            self.means.push((choice, steps.mean(steps.graph.branches(choice), &self.values)));
        }
        let means = self.means.iter().map(|(_, mean)| mean);
        let best_step = means.enumerate().max_by_key(|&(_, mean)| mean);
        let payoff = (problem.payoff)(state);
        let optimum = match best_step {
            Some((step, mean)) if payoff.as_ref().is_none_or(|payoff| mean > payoff) => {
                Optimum { value: mean.clone(), step: Some(step) }
            }
            _ => Optimum { value: payoff.expect("a state that may not stop has a usable step"), step: None },
        };
        for (choice, mean) in &self.means {
            if *mean != optimum.value {
                update.suboptimal.push((state, *choice));
            }
        }
        optimum
    }

    /// Policy iteration in fractions, from the policy that floating point suggests.
    fn solve_cycle(
        &mut self,
        steps: &SilentSteps,
        members: &[StateId],
        problem: StoppingProblem,
        update: &mut Update,
    ) -> Result<(), Exhausted> {
        let old_values: Vec<Rational> = members.iter().map(|&state| self.values[state].clone()).collect();
        let alternatives = self.equations(steps, members, problem);
        let mut policy = suggest_policy(&alternatives, [1.0].into_iter(), steps.meter);
        let suboptimal_before = update.suboptimal.len();
        let mut has_improved = true;
        while has_improved {
            self.evaluate_policy(members, &alternatives, &policy, steps.meter)?;
            steps.meter.charge(WORK_PER_ITERATED_STATE * members.len() as u64)?;
            // Only under the last policy is a choice known to be suboptimal.
            update.suboptimal.truncate(suboptimal_before);
            has_improved = false;
            for (position, &state) in members.iter().enumerate() {
                let optimum = self.evaluate(steps, state, problem, update);
                if optimum.value > self.values[state] {
                    let first_step = alternatives[position].len() - self.means.len();
                    policy[position] = optimum.step.map_or(0, |step| first_step + step);
                    has_improved = true;
                }
            }
        }
        for (&state, old_value) in members.iter().zip(old_values) {
            if self.values[state] != old_value {
                update.changed.push(state);
            }
        }
        Ok(())
    }

    /// For each member of an SCC, an equation for stopping if it may, and then one for each usable choice.
    ///
    /// The columns are the members, and one more for the constant part.
    fn equations(&self, steps: &SilentSteps, members: &[StateId], problem: StoppingProblem) -> Vec<Vec<SparseVector>> {
        let columns: FxHashMap<StateId, u32> = members.iter().copied().zip(0..).collect();
        let constant_column = members.len() as u32;
        let equation_of_choice = |choice: usize| {
            let mut equation = SparseVector::new();
            let mut leaving = Vec::new();
            for branch in steps.graph.branches(choice) {
                match columns.get(&branch.target) {
                    Some(&column) => equation.push((column, steps.numbers[branch.weight].clone())),
                    None => leaving.push(*branch),
                }
            }
            equation.sort_by_key(|(column, _)| *column);
            equation.push((constant_column, steps.weighted_sum(&leaving, &self.values)));
            steps.meter.count(WORK_PER_TERM * equation.len() as u64);
            equation
        };
        let equations_of_state = |&state: &StateId| {
            let mut equations = Vec::new();
            if let Some(payoff) = (problem.payoff)(state) {
                equations.push(vec![(constant_column, payoff)]);
            }
            equations.extend(problem.usable_choices(steps.graph, state).map(equation_of_choice));
            equations
        };
        members.iter().map(equations_of_state).collect()
    }

    /// Sets the values of the members to those of the policy.
    fn evaluate_policy(
        &mut self,
        members: &[StateId],
        alternatives: &[Vec<SparseVector>],
        policy: &[usize],
        meter: &Meter,
    ) -> Result<(), Exhausted> {
        let mut equations = Vec::with_capacity(members.len());
        for (own, &chosen) in alternatives.iter().zip(policy) {
            equations.push(own[chosen].iter().filter(|(_, weight)| !weight.is_zero()).cloned().collect());
        }
        let solutions = solve_absorption(equations, meter, |_, _| !meter.is_exhausted());
        for (&state, solution) in members.iter().zip(solutions) {
            // A solution has no entry but its constant part, and not even that if it is zero.
            let constant_part = solution.ok_or(Exhausted)?.pop();
            self.values[state] = constant_part.map_or(Rational::ZERO, |(_, value)| value);
        }
        Ok(())
    }
}
