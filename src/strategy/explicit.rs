//! The search of the whole state space, plain or pruned, as a strategy.

use jani_reduce_explore::{Exploration, Explored, Pace, Prune};
use jani_reduce_model::{ErrorKind, Meter, Result};

use super::interface::{Built, Problem, Progress, Resumable, implied_states};
use crate::options::Strategy;

/// It is stuck from the start if the initial states alone are too many.
pub struct Explicit<'a>(Result<Exploration<'a>>);

impl<'a> Explicit<'a> {
    pub fn start(problem: Problem<'a>, prune: Prune) -> Self {
        Self(problem.model.explore(problem.request, prune, &problem.tuning.pruning))
    }
}

impl Resumable for Explicit<'_> {
    fn advance(&mut self, meter: &Meter, memory: u64) -> Result<Progress> {
        let advanced = match &mut self.0 {
            Ok(exploration) => exploration.advance(meter, memory),
            Err(refusal) => Err(refusal.clone()),
        };
        match advanced {
            Ok(None) => Ok(Progress::Paused),
            Ok(Some(explored)) => Ok(Progress::Done(Box::new(explored.into()))),
            Err(error) if error.kind() == ErrorKind::Limit => Ok(Progress::Stuck(error)),
            Err(error) => Err(error),
        }
    }

    fn bytes(&self) -> u64 {
        self.0.as_ref().map_or(0, Exploration::bytes)
    }

    fn pace(&self) -> Option<Pace> {
        self.0.as_ref().ok()?.pace()
    }
}

impl From<Explored> for Built {
    fn from(explored: Explored) -> Self {
        let mut built = Self::plainly(explored.model);
        if let Some(findings) = explored.findings {
            built.account.strategy = Strategy::Pruned;
            built.account.findings = findings;
            built.account.implied_states = implied_states(built.account.explored.states, explored.symmetries);
        }
        built
    }
}
