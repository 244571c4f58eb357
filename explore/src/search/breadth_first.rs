//! Breadth-first exploration of a state space.
//!
//! Threads expand slices of the queue into batches of packed successors. One thread then numbers the successors in
//! the queue's order, while the others already expand the next slices. So the result is that of a sequential search.

use std::ops::Range;

use jani_reduce_model::{
    Branch, Domain, Error, Label, Layout, Model, ModelType, Result, Reward, StateId, Valuations, merge_branches,
    progress,
};
use rayon::prelude::*;

use super::cursor::{Batch, Cursor, Dynamics, Shared};
use super::observer::Observer;
use super::table;
use super::table::StateTable;
use crate::Request;
use crate::eval::{Machine, Slot};

/// The states that one thread expands at a time.
const SLICE: usize = 512;
/// Slices per thread and round. Their successors should still be in the cache when they are numbered.
const SLICES_PER_THREAD: usize = 4;

/// The layout of the slots that make up a state.
pub fn state_layout(slots: &[Slot]) -> Layout {
    Layout::new(slots.iter().filter(|slot| !slot.transient).map(|slot| slot.variable.clone()).collect())
}

/// What a compiled model has besides its dynamics.
#[derive(Clone)]
pub struct Space {
    pub kind: ModelType,
    pub slots: Vec<Slot>,
    /// Its transient slots hold their initial values.
    pub machine: Machine,
    pub observer: Observer,
    /// Packed in the [`state_layout`] of the slots.
    pub initial: Vec<u64>,
    pub actions: Vec<String>,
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

pub fn search<D: Dynamics>(space: &Space, dynamics: &D, request: &Request) -> Result<Model> {
    let Space { kind, slots, machine, observer, initial, actions } = space;
    let layout = state_layout(slots);
    let mut table = StateTable::new(layout.words);
    initial.chunks(layout.words).for_each(|state| _ = table.insert(state, table::hash(state)));
    let mut model = Model::empty(*kind, machine.numbers.clone());
    model.initial = StateId::below(table.len()).collect();
    model.actions.clone_from(actions);
    model.labels = request.labels.iter().map(|(name, _)| Label::new(name, [])).collect();
    model.rewards = request.rewards.iter().map(|reward| Reward::named(&reward.name)).collect();

    let shared = Shared::new(slots, &layout, observer, request, table.len());
    let threads = rayon::current_num_threads();
    let worker = || Worker::<D> { cursor: Cursor::new(&shared, machine.clone()), scratch: dynamics.scratch() };
    let workers: Vec<_> = (0..threads).map(|_| std::sync::Mutex::new(worker())).collect();
    let run = |job: &mut Job| {
        let mut worker = workers[rayon::current_thread_index().unwrap_or(0) % threads].lock();
        worker.as_mut().expect("no worker panics").run(dynamics, job, layout.words);
    };
    let (mut ready, mut spare, mut queued): (Vec<Job>, Vec<Job>, usize) = (Vec::new(), Vec::new(), 0);
    let mut builder = Builder {
        model,
        table,
        request,
        branches: Vec::new(),
        targets: Vec::new(),
        endless: D::BOUNDS_ARE_PROVISIONAL,
    };
    while queued < builder.table.len() || !ready.is_empty() {
        let mut jobs = Vec::new();
        while queued < builder.table.len() && jobs.len() < threads * SLICES_PER_THREAD {
            let mut job = spare.pop().unwrap_or_default();
            job.states = queued..builder.table.len().min(queued + SLICE);
            job.words.clear();
            job.words.extend(builder.table.words(job.states.clone()));
            queued = job.states.end;
            jobs.push(job);
        }
        let mut absorb = || ready.iter_mut().try_for_each(|job| builder.absorb(job, &layout));
        // Waking a thread costs more than a narrow frontier takes.
        if jobs.iter().map(|job| job.states.len()).sum::<usize>() < SLICE / 4 {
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
    endless: bool,
}

impl Builder<'_> {
    fn absorb(&mut self, job: &mut Job, layout: &Layout) -> Result<()> {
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
        let candidates = layout.variables.iter().zip(&layout.fields).filter_map(|(variable, field)| {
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
            let unbounded = variable.domain == Domain::Real
                || variable.upper == i64::MAX
                || variable.lower == i64::MIN
                || self.endless;
            (late.0 > early.0 && unbounded).then_some((late.0, variable, late.1))
        });
        let (_, variable, value) = candidates.max_by_key(|candidate| candidate.0)?;
        Some(format!("`{}` keeps growing (now {:.40})", variable.name, variable.display(value, numbers)))
    }
}
