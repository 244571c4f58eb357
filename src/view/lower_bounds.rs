//! Weak bisimulation keeps a lower bound on a reward if the reward is never earned where the goal holds.
//!
//! Only the built model shows that, so it is built for strong bisimulation first.

use jani_reduce_model::{Bound, Expr, Gain, Measure, Model, Num, Op, Property, Query, Reward, StateId, Temporal};

use super::cautions::can_be_negative;

/// Whether every bounded reward is nowhere negative, and every one with a lower bound stands still at its goal.
pub fn are_harmless(properties: &[Property], model: &Model) -> bool {
    let has_harmful_bound = |part: &Expr| {
        let Some(Query::Path { operator, right, bounds, .. }) = part.as_query() else { return false };
        bounds.iter().any(|bound| !is_harmless(bound, *operator, right, model))
    };
    !properties.iter().any(|property| property.formula.any(&has_harmful_bound))
}

/// The same for one bound of an operator, which has this right operand.
fn is_harmless(bound: &Bound, operator: Temporal, right: &Expr, model: &Model) -> bool {
    let Measure::Reward(Gain { value, .. }) = &bound.measure else { return true };
    let Expr::Reward(name) = value else { return false };
    let Some(reward) = model.rewards.iter().find(|reward| reward.name == *name) else { return false };
    if can_be_negative(reward, model) {
        return false;
    }
    if bound.lower.is_none() {
        return true;
    }
    if operator == Temporal::WeakUntil {
        return false;
    }
    // The goal of a release is where its right operand fails.
    let truth_at_goal = operator == Temporal::Until;
    let earns_at_goal = |state| earns(model, reward, state) && may_evaluate_to(right, truth_at_goal, model, state);
    !model.graph.states().any(earns_at_goal)
}

/// Whether the reward is earned in the state, or on a step from it.
fn earns(model: &Model, reward: &Reward, state: StateId) -> bool {
    let on_step = |choice| {
        reward.of_choice(choice) != Num::ZERO
            || model.graph.branch_span(choice).any(|at| reward.of_branch(at) != Num::ZERO)
    };
    reward.of_state(state) != Num::ZERO || model.graph.choices(state).any(on_step)
}

/// Whether the condition may have the `wanted` truth value in the state. In doubt, it may.
fn may_evaluate_to(condition: &Expr, wanted: bool, model: &Model, state: StateId) -> bool {
    match condition {
        Expr::Bool(value) => *value == wanted,
        Expr::Op(Op::Not, operand) => may_evaluate_to(&operand[0], !wanted, model, state),
        Expr::Label(name) => {
            model.labels.iter().find(|label| label.name == *name).is_none_or(|label| label.holds(state) == wanted)
        }
        _ => true,
    }
}
