//! Numbers the states of a search, collects their choices into a model, and counts the memory that this takes.

use std::ops::Range;

use jani_reduce_model::limits::growing_graph_bytes;
use jani_reduce_model::{
    Branch, Label, Layout, Limits, Model, Num, Numbers, Result, Reward, StateId, Valuations, merge_branches,
};

use super::batch::Batch;
use super::context::Task;
use super::table::{self, StateTable};

pub struct ModelBuilder {
    model: Model,
    table: StateTable,
    /// By reward: whether each branch keeps its own.
    is_per_branch: Vec<bool>,
    /// The words of all successors so far, including those that were known.
    successor_words: u64,
    /// The bytes of the entries in the labels and rewards.
    annotation_bytes: u64,
    /// Buffers: the targets of one batch, and the branches of one choice.
    targets: Vec<StateId>,
    branches: Vec<Branch>,
}

impl ModelBuilder {
    /// `width` is the number of words of a state.
    pub fn new(task: Task, width: usize, numbers: Numbers) -> Self {
        let mut model = Model::empty(task.space.kind, numbers);
        model.actions.clone_from(&task.space.actions);
        model.labels = task.request.labels.iter().map(|(name, _)| Label::new(name, [])).collect();
        model.rewards = task.request.rewards.iter().map(|reward| Reward::named(&reward.name)).collect();
        Self {
            model,
            table: StateTable::new(width),
            is_per_branch: task.request.rewards.iter().map(|reward| reward.per_branch).collect(),
            successor_words: 0,
            annotation_bytes: 0,
            targets: Vec::new(),
            branches: Vec::new(),
        }
    }

    pub fn add_initial(&mut self, state: &[u64]) {
        let id = self.table.insert(state, table::hash(state));
        if id.index() == self.model.initial.len() {
            self.model.initial.push(id);
        }
    }

    /// The initial states come first.
    pub fn initial_count(&self) -> usize {
        self.model.initial.len()
    }

    #[inline]
    pub fn found(&self) -> usize {
        self.table.len()
    }

    /// The number of states whose choices are in the model.
    #[inline]
    pub fn expanded(&self) -> usize {
        self.model.graph.state_count()
    }

    pub fn successor_words(&self) -> u64 {
        self.successor_words
    }

    pub fn numbers(&self) -> &Numbers {
        &self.model.numbers
    }

    /// The packed values of these states.
    #[inline]
    pub fn states(&self, ids: Range<usize>) -> &[u64] {
        self.table.words(ids)
    }

    /// Adds the batch of the next states in the queue.
    pub fn absorb(&mut self, batch: &Batch) {
        self.successor_words += batch.targets.len() as u64;
        self.table.insert_all(&batch.targets, &batch.hashes, &mut self.targets);
        let entries = self.add_labels(batch) + self.add_rewards(batch);
        self.annotation_bytes = (entries * size_of::<u32>()) as u64;
        self.add_choices(batch);
    }

    /// Returns the number of entries in all labels.
    fn add_labels(&mut self, batch: &Batch) -> usize {
        let first_state = self.expanded();
        let label_count = self.model.labels.len();
        let mut entries = 0;
        for (index, label) in self.model.labels.iter_mut().enumerate() {
            let column = batch.labels.iter().skip(index).step_by(label_count);
            for (state, &holds) in (first_state..).zip(column) {
                if holds {
                    label.states.push(StateId::at(state));
                }
            }
            entries += label.states.len();
        }
        entries
    }

    /// Returns the number of entries in all rewards.
    fn add_rewards(&mut self, batch: &Batch) -> usize {
        let graph = &self.model.graph;
        let reward_count = self.model.rewards.len();
        let mut entries = 0;
        for (index, reward) in self.model.rewards.iter_mut().enumerate() {
            let copy_column = |values: &mut Vec<Num>, first: usize, rows: &[Num]| {
                for (position, &value) in (first..).zip(rows.iter().skip(index).step_by(reward_count)) {
                    Reward::set(values, position, value);
                }
            };
            copy_column(&mut reward.states, graph.state_count(), &batch.state_rewards);
            copy_column(&mut reward.choices, graph.choice_count(), &batch.choice_rewards);
            if self.is_per_branch[index] {
                copy_column(&mut reward.branches, graph.branch_count(), &batch.branch_rewards);
            }
            entries += reward.states.len() + reward.choices.len() + reward.branches.len();
        }
        entries
    }

    fn add_choices(&mut self, batch: &Batch) {
        // Branches with rewards of their own stay apart, even if they share a target.
        let may_merge = !self.is_per_branch.contains(&true);
        let mut first = 0;
        for choices in batch.choices.iter() {
            for &(action, end) in choices {
                let outcomes = self.targets[first..end].iter().zip(&batch.weights[first..end]);
                self.branches.clear();
                self.branches.extend(outcomes.map(|(&target, &weight)| Branch { target, weight }));
                if may_merge {
                    merge_branches(&mut self.branches, &mut self.model.numbers);
                }
                self.model.graph.push_choice(action, self.branches.iter().copied());
                first = end;
            }
            self.model.graph.close_state();
        }
    }

    /// The memory that is held, with room to grow.
    pub fn bytes(&self) -> u64 {
        let graph = &self.model.graph;
        growing_graph_bytes(self.found(), graph.choice_count(), graph.branch_count()) + self.bytes_beside_graph()
    }

    fn bytes_beside_graph(&self) -> u64 {
        // The vectors of the labels and rewards grow by doubling.
        self.table.bytes() + 2 * self.annotation_bytes + self.model.numbers.bytes()
    }

    pub fn check(&self, limits: &Limits) -> Result<()> {
        let graph = &self.model.graph;
        limits.check(self.found(), graph.choice_count(), graph.branch_count(), self.bytes_beside_graph())
    }

    /// The model, with the values of its states if their layout is given.
    pub fn finish(mut self, layout: Option<Layout>) -> Model {
        self.model.graph.shrink_to_fit();
        self.model.valuations = layout.map(|layout| Valuations { layout, words: self.table.into_words() });
        self.model
    }
}
