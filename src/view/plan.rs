//! What is observed of a model, in which view and under which relation.

use jani_reduce_explore::Request;
use jani_reduce_model::{Error, Expr, Measure, Model, Property, Query, Result};

use super::{hiding, lower_bounds};
use crate::options::{Equivalence, View};

/// What encoding and decoding need to know.
#[derive(Clone)]
pub struct Plan {
    pub view: View,
    pub equivalence: Equivalence,
    pub request: Request,
    /// Over the request's labels and rewards.
    pub properties: Vec<Property>,
    /// The index of a last, hidden label, whose states must not merge.
    pub apart: Option<usize>,
    pub bounds_time: bool,
}

impl Plan {
    /// Whether the result must stay a model with choices. The checkers take several objectives on no other, and Storm
    /// crashes on a chain whose goal is out of reach if a reward is bounded.
    pub fn needs_choices(&self) -> bool {
        let needs_them = |part: &Expr| match part.as_query() {
            Some(Query::Multi { .. }) => true,
            Some(query) => query.bounds().iter().any(|bound| matches!(bound.measure, Measure::Reward(_))),
            None => false,
        };
        self.properties.iter().any(|property| property.formula.any(&needs_them))
    }

    pub fn is_weak(&self) -> bool {
        matches!(self.equivalence, Equivalence::Weak | Equivalence::Naive)
    }

    pub fn sees_actions(&self) -> bool {
        self.view == View::Open || self.request.kept_actions.is_some()
    }

    pub fn warn_of_unknown_actions(&self, model: &Model, hidden: &[String]) {
        if self.sees_actions() {
            hiding::warn_of_unknown_actions(&model.actions, hidden);
        }
    }
}

/// A plan for the same request that is sound only if the built model's lower bounds on rewards are harmless.
#[derive(Clone)]
pub struct Proviso {
    pub(super) plan: Plan,
    /// What to say if they are not, and the user has chosen the relation.
    pub(super) refusal: Option<Error>,
}

impl Proviso {
    /// Weakens the plan if the model allows that, and returns whether it does.
    pub fn apply(self, plan: &mut Plan, model: &Model) -> Result<bool> {
        if !lower_bounds::are_harmless(&self.plan.properties, model) {
            return self.refusal.map_or(Ok(false), Err);
        }
        plan.equivalence = self.plan.equivalence;
        plan.properties = self.plan.properties;
        plan.bounds_time = self.plan.bounds_time;
        Ok(true)
    }
}
