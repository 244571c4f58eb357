//! Expands states on one thread: it holds the values of the current state, and notes its successors in a batch.

use jani_reduce_model::{ActionId, Context as _, Domain, Error, Num, Result, SumCheck};

use super::batch::Batch;
use super::context::Context;
use super::memo::MAX_ENTRY_LENGTH;
use super::normalise::Buffers;
use super::projection::{Projection, mask_of};
use super::table;
use crate::eval::{DEADLOCK_SLOT, INITIAL_SLOT, Machine, Node};

/// The size of a batch is checked each time that it has gained this many branches.
const BRANCHES_PER_CHECK: usize = 1 << 16;
/// About how many batches are alive at a time, each of which may be as large as the one that is checked.
const LIVE_BATCHES: u64 = 16;

/// What the user is told about a whole search, each thing once.
#[derive(Default)]
pub struct Warnings {
    pub rescaled: bool,
    pub rounded: bool,
    pub mixed_moves: bool,
}

impl Warnings {
    pub fn note(&mut self, expander: &Expander) {
        self.rescaled |= expander.sums.rescaled;
        self.rounded |= expander.machine.rounded;
        self.mixed_moves |= expander.mixed_moves;
    }

    pub fn give(&self) {
        SumCheck { rescaled: self.rescaled }.warn();
        if self.rounded {
            log::warn!("an irrational value (such as a root, a logarithm or a sine) was rounded to the nearest double");
        }
        if self.mixed_moves {
            log::warn!("some states of this DTMC have several moves; each gets the same probability");
        }
    }
}

pub struct Expander<'a> {
    pub machine: Machine,
    pub sums: SumCheck,
    /// Whether several moves of a DTMC were mixed into one.
    pub mixed_moves: bool,
    pub(super) batch: Batch,
    context: &'a Context<'a>,
    /// The packed state that is being expanded.
    source: Vec<u64>,
    /// The source after the writes since the last branch.
    target: Vec<u64>,
    /// The slots written since the last branch, with their old values.
    undo: Vec<(usize, i64)>,
    /// For each slot, the last group of simultaneous writes that it was in.
    written_in: Vec<u64>,
    group: u64,
    /// The position in the batch of the open choice's first branch.
    first_branch: usize,
    buffers: Buffers,
    /// Whether branches are noted in `record` too: each as its weight, its rewards, and per word of the state the bits
    /// that it keeps and those that it sets.
    recording: bool,
    record: Vec<u64>,
    /// While recording, the bits written since the last branch.
    written: Vec<u64>,
}

impl<'a> Expander<'a> {
    pub(super) fn new(context: &'a Context<'a>, machine: Machine) -> Self {
        Self {
            written_in: vec![0; machine.slots.len()],
            machine,
            sums: SumCheck::default(),
            mixed_moves: false,
            batch: Batch::default(),
            context,
            source: vec![0; context.packing.layout.words],
            target: vec![0; context.packing.layout.words],
            undo: Vec::new(),
            group: 1,
            first_branch: 0,
            buffers: Buffers::default(),
            recording: false,
            record: Vec::new(),
            written: vec![0; context.packing.layout.words],
        }
    }

    /// The packed state that is being expanded.
    #[inline]
    pub fn source(&self) -> &[u64] {
        &self.source
    }

    /// The bits of a state that these nodes and the rewards of a step read, if nothing else decides their values.
    pub fn mask_of_step<'n>(&self, nodes: impl Iterator<Item = &'n Node>) -> Option<Vec<u64>> {
        let reads = [self.machine.reads(nodes), self.machine.reads(self.context.observer.on_steps())].concat();
        mask_of(&reads, self.context.packing)
    }

    /// What these conditions can tell of a state. `None` if they read a flag that the state does not hold.
    pub fn projection_for<'n>(&mut self, conditions: impl Iterator<Item = &'n Node>) -> Option<Projection> {
        Projection::new(conditions, self.context.slots, self.context.packing, &mut self.machine)
    }

    /// Sets `key` to the projection of the current state. False if a comparison has no value there.
    #[inline]
    pub fn project_state(&mut self, projection: &Projection, key: &mut Vec<u64>) -> bool {
        projection.apply(&self.source, &mut self.machine, key)
    }

    /// Runs `step`, and returns its branches in the form that [`Self::replay`] takes, unless they are too many.
    pub fn record(&mut self, step: impl FnOnce(&mut Self) -> Result<()>) -> Result<Option<&[u64]>> {
        self.record.clear();
        self.written.fill(0);
        self.recording = true;
        let result = step(self);
        let is_whole = std::mem::take(&mut self.recording);
        result?;
        Ok(is_whole.then_some(&self.record[..]))
    }

    /// Adds the branches that a step had in a state in which it read the same values.
    #[inline]
    pub fn replay(&mut self, mut record: &[u64]) -> Result<()> {
        while let Some((&weight, rest)) = record.split_first() {
            let (rewards, rest) = rest.split_at(self.context.observer.rewards.len());
            let (changes, rest) = rest.split_at(2 * self.source.len());
            record = rest;
            self.batch.branch_rewards.extend(rewards.iter().map(|&reward| Num(reward as u32)));
            let words = self.source.iter().zip(changes.as_chunks().0);
            self.batch.targets.extend(words.map(|(word, [kept, set])| word & kept | set));
            self.close_branch(Num(weight as u32))?;
        }
        Ok(())
    }

    /// Adds the labels, rewards and choices of a state to the batch.
    pub(super) fn visit<D: Dynamics>(
        &mut self,
        dynamics: &D,
        scratch: &mut D::Scratch,
        id: usize,
        words: &[u64],
    ) -> Result<()> {
        let context = self.context;
        self.source.copy_from_slice(words);
        self.rewind();
        for &(slot, field) in &context.stored {
            self.machine.slots[slot] = field.get(words);
        }
        self.machine.slots[INITIAL_SLOT as usize] = (id < context.initial_count).into();
        self.first_branch = self.batch.weights.len();
        let visited = self.observe_and_expand(dynamics, scratch);
        visited.map_err(|error| {
            error.note(format!("in the state ({})", context.packing.layout.describe(words, &self.machine.numbers)))
        })
    }

    fn observe_and_expand<D: Dynamics>(&mut self, dynamics: &D, scratch: &mut D::Scratch) -> Result<()> {
        let first_choice = self.batch.choices.items().len();
        let first_label = self.batch.labels.len();
        let branches_before = self.first_branch;
        let mut exit_rewards = Vec::new();
        if self.context.observer.reads_deadlock {
            dynamics.expand(self, scratch)?;
            self.machine.slots[DEADLOCK_SLOT as usize] = (self.first_branch == branches_before).into();
            self.observe(dynamics, &mut exit_rewards)?;
            self.machine.slots[DEADLOCK_SLOT as usize] = 0;
        } else {
            self.observe(dynamics, &mut exit_rewards)?;
            let labels = &self.batch.labels[first_label..];
            let is_decided = self.context.request.stop.as_ref().is_some_and(|stop| stop.holds(|label| labels[label]));
            if !is_decided {
                dynamics.expand(self, scratch)?;
            }
        }
        self.machine.check()?;
        if self.first_branch == branches_before {
            if let Some(error) = &self.context.request.deadlock_error {
                return Err(error.clone());
            }
            self.clear_rewards_of_deadlock();
        }
        for (reward, value) in exit_rewards {
            self.add_to_choices(first_choice, reward, value);
        }
        self.batch.choices.close();
        Ok(())
    }

    /// Notes the labels and state rewards. Each reward that is earned on leaving goes into `exit_rewards`, after its index.
    fn observe<D: Dynamics>(&mut self, dynamics: &D, exit_rewards: &mut Vec<(usize, Num)>) -> Result<()> {
        let observer = self.context.observer;
        dynamics.enter(self)?;
        for label in &observer.labels {
            self.batch.labels.push(self.machine.holds(label));
        }
        for (index, reward) in observer.rewards.iter().enumerate() {
            self.batch.state_rewards.push(self.machine.number(&reward.state));
            let on_exit = self.machine.number(&reward.exit);
            if on_exit != Num::ZERO {
                exit_rewards.push((index, on_exit));
            }
        }
        self.rewind();
        self.machine.check().at(|| "a label or reward")
    }

    fn clear_rewards_of_deadlock(&mut self) {
        let rewards = &self.context.request.rewards;
        let first = self.batch.state_rewards.len() - rewards.len();
        for (value, reward) in self.batch.state_rewards[first..].iter_mut().zip(rewards) {
            if !reward.in_deadlocks {
                *value = Num::ZERO;
            }
        }
    }

    /// Adds a value to one reward of each choice from this one on.
    fn add_to_choices(&mut self, first_choice: usize, reward: usize, value: Num) {
        let reward_count = self.context.observer.rewards.len();
        for row in self.batch.choice_rewards[first_choice * reward_count..].chunks_mut(reward_count) {
            row[reward] = self.machine.numbers.add(row[reward], value);
        }
    }

    /// Starts a new group of simultaneous writes.
    #[inline]
    pub fn next_group(&mut self) {
        self.group += 1;
    }

    /// Gives a slot a value in the branch that is being made.
    #[inline(always)]
    pub fn write(&mut self, slot: usize, value: i64) -> Result<()> {
        let packed = &self.context.packed_slots[slot];
        if value < packed.lower || value > packed.upper || self.written_in[slot] == self.group {
            self.check_write(slot, value)?;
        }
        self.written_in[slot] = self.group;
        if self.recording {
            packed.field.set_bits(&mut self.written, u64::MAX);
        }
        if self.machine.slots[slot] != value {
            self.undo.push((slot, std::mem::replace(&mut self.machine.slots[slot], value)));
            packed.field.set(&mut self.target, value);
        }
        Ok(())
    }

    #[cold]
    fn check_write(&self, slot: usize, value: i64) -> Result<()> {
        let declared = &self.context.slots[slot];
        if self.written_in[slot] == self.group && self.machine.slots[slot] != value {
            jani_reduce_model::bail!(
                "`{}` gets two different values at once", declared.variable.name;
                "set it in one place, or give the assignments different indices"
            );
        }
        declared.check(value, &self.machine.numbers)?;
        let packed = &self.context.packed_slots[slot];
        if declared.variable.domain == Domain::Int && !(packed.lower..=packed.upper).contains(&value) {
            self.context.note_overflow();
            return Err(Error::limit("a variable has outgrown its bits"));
        }
        Ok(())
    }

    /// How many branches there are so far.
    pub fn mark(&self) -> usize {
        self.batch.weights.len()
    }

    /// Forgets the writes, and the branches since a mark within the open choice.
    pub fn retreat(&mut self, mark: usize) {
        _ = self.machine.check();
        self.rewind();
        self.batch.weights.truncate(mark);
        self.batch.hashes.truncate(mark);
        self.batch.targets.truncate(mark * self.target.len());
        self.batch.branch_rewards.truncate(mark * self.context.observer.rewards.len());
    }

    /// Takes back all writes.
    #[inline]
    fn rewind(&mut self) {
        while let Some((slot, old)) = self.undo.pop() {
            self.machine.slots[slot] = old;
        }
        for (target, source) in self.target.iter_mut().zip(&self.source) {
            *target = *source;
        }
        self.group += 1;
    }

    /// Notes the state that the writes have led to, and returns to the source state.
    #[inline]
    pub fn end_branch(&mut self, weight: Num) -> Result<()> {
        for reward in &self.context.observer.rewards {
            self.batch.branch_rewards.push(self.machine.number(&reward.step));
        }
        if self.recording {
            self.record_branch(weight);
        }
        self.batch.targets.extend(self.target.iter().copied());
        self.rewind();
        self.close_branch(weight)?;
        self.machine.check()
    }

    fn record_branch(&mut self, weight: Num) {
        let first_reward = self.batch.branch_rewards.len() - self.context.observer.rewards.len();
        self.record.push(weight.0.into());
        self.record.extend(self.batch.branch_rewards[first_reward..].iter().map(|reward| u64::from(reward.0)));
        for (word, written) in self.target.iter().zip(&mut self.written) {
            self.record.extend([!*written, word & *written]);
            *written = 0;
        }
        self.recording = self.record.len() <= MAX_ENTRY_LENGTH;
    }

    /// Completes the branch whose rewards and target were added last.
    #[inline]
    fn close_branch(&mut self, weight: Num) -> Result<()> {
        let Batch { targets, hashes, weights, .. } = &mut self.batch;
        let target = &mut targets[weights.len() * self.source.len()..];
        self.context.normalise(target, &mut self.buffers);
        hashes.push(table::hash(target));
        weights.push(weight);
        if weights.len().is_multiple_of(BRANCHES_PER_CHECK) {
            self.check_batch_size()?;
        }
        Ok(())
    }

    /// One state can have more successors than memory holds.
    #[cold]
    fn check_batch_size(&self) -> Result<()> {
        let Batch { targets, hashes, weights, .. } = &self.batch;
        let bytes = size_of_val(&targets[..]) + size_of_val(&hashes[..]) + size_of_val(&weights[..]);
        self.context.request.limits.check(0, 0, weights.len(), LIVE_BATCHES * bytes as u64)
    }

    /// Divides the weights of the open choice.
    pub fn divide_choice(&mut self, divisor: Num) {
        for weight in &mut self.batch.weights[self.first_branch..] {
            *weight = self.machine.numbers.div(*weight, divisor);
        }
    }

    /// Makes a choice of the branches since the last one, if there are any.
    #[inline]
    pub fn end_choice(&mut self, action: ActionId) {
        let batch = &mut self.batch;
        let rewards = &self.context.request.rewards;
        let branches = self.first_branch..batch.weights.len();
        if branches.is_empty() {
            return;
        }
        for (index, reward) in rewards.iter().enumerate() {
            let earned =
                branches.clone().map(|at| (batch.weights[at], batch.branch_rewards[at * rewards.len() + index]));
            let mean = if reward.per_branch { Num::ZERO } else { self.machine.numbers.mean(earned) };
            batch.choice_rewards.push(mean);
        }
        batch.choices.push_item((action, branches.end));
        self.first_branch = branches.end;
    }
}

/// The rules by which a model moves.
///
/// A search forks the table of numbers when it starts. From then on, new numbers must come from the expander's machine.
pub trait Dynamics: Sync {
    /// Buffers that one thread reuses from state to state.
    type Scratch: Send;

    fn scratch(&self) -> Self::Scratch;

    /// Sets the transient variables that the current state gives a value.
    fn enter(&self, _expander: &mut Expander) -> Result<()> {
        Ok(())
    }

    /// Reports the current state's choices to the expander; the timed one first.
    fn expand(&self, expander: &mut Expander, scratch: &mut Self::Scratch) -> Result<()>;
}
