//! Breadth-first exploration of a state space, which can be paused and resumed.
//!
//! Threads expand slices of the queue into batches of packed successors. One thread then numbers the successors in
//! the queue's order, while the others already expand the next slices. So the result is that of a sequential search.
//!
//! The search goes in *strides*, each to a position in the queue that no thread passes. Between two strides, all that
//! was computed is the same for any number of threads. Only there is the work read, and only there can the search pause.

use std::ops::Range;
use std::sync::Mutex;

use jani_reduce_model::{Error, Limits, Model, Result, checkpoint, progress};
use rayon::prelude::*;

use super::batch::Batch;
use super::builder::ModelBuilder;
use super::context::{Context, Task};
use super::expander::{Dynamics, Expander, Warnings};
use super::growth::growing_variable;
use super::normalise::Buffers;
use super::sample::Sample;
use super::space::{FULL_WIDTH, Packing};
use crate::eval::Machine;
use crate::request::Request;

/// The work of finding and expanding an ordinary state, in the units of a `Meter`.
pub const WORK_PER_STATE: u64 = 8;
/// Where states are very wide or have very many successors, this many words of successors count as a unit of work.
const WORDS_PER_WORK: u64 = 8;

/// A stride expands one state for so many that were expanded before, which bounds how far a budget is overrun.
const STRIDE_DIVISOR: usize = 8;
/// While all numbers are short, the strides double until they have this many states, so that threads share them early.
const QUICK_STRIDE: usize = 512;

/// The most states that one thread expands at a time.
const MAX_SLICE: usize = 512;
/// A short queue is cut into slices of no fewer states than this.
const MIN_SLICE: usize = 64;
/// Waking a thread costs more than this many of the shortest slices take.
const NARROW_SLICES: usize = 2;
/// A slice is shorter still if its successors would take more words than this.
const MAX_BATCH_WORDS: u64 = 1 << 18;
/// Slices per thread and round. Their successors should still be in the cache when they are numbered.
const SLICES_PER_THREAD: usize = 4;

/// Where a search is to pause: after the first stride that passes one of these.
#[derive(Clone, Copy)]
pub struct Milestone {
    pub work: u64,
    pub states: usize,
    /// What finding the representative of a successor counts as.
    pub work_per_successor: f64,
}

/// Why a search cannot go on.
pub enum Failure {
    /// A state could not be expanded or observed.
    InState(Error),
    /// The states exceed the memory or `--max-states`.
    TooLarge(Error),
}

impl Failure {
    pub fn into_error(self) -> Error {
        let (Self::InState(error) | Self::TooLarge(error)) = self;
        error
    }
}

enum Halt {
    /// An integer without bounds has outgrown the bits that it was given.
    TooNarrow,
    Failed(Failure),
}

/// A search in progress. It has a table of numbers of its own, so dropping it frees all that it has computed.
pub struct Search {
    /// The bits of each integer without bounds.
    integer_width: u32,
    packing: Packing,
    builder: ModelBuilder,
    /// One for each thread. They are kept between turns for the arithmetic that they remember.
    machines: Vec<Machine>,
    warnings: Warnings,
}

/// One thread's tools.
struct Worker<'a, D: Dynamics> {
    expander: Expander<'a>,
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

/// The threads and buffers of a search while it runs.
struct Pipeline<'a, D: Dynamics> {
    context: &'a Context<'a>,
    dynamics: &'a D,
    limits: Limits,
    workers: Vec<Mutex<Worker<'a, D>>>,
    /// Finished jobs, whose buffers serve again.
    spare: Vec<Job>,
}

impl Search {
    /// Finds the initial states. The task's table of numbers must have all that the dynamics refer to.
    pub fn new(task: Task) -> Self {
        Self::wider_than(0, task)
    }

    /// Starts with the next width of integers that holds the initial states.
    fn wider_than(too_narrow: u32, task: Task) -> Self {
        let mut widths = task.space.widths().filter(|&width| width > too_narrow);
        widths.find_map(|width| Self::with_width(width, task)).expect("every integer fits in the full width")
    }

    fn with_width(integer_width: u32, task: Task) -> Option<Self> {
        let packing = task.space.packing(integer_width);
        let mut machine = task.space.machine.clone();
        machine.numbers = machine.numbers.fork();
        let mut builder = ModelBuilder::new(task, packing.layout.words, machine.numbers.clone());
        let context = Context::new(task, &packing, 0);
        let mut state = Vec::new();
        let mut buffers = Buffers::default();
        for values in task.space.initial_values() {
            state.clear();
            if !packing.pack(&values, &mut state) {
                return None;
            }
            context.normalise(&mut state, &mut buffers);
            builder.add_initial(&state);
        }
        let machines = vec![machine; rayon::current_num_threads()];
        Some(Self { integer_width, packing, builder, machines, warnings: Warnings::default() })
    }

    pub fn found(&self) -> usize {
        self.builder.found()
    }

    pub fn is_complete(&self) -> bool {
        self.builder.expanded() == self.builder.found()
    }

    /// The work so far, in the units of a `Meter`.
    pub fn work(&self, per_successor: f64) -> u64 {
        work_of(&self.builder, &self.packing, per_successor)
    }

    /// The memory that the search holds, with room to grow.
    pub fn bytes(&self) -> u64 {
        self.builder.bytes()
    }

    /// The first states that were found.
    pub fn sample(&self, count: usize) -> Sample<'_> {
        Sample { count, words: self.builder.states(0..count), packing: &self.packing }
    }

    /// Goes on until the search is complete or passes the milestone. It may hold `memory` bytes.
    pub fn advance(
        &mut self,
        task: Task,
        dynamics: &impl Dynamics,
        milestone: Milestone,
        memory: u64,
    ) -> Result<(), Failure> {
        loop {
            match self.advance_at_width(task, dynamics, milestone, memory) {
                Ok(()) => return Ok(()),
                Err(Halt::Failed(failure)) => return Err(failure),
                Err(Halt::TooNarrow) => {
                    assert!(self.integer_width < FULL_WIDTH, "every integer fits in the full width");
                    log::debug!("an integer needs more than {} bits; starting again", self.integer_width);
                    *self = Self::wider_than(self.integer_width, task);
                }
            }
        }
    }

    fn advance_at_width<D: Dynamics>(
        &mut self,
        task: Task,
        dynamics: &D,
        milestone: Milestone,
        memory: u64,
    ) -> Result<(), Halt> {
        let context = Context::new(task, &self.packing, self.builder.initial_count());
        let worker = |machine| Worker { expander: Expander::new(&context, machine), scratch: dynamics.scratch() };
        let workers = self.machines.drain(..).map(worker).map(Mutex::new).collect();
        let limits = Limits { memory, ..task.request.limits };
        let mut pipeline = Pipeline { context: &context, dynamics, limits, workers, spare: Vec::new() };

        let builder = &mut self.builder;
        while builder.expanded() < builder.found()
            && builder.found() <= milestone.states
            && work_of(builder, &self.packing, milestone.work_per_successor) <= milestone.work
        {
            pipeline.expand_up_to(builder.expanded() + next_stride(builder), builder)?;
        }
        for worker in pipeline.workers {
            let expander = worker.into_inner().expect("no worker panics").expander;
            self.warnings.note(&expander);
            self.machines.push(expander.machine);
        }
        Ok(())
    }

    /// The model of a complete search. Its warnings are given now, since a search that is abandoned must give none.
    pub fn into_model(self, request: &Request) -> Model {
        self.warnings.give();
        self.builder.finish(request.keep_valuations.then_some(self.packing.layout))
    }
}

/// `per_successor` is as in a [`Milestone`].
fn work_of(builder: &ModelBuilder, packing: &Packing, per_successor: f64) -> u64 {
    let by_states = WORK_PER_STATE * builder.found() as u64;
    let by_successors = builder.successor_words() / WORDS_PER_WORK;
    let per_word = per_successor / packing.layout.words as f64;
    let for_symmetry = (builder.successor_words() as f64 * per_word) as u64;
    by_states.max(by_successors).saturating_add(for_symmetry).saturating_add(builder.numbers().work())
}

/// The number of states that the next stride expands.
fn next_stride(builder: &ModelBuilder) -> usize {
    let stride = builder.expanded() / STRIDE_DIVISOR + 1;
    let has_long_numbers = builder.numbers().work() > 0;
    if has_long_numbers { stride } else { stride.max(builder.expanded().min(QUICK_STRIDE)) }
}

impl<D: Dynamics> Pipeline<'_, D> {
    /// Expands the states before this position in the queue, or all if there turn out to be fewer.
    fn expand_up_to(&mut self, end: usize, builder: &mut ModelBuilder) -> Result<(), Halt> {
        let mut queued = builder.expanded();
        let mut fresh = Vec::new();
        let mut expanded = Vec::new();
        loop {
            let waiting = queued..end.min(builder.found());
            if waiting.is_empty() && expanded.is_empty() {
                return Ok(());
            }
            queued = self.cut_into_jobs(waiting.clone(), builder, &mut fresh);

            let is_narrow = fresh.len() <= NARROW_SLICES && queued - waiting.start < NARROW_SLICES * MIN_SLICE;
            if is_narrow {
                checkpoint();
                for job in &mut fresh {
                    self.expand(job);
                }
                self.absorb(&mut expanded, builder)?;
            } else {
                let expand = || fresh.par_iter_mut().with_max_len(1).for_each(|job| self.expand(job));
                let (absorbed, ()) = rayon::join(|| self.absorb(&mut expanded, builder), expand);
                absorbed?;
                progress!("exploring: {} states, {} to go", builder.found(), builder.found() - queued);
            }
            self.spare.append(&mut expanded);
            std::mem::swap(&mut expanded, &mut fresh);
        }
    }

    /// Makes one round of jobs from the first of the waiting states. Returns the first state that is left waiting.
    fn cut_into_jobs(&mut self, waiting: Range<usize>, builder: &ModelBuilder, jobs: &mut Vec<Job>) -> usize {
        let most_jobs = self.workers.len() * SLICES_PER_THREAD;
        let slice = slice_length(waiting.len(), most_jobs, builder);
        let mut next = waiting.start;
        while next < waiting.end && jobs.len() < most_jobs {
            let mut job = self.spare.pop().unwrap_or_default();
            job.states = next..waiting.end.min(next + slice);
            job.words.clear();
            job.words.extend(builder.states(job.states.clone()));
            next = job.states.end;
            jobs.push(job);
        }
        next
    }

    fn expand(&self, job: &mut Job) {
        let thread = rayon::current_thread_index().unwrap_or(0) % self.workers.len();
        let mut worker = self.workers[thread].lock().expect("no worker panics");
        let Worker { expander, scratch } = &mut *worker;
        std::mem::swap(&mut expander.batch, &mut job.batch);
        expander.batch.clear();
        let mut states = job.states.clone().zip(job.words.chunks(self.context.packing.layout.words));
        job.failure = states.try_for_each(|(id, words)| expander.visit(self.dynamics, scratch, id, words)).err();
        std::mem::swap(&mut expander.batch, &mut job.batch);
    }

    fn absorb(&self, jobs: &mut [Job], builder: &mut ModelBuilder) -> Result<(), Halt> {
        for job in jobs {
            if let Some(error) = job.failure.take() {
                let is_too_narrow = self.context.has_overflowed();
                return Err(if is_too_narrow { Halt::TooNarrow } else { Halt::Failed(Failure::InState(error)) });
            }
            builder.absorb(&job.batch);
            if let Err(mut error) = builder.check(&self.limits) {
                if let Some(note) = growing_variable(self.context, builder) {
                    error = error.note(note);
                }
                return Err(Halt::Failed(Failure::TooLarge(error)));
            }
        }
        Ok(())
    }
}

/// The states of one job, if so many are waiting for at most so many jobs.
fn slice_length(waiting: usize, most_jobs: usize, builder: &ModelBuilder) -> usize {
    if waiting <= 1 {
        return 1;
    }
    let even_share = waiting.div_ceil(most_jobs).clamp(MIN_SLICE, MAX_SLICE);
    let words_per_state = builder.successor_words() / builder.expanded().max(1) as u64;
    let fitting = MAX_BATCH_WORDS / words_per_state.max(1);
    even_share.min(fitting as usize).max(1)
}
