//! Lists the blocks as the states of an explicit model. A block's signature has all that its state needs.

use indexmap::IndexSet;
use jani_reduce_model::{Branch, Label, Model, Num, RATE, Reward, StateId, merge_branches};
use rustc_hash::FxBuildHasher;

use super::blocks::{Blocks, PENDING};
use super::graph::Workspace;
use crate::request::Request;
use crate::search::Space;
use crate::symbolic::measures::Measures;

struct Lister<'a> {
    measures: &'a Measures,
    request: &'a Request,
    model: Model,
    /// The block of each state, in breadth-first order.
    listed: IndexSet<u32, FxBuildHasher>,
}

pub fn list_blocks(initial: &[u32], blocks: &Blocks, work: &Workspace, space: &Space, request: &Request) -> Model {
    let measures = &work.measures;
    let mut model = Model::empty(space.kind, measures.numbers.clone());
    model.initial = StateId::below(initial.len()).collect();
    model.actions.clone_from(&space.actions);
    model.labels = request.labels.iter().map(|(name, _)| Label::new(name, [])).collect();
    model.rewards = request.rewards.iter().map(|reward| Reward::named(&reward.name)).collect();
    let mut lister = Lister { measures, request, model, listed: initial.iter().copied().collect() };

    while let Some(&id) = lister.listed.get_index(lister.model.graph.state_count()) {
        let block = blocks.all[id as usize];
        let mut choices = work.signatures.choices(block.signature).to_vec();
        choices.sort_by_key(|&choice| measures.tag(measures.outcomes(choice)[0].tag).action != RATE);
        let rewards: Vec<Num> = blocks.observations.rewards(block.observation).collect();
        let (for_being, for_leaving) = rewards.split_at(request.rewards.len());
        lister.observe(blocks.observations.labels(block.observation), for_being, choices.is_empty());
        for choice in choices {
            lister.add_choice(id, choice, for_leaving);
        }
        lister.model.graph.close_state();
    }
    lister.model
}

impl Lister<'_> {
    /// Gives the open state its labels and rewards.
    fn observe(&mut self, labels: impl Iterator<Item = bool>, rewards: &[Num], is_deadlock: bool) {
        let state = self.model.graph.state_count();
        for (label, holds) in self.model.labels.iter_mut().zip(labels) {
            if holds {
                label.states.push(StateId::at(state));
            }
        }
        for ((reward, wanted), &value) in self.model.rewards.iter_mut().zip(&self.request.rewards).zip(rewards) {
            if wanted.in_deadlocks || !is_deadlock {
                Reward::set(&mut reward.states, state, value);
            }
        }
    }

    fn add_choice(&mut self, source: u32, choice: u32, for_leaving: &[Num]) {
        let Self { measures, request, model, listed } = self;
        let outcomes = measures.outcomes(choice);
        let common = measures.tag(outcomes[0].tag);
        for (index, (reward, wanted)) in model.rewards.iter_mut().zip(&request.rewards).enumerate() {
            let mut earned = for_leaving[index];
            if wanted.per_branch {
                for (position, outcome) in (model.graph.branch_count()..).zip(outcomes) {
                    Reward::set(&mut reward.branches, position, measures.tag(outcome.tag).earnings[index]);
                }
            } else {
                earned = model.numbers.add(earned, common.earnings[index]);
            }
            Reward::set(&mut reward.choices, model.graph.choice_count(), earned);
        }
        let mut branches = Vec::with_capacity(outcomes.len());
        for outcome in outcomes {
            let block = if outcome.block == PENDING { source } else { outcome.block };
            branches.push(Branch { target: StateId::at(listed.insert_full(block).0), weight: outcome.weight });
        }
        if !request.rewards.iter().any(|reward| reward.per_branch) {
            merge_branches(&mut branches, &mut model.numbers);
        }
        model.graph.push_choice(common.action, branches);
    }
}
