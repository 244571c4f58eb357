//! Gets the explicit model of what is observed.

use jani_reduce_explore::Compiled;
use jani_reduce_model::{Model, Result};

use crate::options::Strategy;
use crate::strategy::{Account, Built, Problem, solve};
use crate::tuning::Tuning;
use crate::view::Observation;

/// Builds a model that is equivalent to the observed one. With `whole`, it has the input's own states, and their values.
pub fn build(observation: Observation, strategy: Strategy, tuning: &Tuning, whole: bool) -> Result<(Model, Account)> {
    let plan = &observation.plan;
    // A filter that counts states needs the input's own too.
    let needs_own_states = whole || plan.apart.is_some();
    let relation = if needs_own_states { None } else { plan.equivalence.relation() };
    let view = plan.view;
    observation.build(whole, |compiled, request| {
        let built = match compiled {
            Compiled::Explicit(model) => Built::plainly(*model),
            Compiled::Implicit(model) => solve(Problem { model: &model, request, tuning }, strategy, relation, view)?,
        };
        if strategy == Strategy::Symbolic && built.account.strategy != strategy {
            let otherwise =
                if relation.is_none() { "the input's own states are needed" } else { "the input is explicit" };
            log::warn!("decision diagrams were not used: {}", built.lead_excuse.as_deref().unwrap_or(otherwise));
        }
        Ok((built.model, built.account))
    })
}
