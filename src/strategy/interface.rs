//! What a strategy is given, what it delivers, and how it is driven.

use jani_reduce_explore::{ImplicitModel, Pace, Request};
use jani_reduce_model::{Error, Meter, Model, Result, Size};

use crate::options::Strategy;
use crate::tuning::Tuning;

/// The symmetries of a model, or the shrinkage of a composition, overstate its states by at most about this factor.
const MAX_OVERSTATEMENT: f64 = 100.0;

/// What all strategies work on.
#[derive(Clone, Copy)]
pub struct Problem<'a> {
    pub model: &'a ImplicitModel,
    pub request: &'a Request,
    pub tuning: &'a Tuning,
}

/// A strategy at work. It owns all that it allocates, numbers included, so dropping it frees that.
///
/// What it does must depend on the meter's budget only in where it pauses, and on the memory only in whether it is stuck.
pub trait Resumable {
    /// Works until the meter's budget is spent, and holds at most `memory` bytes.
    ///
    /// It is not called again after anything but [`Progress::Paused`]. An error ends all strategies, so it must be one
    /// that the plain search has met in the input.
    fn advance(&mut self, meter: &Meter, memory: u64) -> Result<Progress>;

    /// The memory that it holds while it is paused.
    fn bytes(&self) -> u64;

    /// The work that it deserves in all as a challenger.
    fn deserved_work(&self, standing: Standing) -> u64 {
        standing.clock
    }

    /// How far it is, if it lists the states one by one.
    fn pace(&self) -> Option<Pace> {
        None
    }

    /// Whether it shows signs of never ending, where another strategy might end.
    fn seems_endless(&self) -> bool {
        false
    }
}

/// How far the other strategies are.
#[derive(Clone, Copy)]
pub struct Standing {
    /// The work that the leading strategy may do.
    pub clock: u64,
    /// The work that all others have done.
    pub others_work: u64,
    /// That of the search, if no other strategy runs besides.
    pub pace: Option<Pace>,
}

/// How a turn has ended.
pub enum Progress {
    /// The budget is spent.
    Paused,
    Done(Box<Built>),
    /// The strategy cannot treat this model, for this reason.
    Inapplicable(&'static str),
    /// It has reached a limit.
    Stuck(Error),
}

pub struct Built {
    pub model: Model,
    pub account: Account,
    /// Why the leading strategy has not built it, if another has.
    pub lead_excuse: Option<String>,
}

/// How a model was built.
#[derive(Clone)]
pub struct Account {
    pub strategy: Strategy,
    pub explored: Size,
    pub peak_states: usize,
    pub findings: Vec<String>,
    /// A low estimate of the states that the whole model has.
    pub implied_states: usize,
}

impl Built {
    pub fn new(model: Model, account: Account) -> Self {
        Self { model, account, lead_excuse: None }
    }

    /// For a model that has all of the input's states.
    pub fn plainly(model: Model) -> Self {
        let explored = model.size();
        let account = Account {
            strategy: Strategy::Plain,
            explored,
            peak_states: explored.states,
            findings: Vec::new(),
            implied_states: explored.states,
        };
        Self::new(model, account)
    }
}

/// A low estimate of the states that these stand for, if each stands for at most `factor`.
pub fn implied_states(states: usize, factor: f64) -> usize {
    let low_factor = factor.sqrt().max(factor / MAX_OVERSTATEMENT).max(1.0);
    (states as f64 * low_factor) as usize
}
