//! Decision diagrams as a strategy.

use jani_reduce_explore::{Lumped, Merging, Stop, SymbolicRun};
use jani_reduce_model::{Meter, Result};

use super::interface::{Account, Built, Problem, Progress, Resumable};
use crate::engine::Relation;
use crate::options::{Strategy, View};

pub struct Symbolic<'a> {
    run: SymbolicRun<'a>,
}

impl<'a> Symbolic<'a> {
    /// Fails with the reason if the model's states have no bits.
    pub fn start(problem: Problem<'a>, relation: Relation, view: View) -> Result<Self, &'static str> {
        let merging = match (relation, view) {
            (Relation::Strong, _) => Merging::Strong,
            (_, View::Open) => Merging::CertainSteps,
            (_, View::Closed) => Merging::Funnels,
        };
        let run = problem.model.symbolic(problem.request, merging, &problem.tuning.symbolic)?;
        Ok(Self { run })
    }
}

impl Resumable for Symbolic<'_> {
    fn advance(&mut self, meter: &Meter, memory: u64) -> Result<Progress> {
        Ok(match self.run.advance(meter, memory) {
            Ok(lumped) => Progress::Done(Box::new(built(lumped))),
            Err(Stop::Paused) => Progress::Paused,
            Err(Stop::Inapplicable(why)) => Progress::Inapplicable(why),
            Err(Stop::Stuck(error)) => Progress::Stuck(error),
        })
    }

    fn bytes(&self) -> u64 {
        self.run.bytes()
    }
}

fn built(Lumped { model, states }: Lumped) -> Built {
    let explored = model.size();
    let account = Account {
        strategy: Strategy::Symbolic,
        explored,
        peak_states: explored.states,
        findings: vec![format!("{states} states in decision diagrams")],
        implied_states: states.to_f64() as usize,
    };
    Built { model, account }
}
