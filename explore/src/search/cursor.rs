//! One thread's view of the state that it expands, and the batch in which it notes the successors.

use jani_reduce_model::{ActionId, Context, Domain, Error, Num, Result, SumCheck};

use super::batch::Batch;
use super::lens::{Lens, mask_of};
use super::memo::LONGEST_RESULT;
use super::normalise::Buffers;
use super::shared::Shared;
use super::table;
use crate::eval::{DEADLOCK_SLOT, INITIAL_SLOT, Machine, Node};

pub struct Cursor<'a> {
    pub machine: Machine,
    pub sums: SumCheck,
    /// Whether several moves of a DTMC were mixed into one.
    pub mixed_moves: bool,
    pub(super) batch: Batch,
    shared: &'a Shared<'a>,
    source: Vec<u64>,
    target: Vec<u64>,
    /// The slots written since the last branch, with their old values.
    undo: Vec<(usize, i64)>,
    /// For each slot, the last group of simultaneous writes that it was in.
    written_in: Vec<u64>,
    group: u64,
    first_branch: usize,
    buffers: Buffers,
    /// Whether branches are noted in `record` too: each as its weight, its rewards, and per word of the state the bits
    /// that it keeps and those that it sets.
    recording: bool,
    record: Vec<u64>,
    /// While recording, the bits written since the last branch.
    written: Vec<u64>,
}

impl<'a> Cursor<'a> {
    pub(super) fn new(shared: &'a Shared<'a>, machine: Machine) -> Self {
        Self {
            written_in: vec![0; machine.slots.len()],
            machine,
            sums: SumCheck::default(),
            mixed_moves: false,
            batch: Batch::default(),
            shared,
            source: vec![0; shared.packing.layout.words],
            target: vec![0; shared.packing.layout.words],
            undo: Vec::new(),
            group: 1,
            first_branch: 0,
            buffers: Buffers::default(),
            recording: false,
            record: Vec::new(),
            written: vec![0; shared.packing.layout.words],
        }
    }

    /// The packed state that is being expanded.
    #[inline]
    pub fn source(&self) -> &[u64] {
        &self.source
    }

    /// The bits of a state that these nodes and the rewards of a step read, if nothing else decides their values.
    pub fn mask_of_step<'n>(&self, nodes: impl Iterator<Item = &'n Node>) -> Option<Vec<u64>> {
        let reads = [self.machine.reads(nodes), self.machine.reads(self.shared.observer.on_steps())].concat();
        mask_of(&reads, self.shared.packing)
    }

    pub fn lens<'n>(&mut self, conditions: impl Iterator<Item = &'n Node>) -> Option<Lens> {
        Lens::new(conditions, self.shared.slots, self.shared.packing, &mut self.machine)
    }

    #[inline]
    pub fn look(&mut self, lens: &Lens, key: &mut Vec<u64>) -> bool {
        lens.look(&self.source, &mut self.machine, key)
    }

    /// Runs `step`, and returns its branches in the form that [`Self::replay`] takes, unless they are too many.
    pub fn record(&mut self, step: impl FnOnce(&mut Self) -> Result<()>) -> Result<Option<&[u64]>> {
        self.record.clear();
        self.written.fill(0);
        self.recording = true;
        let done = step(self);
        let is_whole = std::mem::take(&mut self.recording);
        done.map(|()| is_whole.then_some(&self.record[..]))
    }

    /// Adds the branches that a step had in a state in which it read the same values.
    #[inline]
    pub fn replay(&mut self, mut record: &[u64]) -> Result<()> {
        while let Some((&weight, rest)) = record.split_first() {
            let (rewards, rest) = rest.split_at(self.shared.observer.rewards.len());
            let changes;
            (changes, record) = rest.split_at(2 * self.source.len());
            self.batch.branch_rewards.extend(rewards.iter().map(|&reward| Num(reward as u32)));
            let words = self.source.iter().zip(changes.as_chunks().0);
            self.batch.targets.extend(words.map(|(word, [kept, set])| word & kept | set));
            self.close_branch(Num(weight as u32))?;
        }
        Ok(())
    }

    /// Gives the warnings of a whole exploration, each once.
    pub(super) fn warn(cursors: &[Self]) {
        SumCheck { rescaled: cursors.iter().any(|cursor| cursor.sums.rescaled) }.warn();
        if cursors.iter().any(|cursor| cursor.machine.rounded) {
            log::warn!("an irrational value (such as a root, a logarithm or a sine) was rounded to the nearest double");
        }
        if cursors.iter().any(|cursor| cursor.mixed_moves) {
            log::warn!("some states of this DTMC have several moves; each gets the same probability");
        }
    }

    pub(super) fn visit<D: Dynamics>(
        &mut self,
        dynamics: &D,
        scratch: &mut D::Scratch,
        id: usize,
        words: &[u64],
    ) -> Result<()> {
        let shared = self.shared;
        self.source.copy_from_slice(words);
        self.rewind();
        for &(slot, field) in &shared.unpacked {
            self.machine.slots[slot] = field.get(words);
        }
        self.machine.slots[INITIAL_SLOT as usize] = (id < shared.initial_count).into();
        self.first_branch = self.batch.weights.len();
        let visited = self.observe_and_expand(dynamics, scratch);
        visited.map_err(|error| {
            error.note(format!("in the state ({})", shared.packing.layout.describe(words, &self.machine.numbers)))
        })
    }

    fn observe_and_expand<D: Dynamics>(&mut self, dynamics: &D, scratch: &mut D::Scratch) -> Result<()> {
        let Shared { observer, request, .. } = *self.shared;
        let (first_choice, first_label) = (self.batch.choices.items().len(), self.batch.labels.len());
        let first_branch = self.first_branch;
        let mut exits = Vec::new();
        if observer.reads_deadlock {
            dynamics.expand(self, scratch)?;
            self.machine.slots[DEADLOCK_SLOT as usize] = (self.first_branch == first_branch).into();
            self.observe(dynamics, &mut exits)?;
            self.machine.slots[DEADLOCK_SLOT as usize] = 0;
        } else {
            self.observe(dynamics, &mut exits)?;
            if !request.stop.as_ref().is_some_and(|stop| stop.holds(|label| self.batch.labels[first_label + label])) {
                dynamics.expand(self, scratch)?;
            }
        }
        self.machine.check()?;
        let (batch, count) = (&mut self.batch, observer.rewards.len());
        if self.first_branch == first_branch {
            let values = batch.state_rewards.iter_mut().rev().zip(request.rewards.iter().rev());
            values.filter(|(_, reward)| !reward.in_deadlocks).for_each(|(value, _)| *value = Num::ZERO);
        }
        for (reward, exit) in exits {
            for value in batch.choice_rewards.iter_mut().skip(first_choice * count + reward).step_by(count) {
                *value = self.machine.numbers.add(*value, exit);
            }
        }
        batch.choices.close();
        Ok(())
    }

    fn observe<D: Dynamics>(&mut self, dynamics: &D, exits: &mut Vec<(usize, Num)>) -> Result<()> {
        let observer = self.shared.observer;
        dynamics.enter(self)?;
        for label in &observer.labels {
            self.batch.labels.push(self.machine.holds(label));
        }
        for (index, reward) in observer.rewards.iter().enumerate() {
            self.batch.state_rewards.push(self.machine.number(&reward.state));
            exits.extend(Some((index, self.machine.number(&reward.exit))).filter(|exit| exit.1 != Num::ZERO));
        }
        self.rewind();
        self.machine.check().at(|| "a label or reward")
    }

    /// Starts a new group of simultaneous writes.
    #[inline]
    pub fn next_group(&mut self) {
        self.group += 1;
    }

    #[inline(always)]
    pub fn write(&mut self, slot: usize, value: i64) -> Result<()> {
        let store = &self.shared.stores[slot];
        if value < store.lower || value > store.upper || self.written_in[slot] == self.group {
            self.check_write(slot, value)?;
        }
        self.written_in[slot] = self.group;
        if self.recording {
            store.field.set_bits(&mut self.written, u64::MAX);
        }
        if self.machine.slots[slot] != value {
            self.undo.push((slot, std::mem::replace(&mut self.machine.slots[slot], value)));
            store.field.set(&mut self.target, value);
        }
        Ok(())
    }

    #[cold]
    fn check_write(&self, slot: usize, value: i64) -> Result<()> {
        let declared = &self.shared.slots[slot];
        if self.written_in[slot] == self.group && self.machine.slots[slot] != value {
            jani_reduce_model::bail!(
                "`{}` gets two different values at once", declared.variable.name;
                "set it in one place, or give the assignments different indices"
            );
        }
        declared.check(value, &self.machine.numbers)?;
        let store = &self.shared.stores[slot];
        if declared.variable.domain == Domain::Int && !(store.lower..=store.upper).contains(&value) {
            self.shared.overflowed.store(true, std::sync::atomic::Ordering::Relaxed);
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
        self.batch.branch_rewards.truncate(mark * self.shared.observer.rewards.len());
    }

    /// Takes back all writes.
    #[inline]
    fn rewind(&mut self) {
        while let Some((slot, old)) = self.undo.pop() {
            self.machine.slots[slot] = old;
        }
        self.target.iter_mut().zip(&self.source).for_each(|(target, source)| *target = *source);
        self.group += 1;
    }

    /// Notes the state that the writes have led to, and returns to the source state.
    #[inline]
    pub fn end_branch(&mut self, weight: Num) -> Result<()> {
        for reward in &self.shared.observer.rewards {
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
        let rewards = self.batch.branch_rewards.iter().rev().take(self.shared.observer.rewards.len()).rev();
        self.record.extend([&weight].into_iter().chain(rewards).map(|number| u64::from(number.0)));
        for (word, written) in self.target.iter().zip(&mut self.written) {
            self.record.extend([!*written, word & std::mem::take(written)]);
        }
        self.recording = self.record.len() <= LONGEST_RESULT;
    }

    /// Completes the branch whose rewards and target were added last.
    #[inline]
    fn close_branch(&mut self, weight: Num) -> Result<()> {
        let Batch { targets, hashes, weights, .. } = &mut self.batch;
        let target = &mut targets[weights.len() * self.source.len()..];
        self.shared.normalise(target, &mut self.buffers);
        hashes.push(table::hash(target));
        weights.push(weight);
        if weights.len().is_multiple_of(1 << 16) {
            // One state can have more successors than memory holds.
            self.shared.request.limits.check(0, 0, 8 * weights.len(), 64 * targets.len() as u64)?;
        }
        Ok(())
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
        let (batch, rewards) = (&mut self.batch, &self.shared.request.rewards);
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
pub trait Dynamics: Sync {
    /// Buffers that one thread reuses from state to state.
    type Scratch: Send;

    fn scratch(&self) -> Self::Scratch;

    /// Sets the transient variables that the current state gives a value.
    fn enter(&self, _cursor: &mut Cursor) -> Result<()> {
        Ok(())
    }

    /// Reports the current state's choices to the cursor; the timed one first.
    fn expand(&self, cursor: &mut Cursor, scratch: &mut Self::Scratch) -> Result<()>;
}
