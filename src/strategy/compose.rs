//! Composition as a strategy.

use jani_reduce_model::{Meter, Model, Result};

use super::interface::{Account, Built, Problem, Progress, Resumable, Standing, implied_states};
use crate::compose::{self, Composer};
use crate::engine::Relation;
use crate::options::{Strategy, View};
use crate::tuning::TurnTuning;

pub struct Composition<'a> {
    composer: Composer<'a>,
    tuning: &'a TurnTuning,
}

impl<'a> Composition<'a> {
    /// Fails with the reason if the network has fewer than `min_parts` parts, or cannot be taken apart.
    pub fn start(problem: Problem<'a>, relation: Relation, view: View, min_parts: usize) -> Result<Self, &'static str> {
        let parts = problem.model.parts(problem.request, &problem.tuning.pruning)?;
        if parts.ids().len() < min_parts {
            return Err("the automata share variables, and form one part");
        }
        let composer = Composer::new(parts, problem.request, relation, view, problem.tuning.compose.clone());
        Ok(Self { composer, tuning: &problem.tuning.turns })
    }

    fn built(&self, model: Model) -> Built {
        let account = Account {
            strategy: Strategy::Compose,
            explored: self.composer.explored().unwrap_or(model.size()),
            peak_states: self.composer.peak_states(),
            findings: self.composer.findings(),
            implied_states: implied_states(model.graph.state_count(), self.composer.shrinkage()),
        };
        Built::new(model, account)
    }
}

impl Resumable for Composition<'_> {
    fn advance(&mut self, meter: &Meter, memory: u64) -> Result<Progress> {
        Ok(match self.composer.advance(meter, memory) {
            compose::ComposerStatus::Paused => Progress::Paused,
            compose::ComposerStatus::Done(model) => Progress::Done(Box::new(self.built(*model))),
            compose::ComposerStatus::Inapplicable(why) => Progress::Inapplicable(why),
            compose::ComposerStatus::Stuck(error) => Progress::Stuck(error),
        })
    }

    fn bytes(&self) -> u64 {
        self.composer.bytes()
    }

    fn seems_endless(&self) -> bool {
        self.composer.has_endless_part()
    }

    /// The more it has made the network smaller, the more it deserves.
    fn deserved_work(&self, standing: Standing) -> u64 {
        let tuning = self.tuning;
        let clock = standing.clock as f64;
        let credit =
            (clock / tuning.clock_per_credited_shrinkage).clamp(tuning.min_shrinkage, tuning.max_credited_shrinkage);
        let shrinkage = self.composer.shrinkage().clamp(credit, tuning.max_shrinkage);
        let earned = clock * tuning.composition_share_per_shrinkage * shrinkage;
        tuning.free_composition_work.saturating_add(earned as u64)
    }
}
