//! Follows a policy through the model's own states, where a pruned search has found only their representatives.
//!
//! Each state is expanded as it is, and only its successors' representatives are looked up. Representatives are not
//! always canonical, so one may be missing from the search. Such ones are collected, for the caller to identify.

use jani_reduce_model::{Branch, Layout, Lists, Model, Num, Numbers, Result, StateId, Valuations, checkpoint};

use super::batch::Batch;
use super::builder::ModelBuilder;
use super::context::{Context, Task};
use super::expander::{Dynamics, Expander};
use super::normalise::{Buffers, Normaliser};
use super::pruning::Pruning;
use super::space::{FULL_WIDTH, Packing, Space};
use super::table::{self, StateTable};
use crate::request::Request;

/// The states of a pruned search, by their values.
pub struct Representatives {
    pruning: Pruning,
    /// That of the search.
    packing: Packing,
    /// A dead integer may outgrow the bits that the search gave it, so the model's own states have all that it can need.
    own_packing: Packing,
    table: StateTable,
    /// By entry of the table: a state of the search that is strongly bisimilar.
    known_as: Vec<StateId>,
    /// The representatives that were needed and not found, packed.
    missing: Vec<u64>,
}

/// The choices of one of the model's own states.
#[derive(Default)]
pub struct StateChoices {
    /// The state of the search that stands for it.
    pub representative: StateId,
    /// The targets are states of the search, or `StateId::NONE`. One may come several times.
    pub choices: Lists<Branch>,
    /// By choice: the mean of each reward.
    pub rewards: Lists<Num>,
}

pub enum Verdict {
    /// The choice at this position.
    Take(usize),
    Stop,
    /// The choice to take may be one with a target that is not known.
    Undecided,
}

/// The states that a policy reaches.
pub struct Followed {
    /// Each state has the choice that was taken, if one was, and its values.
    pub model: Model,
    /// By state.
    pub representatives: Vec<StateId>,
    /// By state: the position of the choice that was taken among those that it has.
    pub positions: Vec<Option<u32>>,
}

/// Finds the representatives of the model's own states.
struct Finder<'a> {
    representatives: &'a Representatives,
    normaliser: Normaliser<'a>,
    own_normaliser: Normaliser<'a>,
    buffers: Buffers,
    /// The representative that was looked up last, packed; empty if it does not fit.
    packed: Vec<u64>,
}

/// Copies the values of a state. False if one does not fit.
fn repack(state: &[u64], from: &Layout, to: &Layout, copy: &mut Vec<u64>) -> bool {
    copy.clear();
    copy.resize(to.words, 0);
    from.fields.iter().zip(&to.fields).all(|(from, to)| {
        to.set(copy, from.get(state));
        to.get(copy) == from.get(state)
    })
}

impl<'a> Finder<'a> {
    fn new(representatives: &'a Representatives) -> Self {
        let Representatives { pruning, packing, own_packing, .. } = representatives;
        Self {
            representatives,
            normaliser: Normaliser::new(pruning, packing),
            own_normaliser: Normaliser::new(pruning, own_packing),
            buffers: Buffers::default(),
            packed: Vec::new(),
        }
    }

    fn find(&mut self, state: &[u64]) -> Option<StateId> {
        let Representatives { packing, own_packing, table, known_as, .. } = self.representatives;
        if !repack(state, &own_packing.layout, &packing.layout, &mut self.packed) {
            let mut without_dead = state.to_vec();
            self.own_normaliser.apply(&mut without_dead, &mut self.buffers);
            if !repack(&without_dead, &own_packing.layout, &packing.layout, &mut self.packed) {
                self.packed.clear();
                return None;
            }
        }
        self.normaliser.apply(&mut self.packed, &mut self.buffers);
        table.find(&self.packed, table::hash(&self.packed)).map(|entry| known_as[entry])
    }

    /// Fills `offered` from a batch of one state. The representatives that are not found go into `unknown`.
    fn fill(
        &mut self,
        offered: &mut StateChoices,
        batch: &Batch,
        request: &Request,
        numbers: &mut Numbers,
        unknown: &mut Vec<u64>,
    ) {
        let width = self.representatives.own_packing.layout.words;
        let reward_count = request.rewards.len();
        offered.choices.clear();
        offered.rewards.clear();
        let mut first = 0;
        for (choice, &(_, end)) in batch.choices.items().iter().enumerate() {
            for branch in first..end {
                let target = self.find(&batch.targets[branch * width..][..width]);
                if target.is_none() {
                    unknown.extend(&self.packed);
                }
                offered
                    .choices
                    .push_item(Branch { target: target.unwrap_or(StateId::NONE), weight: batch.weights[branch] });
            }
            for (index, reward) in request.rewards.iter().enumerate() {
                let outcomes =
                    (first..end).map(|at| (batch.weights[at], batch.branch_rewards[at * reward_count + index]));
                let on_branches = if reward.per_branch { numbers.mean(outcomes) } else { Num::ZERO };
                offered
                    .rewards
                    .push_item(numbers.add(batch.choice_rewards[choice * reward_count + index], on_branches));
            }
            offered.choices.close();
            offered.rewards.close();
            first = end;
        }
    }
}

/// Leaves a batch of one state with just one of its choices, or with none.
fn keep_choice(batch: &mut Batch, position: Option<usize>, width: usize, reward_count: usize) {
    fn keep<T>(rows: &mut Vec<T>, row_length: usize, kept: &std::ops::Range<usize>) {
        rows.truncate(kept.end * row_length);
        rows.drain(..kept.start * row_length);
    }
    let choices = position.map_or(0..0, |position| position..position + 1);
    let end_before = |choice: usize| choice.checked_sub(1).map_or(0, |earlier| batch.choices.items()[earlier].1);
    let branches = end_before(choices.start)..end_before(choices.end);
    let kept = position.map(|position| (batch.choices.items()[position].0, branches.len()));
    batch.choices.clear();
    batch.choices.push(kept);
    keep(&mut batch.choice_rewards, reward_count, &choices);
    keep(&mut batch.targets, width, &branches);
    keep(&mut batch.hashes, 1, &branches);
    keep(&mut batch.weights, 1, &branches);
    keep(&mut batch.branch_rewards, reward_count, &branches);
}

impl Representatives {
    /// `layout` is that of a search with this pruning. It knows no state yet.
    pub fn new(space: &Space, pruning: Pruning, layout: &Layout) -> Self {
        let own_packing = space.packing(FULL_WIDTH);
        let mut packing = space.packing(FULL_WIDTH);
        for (&slot, &field) in packing.stored.iter().zip(&layout.fields) {
            packing.fields[slot] = field;
        }
        packing.layout = layout.clone();
        let table = StateTable::new(layout.words);
        Self { pruning, packing, own_packing, table, known_as: Vec::new(), missing: Vec::new() }
    }

    /// Notes the states that the search has found.
    pub fn learn_all(&mut self, found: &Valuations) {
        for (index, state) in found.words.chunks(found.layout.words).enumerate() {
            self.learn(state, StateId::at(index));
        }
    }

    /// Notes that a packed representative is strongly bisimilar to a state of the search. Returns whether that is new.
    pub fn learn(&mut self, packed: &[u64], state: StateId) -> bool {
        let is_new = self.table.insert(packed, table::hash(packed)).index() == self.known_as.len();
        if is_new {
            self.known_as.push(state);
        }
        is_new
    }

    /// Builds what the choices reach from the initial states, or else just the one state with the values in `only`.
    ///
    /// `None` if a representative is missing. The task has no pruning.
    pub fn follow<D: Dynamics>(
        &mut self,
        task: Task,
        dynamics: &D,
        only: Option<&[i64]>,
        choose: &mut dyn FnMut(&StateChoices) -> Verdict,
    ) -> Result<Option<Followed>> {
        let layout = &self.own_packing.layout;
        let mut numbers = task.space.machine.numbers.clone();
        let mut builder = ModelBuilder::new(task, layout.words, numbers.clone());
        let mut state = vec![0; layout.words];
        if let Some(values) = only {
            for (field, &value) in layout.fields.iter().zip(values) {
                field.set(&mut state, value);
            }
            builder.add_initial(&state);
        } else {
            for initial in task.space.initial.chunks(layout.words) {
                builder.add_initial(initial);
            }
        }

        // A search that can tell the initial states from the others is never pruned.
        let context = Context::new(task, &self.own_packing, 0);
        let mut expander = Expander::new(&context, task.space.machine.clone());
        let mut scratch = dynamics.scratch();
        let mut finder = Finder::new(self);
        let mut offered = StateChoices::default();
        let mut unknown = Vec::new();
        let mut missing = Vec::new();
        let mut is_complete = true;
        let mut representatives = Vec::new();
        let mut positions = Vec::new();
        while builder.expanded() < if only.is_some() { 1 } else { builder.found() } {
            checkpoint();
            let id = builder.expanded();
            state.copy_from_slice(builder.states(id..id + 1));
            expander.batch.clear();
            expander.visit(dynamics, &mut scratch, id, &state)?;
            unknown.clear();
            let verdict = if let Some(representative) = finder.find(&state) {
                offered.representative = representative;
                finder.fill(&mut offered, &expander.batch, task.request, &mut numbers, &mut unknown);
                choose(&offered)
            } else {
                unknown.extend(&finder.packed);
                Verdict::Undecided
            };
            if let Verdict::Undecided = verdict {
                missing.extend(&unknown);
                is_complete = false;
            }
            let position = if let Verdict::Take(position) = verdict { Some(position) } else { None };
            representatives.push(offered.representative);
            positions.push(position.map(|position| position as u32));
            keep_choice(&mut expander.batch, position, layout.words, task.request.rewards.len());
            builder.absorb(&expander.batch);
            builder.check(&task.request.limits)?;
        }
        let model = builder.finish(Some(layout.clone()));
        self.missing = missing;
        Ok(is_complete.then_some(Followed { model, representatives, positions }))
    }

    /// The pruned search from the representatives that were missing. The task's own pruning is ignored.
    pub fn search_from_missing<D: Dynamics>(&mut self, task: Task, dynamics: &D) -> Result<Model> {
        let task = Task { pruning: Some(&self.pruning), ..task };
        let layout = &self.packing.layout;
        let mut builder = ModelBuilder::new(task, layout.words, task.space.machine.numbers.clone());
        for state in std::mem::take(&mut self.missing).chunks(layout.words) {
            builder.add_initial(state);
        }
        let context = Context::new(task, &self.packing, 0);
        let mut expander = Expander::new(&context, task.space.machine.clone());
        let mut scratch = dynamics.scratch();
        while builder.expanded() < builder.found() {
            checkpoint();
            let id = builder.expanded();
            expander.batch.clear();
            expander.visit(dynamics, &mut scratch, id, builder.states(id..id + 1))?;
            builder.absorb(&expander.batch);
            builder.check(&task.request.limits)?;
        }
        Ok(builder.finish(Some(layout.clone())))
    }
}
