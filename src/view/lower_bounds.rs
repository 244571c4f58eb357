//! Weak bisimulation keeps a lower bound on a reward if the reward is never earned where the goal holds.
//!
//! Only the built model shows that, so it is built for strong bisimulation first.

use jani_reduce_model::{Expr, Gain, Measure, Model, Num, Op, Property, Query, Reward, StateId, Temporal};

use super::cautions::can_be_negative;

/// Whether every bounded reward is nowhere negative, and every one with a lower bound stands still at its goal.
pub fn are_harmless(properties: &[Property], model: &Model) -> bool {
    let does_harm = |part: &Expr| {
        let Some(Query::Path { operator, right, bounds, .. }) = part.as_query() else { return false };
        bounds.iter().any(|bound| {
            let Measure::Reward(Gain { value, .. }) = &bound.measure else { return false };
            let Some(reward) = model.rewards.iter().find(|it| matches!(value, Expr::Reward(name) if *name == it.name))
            else {
                return true;
            };
            let earns_at_goal =
                |state| earns(model, reward, state) && may_be(right, *operator == Temporal::Until, model, state);
            can_be_negative(reward, model)
                || bound.lower.is_some()
                    && (*operator == Temporal::WeakUntil || model.graph.states().any(earns_at_goal))
        })
    };
    !properties.iter().any(|property| property.formula.any(&does_harm))
}

fn earns(model: &Model, reward: &Reward, state: StateId) -> bool {
    let on_step = |choice| {
        reward.of_choice(choice) != Num::ZERO
            || model.graph.branch_span(choice).any(|at| reward.of_branch(at) != Num::ZERO)
    };
    reward.of_state(state) != Num::ZERO || model.graph.choices(state).any(on_step)
}

fn may_be(condition: &Expr, wanted: bool, model: &Model, state: StateId) -> bool {
    match condition {
        Expr::Bool(value) => *value == wanted,
        Expr::Op(Op::Not, operand) => may_be(&operand[0], !wanted, model, state),
        Expr::Label(name) => {
            model.labels.iter().find(|label| label.name == *name).is_none_or(|label| label.holds(state) == wanted)
        }
        _ => true,
    }
}
