//! Decision diagrams as a strategy.

use jani_reduce_explore::{Lumped, Merging, Pace, Stop, SymbolicRun, WORK_PER_STATE};
use jani_reduce_model::{Error, Limits, Meter, Result};

use super::interface::{Account, Built, Problem, Progress, Resumable, Standing};
use crate::engine::Relation;
use crate::options::{Strategy, View};
use crate::tuning::TurnTuning;

/// About what a search needs for a state with its transitions.
const BYTES_PER_LISTED_STATE: u64 = 100;

pub struct Symbolic<'a> {
    run: SymbolicRun<'a>,
    tuning: &'a TurnTuning,
    work: u64,
    /// The work after which it gives up.
    patience: u64,
    /// What a unit of the others' work is worth.
    work_weight: f64,
}

impl<'a> Symbolic<'a> {
    pub fn start(problem: Problem<'a>, relation: Relation, view: View, is_asked_for: bool) -> Self {
        let merging = match (relation, view) {
            (Relation::Strong, _) => Merging::Strong,
            (_, View::Open) => Merging::CertainSteps,
            (Relation::Naive, View::Closed) => Merging::Funnels,
            (Relation::Weak, View::Closed) => Merging::Draws,
        };
        let mut run = problem.model.symbolic(problem.request, merging, &problem.tuning.symbolic);
        let tuning = &problem.tuning.turns;
        if !is_asked_for {
            run.max_unbounded_bits = tuning.max_unbounded_diagram_bits;
        }
        let patience = if is_asked_for { u64::MAX } else { patience(problem.request.limits, tuning) };
        let work_weight = (run.mean_guard_size() / tuning.ordinary_guard_size).max(1.0);
        Self { run, tuning, work: 0, patience, work_weight }
    }

    /// What the states that the diagrams have counted cost a search, if that can be foreseen.
    fn listing(&self, standing: Standing) -> Option<Listing> {
        let (states, _) = self.run.sizes()?;
        let pace = standing.pace?;
        let states = states.to_f64() / pace.symmetries?;
        let work_per_state = pace.work as f64 / pace.states as f64;
        Some(Listing { states, work: states * work_per_state * self.work_weight })
    }

    fn is_promising(&self, standing: Standing) -> bool {
        let Some((states, blocks)) = self.run.sizes() else { return false };
        let tuning = self.tuning;
        let are_too_many = |states: f64| states >= tuning.min_promising_states;
        let must_list_too_many = self.listing(standing).is_some_and(|listing| are_too_many(listing.states));
        let by_states = |pace: Pace| (pace.states as u64 * WORK_PER_STATE) as f64 * self.work_weight;
        let work_so_far = standing.pace.map_or(standing.others_work as f64, by_states);
        let seem_not_to_end = work_so_far >= tuning.work_before_promise as f64 && are_too_many(states.to_f64());
        (must_list_too_many || seem_not_to_end) && blocks <= tuning.max_promising_blocks
    }
}

/// The least that a search must list, and the work for that.
struct Listing {
    states: f64,
    work: f64,
}

impl Resumable for Symbolic<'_> {
    fn advance(&mut self, meter: &Meter, memory: u64) -> Result<Progress> {
        let is_last_turn = meter.budget() > self.patience;
        let turn = Meter::new(meter.budget().min(self.patience).saturating_sub(meter.spent()));
        let advanced = self.run.advance(&turn, memory);
        meter.count(turn.spent());
        self.work = meter.spent();
        Ok(match advanced {
            Ok(lumped) => Progress::Done(Box::new(built(lumped))),
            Err(Stop::Paused) if is_last_turn => {
                Progress::Stuck(Error::limit("it takes long, and goes on only with --strategy symbolic"))
            }
            Err(Stop::Paused) => Progress::Paused,
            Err(Stop::Inapplicable(why)) => Progress::Inapplicable(why),
            Err(Stop::Stuck(error)) => Progress::Stuck(error),
        })
    }

    fn bytes(&self) -> u64 {
        self.run.bytes()
    }

    /// That is so once they have worked long, unless they have counted more states than a search lists in that time.
    fn seems_endless(&self) -> bool {
        let listable_states = (self.work / WORK_PER_STATE) as f64;
        let may_be_listed = self.run.sizes().is_none_or(|(states, _)| states.to_f64() <= listable_states);
        self.work >= self.tuning.diagram_work_before_fallback && may_be_listed
    }

    fn deserved_work(&self, standing: Standing) -> u64 {
        let tuning = self.tuning;
        if standing.others_work < tuning.work_before_diagrams {
            return 0;
        }
        let others_work = (standing.others_work as f64 * self.work_weight) as u64;
        let standing = Standing { others_work, ..standing };
        let most = others_work as f64 * tuning.promising_diagram_share;
        if self.is_promising(standing) {
            return most as u64;
        }
        let earned = others_work as f64 * tuning.diagram_share;
        let foreseen = self.listing(standing).map_or(0.0, |listing| listing.work) * tuning.diagram_share;
        earned.max(foreseen.min(most)) as u64
    }
}

fn patience(limits: Limits, tuning: &TurnTuning) -> u64 {
    let allowed_states = limits.max_states.map_or(u64::MAX, |states| states as u64);
    let listable_states = allowed_states.min(limits.memory / BYTES_PER_LISTED_STATE);
    listable_states.saturating_mul(tuning.diagram_patience_per_state).max(tuning.min_diagram_patience)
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
    Built::new(model, account)
}
