//! Breadth-first exploration of a state space.
//!
//! Threads expand slices of the queue into batches of packed successors. One thread then numbers the successors in
//! the queue's order, while the others already expand the next slices. So the result is that of a sequential search.

use std::ops::Range;

use jani_reduce_model::{
    Branch, Domain, Error, Label, Layout, Model, Result, Reward, StateId, Valuations, merge_branches, progress,
};
use rayon::prelude::*;

use super::batch::Batch;
use super::cursor::{Cursor, Dynamics};
use super::found::Found;
use super::normalise::Buffers;
use super::pruning::Pruning;
use super::shared::Shared;
use super::space::{Packing, Space, is_unbounded};
use super::table;
use super::table::StateTable;
use crate::Request;

/// The states that one thread expands at a time: the most, and the least that a short queue is cut into.
const SLICE: usize = 512;
const LEAST_SLICE: usize = 64;
/// Slices per thread and round. Their successors should still be in the cache when they are numbered.
const SLICES_PER_THREAD: usize = 4;

/// Looks at a search each time that its number of states has doubled, and may call it off.
pub struct Watch<'a> {
    /// The next look comes once there are more states than this.
    pub next: usize,
    pub goes_on: &'a mut (dyn FnMut(&Found) -> bool + Send),
}

/// Why a search ends early.
enum Halt {
    CalledOff,
    TooNarrow,
    Failed(Error),
}

/// `None` if the watch calls the search off.
pub fn search<D: Dynamics>(
    space: &Space,
    dynamics: &D,
    request: &Request,
    pruning: Option<&Pruning>,
    mut watch: Watch,
) -> Result<Option<Model>> {
    for bits in space.widths() {
        match search_packed(space, &space.packing(bits), dynamics, request, pruning, &mut watch) {
            Ok(model) => return Ok(Some(model)),
            Err(Halt::CalledOff) => return Ok(None),
            Err(Halt::Failed(error)) => return Err(error),
            Err(Halt::TooNarrow) => log::debug!("an integer needs more than {bits} bits; starting again"),
        }
    }
    unreachable!("every integer fits in 64 bits")
}

struct Worker<'a, D: Dynamics> {
    cursor: Cursor<'a>,
    scratch: D::Scratch,
}

/// Consecutive states of the queue, and what became of them.
#[derive(Default)]
struct Job {
    states: Range<usize>,
    words: Vec<u64>,
    batch: Batch,
    failure: Option<Error>,
}

impl<D: Dynamics> Worker<'_, D> {
    fn run(&mut self, dynamics: &D, job: &mut Job, width: usize) {
        std::mem::swap(&mut self.cursor.batch, &mut job.batch);
        self.cursor.batch.clear();
        let mut states = job.states.clone().zip(job.words.chunks(width));
        job.failure =
            states.try_for_each(|(id, words)| self.cursor.visit(dynamics, &mut self.scratch, id, words)).err();
        std::mem::swap(&mut self.cursor.batch, &mut job.batch);
    }
}

fn search_packed<D: Dynamics>(
    space: &Space,
    packing: &Packing,
    dynamics: &D,
    request: &Request,
    pruning: Option<&Pruning>,
    watch: &mut Watch,
) -> Result<Model, Halt> {
    let (Space { kind, machine, actions, .. }, layout) = (space, &packing.layout);
    let (mut table, mut shared) = (StateTable::new(layout.words), Shared::new(space, packing, pruning, request));
    let (mut state, mut buffers) = (Vec::new(), Buffers::default());
    for values in space.initial_values() {
        state.clear();
        if !packing.pack(&values, &mut state) {
            return Err(Halt::TooNarrow);
        }
        shared.normalise(&mut state, &mut buffers);
        table.insert(&state, table::hash(&state));
    }
    shared.initial_count = table.len();
    let mut model = Model::empty(*kind, machine.numbers.clone());
    model.initial = StateId::below(table.len()).collect();
    model.actions.clone_from(actions);
    model.labels = request.labels.iter().map(|(name, _)| Label::new(name, [])).collect();
    model.rewards = request.rewards.iter().map(|reward| Reward::named(&reward.name)).collect();

    let threads = rayon::current_num_threads();
    let worker = || Worker::<D> { cursor: Cursor::new(&shared, machine.clone()), scratch: dynamics.scratch() };
    let workers: Vec<_> = (0..threads).map(|_| std::sync::Mutex::new(worker())).collect();
    let run = |job: &mut Job| {
        let mut worker = workers[rayon::current_thread_index().unwrap_or(0) % threads].lock();
        worker.as_mut().expect("no worker panics").run(dynamics, job, layout.words);
    };
    let (mut ready, mut spare, mut queued): (Vec<Job>, Vec<Job>, usize) = (Vec::new(), Vec::new(), 0);
    let mut builder = Builder { model, table, request, branches: Vec::new(), targets: Vec::new(), space, packing };
    while queued < builder.table.len() || !ready.is_empty() {
        let mut jobs = Vec::new();
        let slice = (builder.table.len() - queued).div_ceil(threads * SLICES_PER_THREAD).clamp(LEAST_SLICE, SLICE);
        while queued < builder.table.len() && jobs.len() < threads * SLICES_PER_THREAD {
            let mut job = spare.pop().unwrap_or_default();
            job.states = queued..builder.table.len().min(queued + slice);
            job.words.clear();
            job.words.extend(builder.table.words(job.states.clone()));
            queued = job.states.end;
            jobs.push(job);
        }
        let halt = |error| {
            if shared.overflowed.load(std::sync::atomic::Ordering::Relaxed) {
                Halt::TooNarrow
            } else {
                Halt::Failed(error)
            }
        };
        let mut absorb = || {
            ready.iter_mut().try_for_each(|job| builder.absorb(job).map_err(halt).and_then(|()| builder.show(watch)))
        };
        // Waking a thread costs more than a narrow frontier takes.
        if jobs.iter().map(|job| job.states.len()).sum::<usize>() < SLICE / 4 {
            jani_reduce_model::checkpoint();
            jobs.iter_mut().for_each(run);
            absorb()?;
        } else {
            rayon::join(absorb, || jobs.par_iter_mut().with_max_len(1).for_each(run)).0?;
            progress!("exploring: {} states, {} to go", builder.table.len(), builder.table.len() - queued);
        }
        spare.append(&mut ready);
        ready = jobs;
    }
    let cursors: Vec<_> = workers.into_iter().filter_map(|worker| Some(worker.into_inner().ok()?.cursor)).collect();
    Cursor::warn(&cursors);
    let Builder { mut model, table, .. } = builder;
    model.valuations =
        request.keep_valuations.then(|| Valuations { layout: layout.clone(), words: table.into_words() });
    Ok(model)
}

/// Numbers the states and collects the model.
struct Builder<'a> {
    model: Model,
    table: StateTable,
    request: &'a Request,
    branches: Vec<Branch>,
    targets: Vec<StateId>,
    space: &'a Space,
    packing: &'a Packing,
}

impl Builder<'_> {
    fn show(&self, watch: &mut Watch) -> Result<(), Halt> {
        while self.table.len() > watch.next {
            let found = Found { count: watch.next, words: self.table.words(0..watch.next), packing: self.packing };
            watch.next *= 2;
            if !(watch.goes_on)(&found) {
                return Err(Halt::CalledOff);
            }
        }
        Ok(())
    }

    fn absorb(&mut self, job: &mut Job) -> Result<()> {
        let layout = &self.packing.layout;
        if let Some(failure) = job.failure.take() {
            return Err(failure);
        }
        let (batch, model) = (&job.batch, &mut self.model);
        self.table.insert_all(&batch.targets, &batch.hashes, &mut self.targets);
        let (label_count, reward_count) = (model.labels.len(), model.rewards.len());
        for (index, label) in model.labels.iter_mut().enumerate() {
            let column = job.states.clone().zip(batch.labels.iter().skip(index).step_by(label_count));
            label.states.extend(column.filter(|entry| *entry.1).map(|entry| StateId::at(entry.0)));
        }
        let apart = self.request.rewards.iter().any(|reward| reward.per_branch);
        for (index, reward) in model.rewards.iter_mut().enumerate() {
            let copy = |values: &mut Vec<_>, first: usize, source: &[_]| {
                let column = source.iter().skip(index).step_by(reward_count);
                (first..).zip(column).for_each(|(at, &value)| Reward::set(values, at, value));
            };
            copy(&mut reward.states, job.states.start, &batch.state_rewards);
            copy(&mut reward.choices, model.graph.choice_count(), &batch.choice_rewards);
            if self.request.rewards[index].per_branch {
                copy(&mut reward.branches, model.graph.branch_count(), &batch.branch_rewards);
            }
        }
        let mut first = 0;
        for choices in batch.choices.iter() {
            for &(action, end) in choices {
                let outcomes = self.targets[first..end].iter().zip(&batch.weights[first..end]);
                self.branches.clear();
                self.branches.extend(outcomes.map(|(&target, &weight)| Branch { target, weight }));
                if !apart {
                    merge_branches(&mut self.branches, &mut model.numbers);
                }
                model.graph.push_choice(action, self.branches.iter().copied());
                first = end;
            }
            model.graph.close_state();
        }
        let (states, graph) = (self.table.len(), &model.graph);
        let per_state = 8 * layout.words + label_count + 4 * reward_count;
        let extra = (states * per_state + 4 * reward_count * graph.choice_count()) as u64 + model.numbers.bytes();
        let fits = self.request.limits.check(states, graph.choice_count(), graph.branch_count(), extra);
        fits.map_err(|error| self.growing(layout).into_iter().fold(error, Error::note))
    }

    /// Names a variable without bounds whose newest values lie beyond all its early ones.
    fn growing(&self, layout: &Layout) -> Option<String> {
        const SAMPLE: usize = 4096;
        let (count, numbers) = (self.table.len(), &self.model.numbers);
        let candidates = self.packing.stored.iter().zip(&layout.fields).filter_map(|(&slot, field)| {
            let variable = &self.space.slots[slot].variable;
            let size = |state: usize| {
                let value = field.get(self.table.words(state..state + 1));
                match variable.domain {
                    Domain::Real => {
                        let number = &numbers[jani_reduce_model::Num(value as u32)];
                        (number.bits().max(number.to_f64().abs() as u64), value)
                    }
                    Domain::Int => (value.unsigned_abs(), value),
                    _ => (0, value),
                }
            };
            let early = (0..count / 2).rev().take(SAMPLE).chain((0..count / 2).take(SAMPLE)).map(size).max()?;
            let late = (count / 2..count).rev().take(SAMPLE).map(size).max()?;
            let unbounded = variable.domain == Domain::Real || is_unbounded(variable);
            (late.0 > early.0 && unbounded).then_some((late.0, variable, late.1))
        });
        let (_, variable, value) = candidates.max_by_key(|candidate| candidate.0)?;
        Some(format!("`{}` keeps growing (now {:.40})", variable.name, variable.display(value, numbers)))
    }
}
