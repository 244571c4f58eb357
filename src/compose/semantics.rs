//! How components move, and what must be kept of each.

use jani_reduce_explore::{Parts, Request};
use jani_reduce_model::{ModelType, Numbers};

use crate::View;
use crate::engine::Relation;

/// What is the same for all components of a network.
#[derive(Clone)]
pub struct Semantics {
    /// The coarsest relation by which a component may be reduced.
    pub relation: Relation,
    pub timing: Timing,
    /// Whether the weights of a port are rates, as in a CTMC.
    pub has_timed_ports: bool,
    pub reward_count: usize,
    pub numbers: Numbers,
}

/// What is seen of the rates.
#[derive(Clone, Copy, PartialEq)]
pub enum Timing {
    /// There are none.
    Discrete,
    /// Where they lead, except for self-loops.
    Uniformised,
    /// That, and whether a state has any.
    UniformisedWithDeadlocks,
    /// Every timed step.
    Stepwise,
}

impl Timing {
    pub fn is_uniformised(self) -> bool {
        matches!(self, Self::Uniformised | Self::UniformisedWithDeadlocks)
    }
}

impl Semantics {
    /// `relation` is the one by which the whole model is reduced.
    pub fn new(parts: &Parts, request: &Request, relation: Relation, view: View) -> Self {
        let model = parts.empty_model();
        let relation = if parts.every_step_counts() {
            Relation::Strong
        } else if relation == Relation::Weak && parts.steps_earn_bounded_reward() {
            // A payment in one component tells whether a draw in another has been made.
            Relation::Naive
        } else {
            relation
        };
        let timing = if !model.kind.is_timed() {
            Timing::Discrete
        } else if relation == Relation::Strong || view == View::Open {
            Timing::Stepwise
        } else if parts.rewards_tell_deadlocks() {
            Timing::UniformisedWithDeadlocks
        } else {
            Timing::Uniformised
        };
        Self {
            relation,
            timing,
            has_timed_ports: model.kind == ModelType::Ctmc,
            reward_count: request.rewards.len(),
            numbers: model.numbers,
        }
    }

    /// Whether a step at a port can keep time from passing, as in a Markov automaton.
    pub fn ports_can_be_urgent(&self) -> bool {
        self.timing != Timing::Discrete && !self.has_timed_ports
    }
}
