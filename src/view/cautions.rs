//! What only the built model shows: values that would not be kept, or that the two checkers disagree on.

use jani_reduce_explore::Request;
use jani_reduce_model::{Expr, Model, Num, Property, Query, Result, Reward, bail};

pub fn can_be_negative(reward: &Reward, model: &Model) -> bool {
    let mut values = [&reward.states, &reward.choices, &reward.branches].into_iter().flatten();
    values.any(|&value| model.numbers[value].is_negative())
}

/// An upper bound on a reward that can fall again sees single states, as a lower bound does.
pub fn refuse_negative_bounded_rewards(model: &Model, request: &Request) -> Result<()> {
    for (reward, requested) in model.rewards.iter().zip(&request.rewards) {
        if requested.per_branch && can_be_negative(reward, model) {
            bail!("a property bounds the reward `{}`, which can be negative; only strong bisimulation preserves that", reward.name; "use -e strong");
        }
    }
    Ok(())
}

/// A filter that prints is meant to show the input's states, and the output has others.
pub fn warn_of_listed_states(properties: &[Property]) {
    let lists_states = |part: &Expr| match part.as_query() {
        Some(Query::Filter { function, states, .. }) => function.lists_states() && *states != Expr::Initial,
        _ => false,
    };
    for property in properties.iter().filter(|property| property.formula.any(&lists_states)) {
        log::warn!(
            "the property {} lists values by state, and the output has merged states; --map says what each stands for",
            property.mention()
        );
    }
}

/// For an explicit model, which may list such states.
pub fn warn_of_unreachable_states(model: &Model, properties: &[Property]) {
    let filters =
        |part: &Expr| matches!(part.as_query(), Some(Query::Filter { states, .. }) if *states != Expr::Initial);
    let Some(property) = properties.iter().find(|property| property.formula.any(&filters)) else { return };
    let unreachable = model.graph.reachable_from(&model.initial).into_iter().filter(|reached| !reached).count();
    if unreachable > 0 {
        log::warn!(
            "{unreachable} unreachable states are left out, so the filter in `{}` no longer ranges over them",
            property.name
        );
    }
}

/// For a model in the PRISM language.
pub fn warn_of_earning_deadlocks(model: &Model, request: &Request) {
    let is_decided =
        |state| request.stop.as_ref().is_some_and(|stop| stop.holds(|label| model.labels[label].holds(state)));
    let earns = |state| model.rewards.iter().any(|reward| reward.of_state(state) != Num::ZERO);
    if model.deadlocks().any(|state| earns(state) && !is_decided(state)) {
        log::warn!("a deadlock has a state reward, which it keeps as in PRISM; Storm would set it to 0");
    }
}
