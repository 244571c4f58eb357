//! What an observer asks of a model: the labels and rewards that the explicit model is to carry.

use jani_reduce_model::{Error, Expr, Gain, Limits};
use rustc_hash::FxHashSet;

/// Which immediate choices pre-empt a state's rates.
#[derive(Clone, Debug, PartialEq)]
pub enum Urgency {
    All,
    /// Unnamed choices, and those with one of these names.
    Silent(FxHashSet<String>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct RewardRequest {
    pub name: String,
    pub gain: Gain,
    /// Whether each destination keeps its own reward, or a choice gets their mean.
    pub per_branch: bool,
    /// Whether the value counts in a deadlock too. A reward does not; a plain number in a property does.
    pub in_deadlocks: bool,
}

/// When every property is decided: in each clause some label, given by its index, has the given truth value.
#[derive(Clone, Debug, PartialEq)]
pub struct Decided(pub Vec<Vec<(usize, bool)>>);

impl Decided {
    /// Whether it holds whatever the labels are that have no value yet.
    pub fn is_certain(&self, label: impl Fn(usize) -> Option<bool>) -> bool {
        self.0.iter().all(|clause| clause.iter().any(|&(index, wanted)| label(index) == Some(wanted)))
    }

    #[inline]
    pub fn holds(&self, label: impl Fn(usize) -> bool) -> bool {
        self.0.iter().all(|clause| clause.iter().any(|&(index, wanted)| label(index) == wanted))
    }
}

#[derive(Clone, Debug)]
pub struct Request {
    pub labels: Vec<(String, Expr)>,
    pub rewards: Vec<RewardRequest>,
    /// An explorer may leave such states without choices.
    pub stop: Option<Decided>,
    /// What a search is to fail with at the first state without choices.
    pub deadlock_error: Option<Error>,
    pub urgency: Urgency,
    /// The actions that are seen although they are urgent. With `None`, only those that are not urgent are seen.
    pub kept_actions: Option<FxHashSet<String>>,
    pub keep_valuations: bool,
    pub limits: Limits,
}

impl Request {
    /// Asks for the bare graph.
    pub fn new(urgency: Urgency, limits: Limits) -> Self {
        Self {
            labels: Vec::new(),
            rewards: Vec::new(),
            stop: None,
            deadlock_error: None,
            urgency,
            kept_actions: None,
            keep_valuations: false,
            limits,
        }
    }
}
