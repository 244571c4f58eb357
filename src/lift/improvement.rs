//! Confirms that a policy achieves the checker's values, and improves it where it does not.
//!
//! A regret that is lost in the checker's error can add up on a cycle that leaks slowly. Evaluating the policy shows
//! that, and policy iteration repairs it. It also exposes values that meet their equations only because they are tiny.

use jani_reduce_model::{Meter, StateId};

use super::equations::Equations;
use super::evaluation::achieved_values;
use super::policy::Policy;
use super::question::Status;

/// The steps of elimination for one evaluation, which take about a tenth of a second. A chain without cycles needs none.
const EVALUATION_WORK: u64 = 500_000;
/// Each round evaluates the policy again. A policy from nearly right values needs few.
const MAX_ROUNDS: usize = 10;
/// A policy is left as it is if it achieves each value up to this, relatively.
const TOLERATED_DEVIATION: f64 = 1e-4;
/// A choice is changed only for this much, relatively. That is far above rounding, so no cycle without progress arises.
const MIN_GAIN: f64 = 1e-10;
/// A smaller difference than this is within the error of a checker that subtracts from 1.
const NEGLIGIBLE: f64 = 1e-12;

/// How far the checker's value of an initial state is from what the policy achieves there.
pub struct Deviation {
    pub given: f64,
    pub achieved: f64,
    pub relative: f64,
}

fn relative_deviation(first: f64, second: f64) -> f64 {
    if first == second || (first - second).abs() <= NEGLIGIBLE {
        return 0.0;
    }
    if first.is_infinite() || second.is_infinite() {
        return 1.0;
    }
    (first - second).abs() / first.abs().max(second.abs())
}

/// Returns the greatest deviation that is left; `None` if the policy's cycles are too large to evaluate it.
pub fn improve(policy: &mut Policy, equations: &Equations, given: &[f64]) -> Option<Deviation> {
    let evaluate = |policy: &Policy| achieved_values(equations, policy, given, &Meter::new(EVALUATION_WORK));
    let mut achieved = evaluate(policy)?;
    let deviates = |state: StateId| relative_deviation(given[state], achieved[state]) > TOLERATED_DEVIATION;
    if equations.states_with(Status::Open).any(deviates) {
        for _ in 0..MAX_ROUNDS {
            let changes = better_choices(policy, equations, &achieved);
            if changes.is_empty() {
                break;
            }
            policy.change(equations, &changes);
            achieved = evaluate(policy)?;
        }
    }
    let deviation = |&state: &StateId| {
        let relative = relative_deviation(given[state], achieved[state]);
        Deviation { given: given[state], achieved: achieved[state], relative }
    };
    equations.model.initial.iter().map(deviation).max_by(|first, second| first.relative.total_cmp(&second.relative))
}

/// Each state that gains by another choice, with its first best one.
fn better_choices(policy: &Policy, equations: &Equations, achieved: &[f64]) -> Vec<(StateId, usize)> {
    let mut changes = Vec::new();
    for state in equations.states_with(Status::Open) {
        let Some(current) = policy.leaving_choice(equations, state) else { continue };
        let worth = |choice| equations.backup(state, choice, achieved).value;
        let best = equations.best(equations.choices(state).map(worth));
        let gain = (best - worth(current)).abs();
        if gain > MIN_GAIN * best.abs() {
            changes.extend(equations.choices(state).find(|&choice| worth(choice) == best).map(|it| (state, it)));
        }
    }
    changes
}
