//! Checks that values are the solution of an objective's equations, as far as a numerical method can have found it.
//!
//! The equations alone have further solutions, on the states that can stay away from the target. Those are ruled out by
//! what the graph says, and by asking that a policy which makes progress achieves the values.

use jani_reduce_model::{StateId, checkpoint};

use super::equations::{Equations, Predecessors};
use super::policy::Policy;
use super::question::Status;

/// Values are refused if they miss an equation by more than this, relatively. Checkers stop at 1e-6 by default.
pub const MAX_RESIDUAL: f64 = 1e-3;

/// A residual is relative to the value plus this share of the greatest value, for checkers whose precision is absolute.
const LEAST_SHARE_OF_SCALE: f64 = 1e-2;

/// The state whose value misses its equation the most.
pub struct Residual {
    pub state: StateId,
    /// Relative to the value; infinite if only one side is.
    pub size: f64,
    pub demand: Demand,
}

#[derive(Clone, Copy)]
pub enum Demand {
    Value(f64),
    Finite,
}

pub fn relative_difference(first: f64, second: f64, scale: f64) -> f64 {
    if first == second {
        0.0
    } else if first.is_finite() && second.is_finite() {
        (first - second).abs() / (first.abs().max(second.abs()) + LEAST_SHARE_OF_SCALE * scale)
    } else {
        f64::INFINITY
    }
}

pub fn greatest_residual(equations: &Equations, values: &[f64]) -> Residual {
    let objective = equations.objective;
    let policy = Policy::new(equations, values);
    let scale = if objective.value_without_target() == 1.0 { 1.0 } else { equations.scale(values) };
    let mut greatest = Residual { state: StateId(0), size: 0.0, demand: Demand::Finite };
    let mut demand = |state: StateId, value: f64| {
        let size = relative_difference(values[state], value, scale);
        if size > greatest.size {
            greatest = Residual { state, size, demand: Demand::Value(value) };
        }
    };
    for state in equations.model.graph.states() {
        if let Some(value) = equations.decided_value(state) {
            demand(state, value);
        }
    }
    for state in equations.states_with(Status::Open) {
        let never_reaches_target = policy.has_rank(state) != objective.seeks_target();
        if never_reaches_target {
            demand(state, objective.value_without_target());
            continue;
        }
        let one_step = |choice| one_step(equations, state, choice, values);
        demand(state, equations.best(equations.choices(state).map(one_step)));
        if let Some(choice) = policy.choice(state) {
            demand(state, one_step(choice));
        }
    }
    if objective.is_expectation() {
        let needlessly_infinite = if objective.seeks_target() {
            infinite_but_able_to_arrive(equations, values)
        } else {
            equations.states_with(Status::Open).find(|&state| values[state].is_infinite() && !policy.has_rank(state))
        };
        if let Some(state) = needlessly_infinite {
            return Residual { state, size: f64::INFINITY, demand: Demand::Finite };
        }
    }
    greatest
}

/// What a checker's iteration computes for a choice: the value after one step, self-loop included.
fn one_step(equations: &Equations, state: StateId, choice: usize, values: &[f64]) -> f64 {
    let backup = equations.backup(state, choice, values);
    if backup.leaving == 0.0 || backup.value.is_infinite() || values[state].is_infinite() {
        return backup.value;
    }
    backup.leaving * backup.value + (1.0 - backup.leaving) * values[state]
}

/// A state with an infinite value from which a policy gets to the finite ones almost surely.
///
/// States are struck out if they have no path to the finite ones, and choices if they can lead to such a state.
fn infinite_but_able_to_arrive(equations: &Equations, values: &[f64]) -> Option<StateId> {
    let graph = &equations.model.graph;
    let mut candidates: Vec<StateId> =
        equations.states_with(Status::Open).filter(|&it| values[it].is_infinite()).collect();
    if candidates.is_empty() {
        return None;
    }
    let Predecessors { choices_into, source } = equations.predecessors();
    let mut is_live = vec![false; graph.choice_count()];
    for &state in &candidates {
        for choice in equations.choices(state) {
            is_live[choice] = graph.branches(choice).iter().any(|branch| branch.target != state);
        }
    }
    let mut has_path = vec![false; graph.state_count()];
    loop {
        checkpoint();
        let can_arrive = |choice: usize| graph.branches(choice).iter().any(|branch| values[branch.target].is_finite());
        let mut pending = Vec::new();
        for &state in &candidates {
            has_path[state] = equations.choices(state).any(|choice| is_live[choice] && can_arrive(choice));
            if has_path[state] {
                pending.push(state);
            }
        }
        while let Some(target) = pending.pop() {
            for &choice in &choices_into[target] {
                let state = source[choice as usize];
                if is_live[choice as usize] && !std::mem::replace(&mut has_path[state], true) {
                    pending.push(state);
                }
            }
        }

        let mut struck: Vec<StateId> = candidates.iter().copied().filter(|&state| !has_path[state]).collect();
        if struck.is_empty() {
            return candidates.first().copied();
        }
        while let Some(target) = struck.pop() {
            for &choice in &choices_into[target] {
                let state = source[choice as usize];
                is_live[choice as usize] = false;
                if has_path[state] && !is_live[equations.choices(state)].contains(&true) {
                    has_path[state] = false;
                    struck.push(state);
                }
            }
        }
        candidates.retain(|&state| has_path[state]);
    }
}
