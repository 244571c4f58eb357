//! Builds the explicit model of a network or a net: plainly at first, and with pruning once that is wanted and pays.
//!
//! One search runs at a time. Pruning can lead to states that the model does not have, so only the plain search can
//! blame the user: if a pruned one fails, the plain one takes over.

use std::borrow::Cow;

use jani_reduce_model::{Error, ErrorKind, Meter, Model, Result};

use crate::net::FiringRules;
use crate::network::{Moves, Program};
use crate::prune::{Analysis, Explorable, PruningTuning, RestartPolicy};
use crate::request::Request;
use crate::search::{Failure, Milestone, Pruning, Search, Space, Task};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Prune {
    Never,
    IfItHelps,
    Always,
}

pub struct Explored {
    /// It has a table of numbers of its own, in which the compiled model's numbers keep their ids.
    pub model: Model,
    /// What pruning found; `None` if the search was plain.
    pub findings: Option<Vec<String>>,
    /// How many symmetries it used.
    pub symmetries: f64,
    /// What a pruned search ran with.
    pub(crate) analysis: Option<Analysis>,
}

/// How far a search is, from which the rest of its work can be foreseen.
#[derive(Clone, Copy)]
pub struct Pace {
    pub states: usize,
    /// What those have taken.
    pub work: u64,
    /// The most states that each stands for. `None` if it resets the variables that are dead per state.
    pub symmetries: Option<f64>,
}

/// An exploration in progress.
pub struct Exploration<'a> {
    model: Explorable<'a>,
    request: &'a Request,
    prune: Prune,
    phase: Phase<'a>,
    /// `None` once the exploration is over.
    run: Option<Run<'a>>,
    /// The work that was charged. A search that takes over is charged only for what it does beyond the one before, so
    /// that a late start costs it no turns. There are three searches at most.
    charged: u64,
    /// Whether finding representatives by symmetry counts as work. Without that, a budget stands for so many states.
    pub(crate) is_symmetry_charged: bool,
}

enum Phase<'a> {
    /// The search is plain, and is sampled when it has more than `next_sample` states.
    Sampled { policy: Box<RestartPolicy<'a>>, next_sample: usize },
    /// The search is pruned. `plain_error` is the limit that the plain search has hit, if it has.
    Pruned { plain_error: Option<Error> },
    /// The search is plain, and stays so.
    Plain,
}

self_cell::self_cell!(
    /// A program with the tables that find its moves.
    pub(crate) struct IndexedProgram<'a> {
        owner: Cow<'a, Program>,
        #[covariant]
        dependent: Moves,
    }
);

/// One search, with the model that it runs.
struct Run<'a> {
    generator: SuccessorGenerator<'a>,
    pruning: Option<Pruning>,
    search: Search,
}

enum SuccessorGenerator<'a> {
    Network(IndexedProgram<'a>),
    Net(&'a Space, &'a FiringRules),
}

impl SuccessorGenerator<'_> {
    fn space(&self) -> &Space {
        match self {
            Self::Network(program) => &program.borrow_owner().space,
            Self::Net(space, _) => space,
        }
    }
}

impl<'a> Run<'a> {
    fn start(model: Explorable<'a>, request: &Request, analysis: Option<Analysis>) -> Self {
        let (pruning, pruned_program) = analysis.map_or((None, None), |found| (Some(found.pruning), found.program));
        let generator = match model {
            Explorable::Network(original, _) => {
                let program = pruned_program.map_or(Cow::Borrowed(original), Cow::Owned);
                SuccessorGenerator::Network(IndexedProgram::new(program, |program| Moves::new(program)))
            }
            Explorable::Net(space, rules) => SuccessorGenerator::Net(space, rules),
        };
        let search = Search::new(Task { space: generator.space(), request, pruning: pruning.as_ref() });
        Self { generator, pruning, search }
    }

    fn advance(&mut self, request: &Request, milestone: Milestone, memory: u64) -> Result<(), Failure> {
        let task = Task { space: self.generator.space(), request, pruning: self.pruning.as_ref() };
        match &self.generator {
            SuccessorGenerator::Network(program) => {
                self.search.advance(task, &program.borrow_dependent(), milestone, memory)
            }
            SuccessorGenerator::Net(_, rules) => self.search.advance(task, *rules, milestone, memory),
        }
    }
}

impl<'a> Exploration<'a> {
    pub(crate) fn new(model: Explorable<'a>, request: &'a Request, prune: Prune, tuning: &'a PruningTuning) -> Self {
        let phase = if prune == Prune::Never {
            Phase::Plain
        } else {
            let policy = Box::new(RestartPolicy::new(model, tuning, prune == Prune::Always));
            Phase::Sampled { policy, next_sample: tuning.first_sample }
        };
        Self {
            model,
            request,
            prune,
            phase,
            run: Some(Run::start(model, request, None)),
            charged: 0,
            is_symmetry_charged: true,
        }
    }

    /// The memory that it holds, with room to grow.
    pub fn bytes(&self) -> u64 {
        self.run.as_ref().map_or(0, |run| run.search.bytes())
    }

    /// `None` once the exploration is over.
    pub fn pace(&self) -> Option<Pace> {
        let run = self.run.as_ref()?;
        let pruning = run.pruning.as_ref();
        let symmetries = pruning.map_or(1.0, |pruning| pruning.symmetries.count());
        let finds_dead_variables = pruning.is_some_and(|pruning| pruning.relaxation.is_some());
        Some(Pace {
            states: run.search.found(),
            work: run.search.work(self.work_per_successor(run)),
            symmetries: (!finds_dead_variables).then_some(symmetries),
        })
    }

    fn work_per_successor(&self, run: &Run) -> f64 {
        let charged = run.pruning.as_ref().filter(|_| self.is_symmetry_charged);
        charged.map_or(0.0, |pruning| pruning.symmetries.work())
    }

    /// Goes on until the model is built, or returns `None` once the meter's budget is spent. It may hold `memory` bytes.
    ///
    /// An error in the input is one that the plain search has met. After a model or an error, the exploration is over.
    pub fn advance(&mut self, meter: &Meter, memory: u64) -> Result<Option<Explored>> {
        if meter.is_exhausted() {
            return Ok(None);
        }
        let most_work = self.charged.saturating_add(meter.left());
        loop {
            let mut run = self.run.take().expect("the exploration is not over");
            let states = if let Phase::Sampled { next_sample, .. } = self.phase { next_sample } else { usize::MAX };
            let work_per_successor = self.work_per_successor(&run);
            let milestone = Milestone { work: most_work, states, work_per_successor };
            if let Err(failure) = run.advance(self.request, milestone, memory) {
                drop(run);
                self.recover(failure)?;
                continue;
            }
            let work = run.search.work(work_per_successor);
            meter.count(work.saturating_sub(self.charged));
            self.charged = self.charged.max(work);

            if let Some(analysis) = self.reason_to_prune(&run.search) {
                drop(run);
                self.start_pruned(analysis, None);
            } else if run.search.is_complete() {
                return Ok(Some(self.finish(run)));
            } else {
                self.run = Some(run);
                if work > most_work {
                    return Ok(None);
                }
            }
        }
    }

    /// The analysis with which the search is to start again, if it is.
    fn reason_to_prune(&mut self, search: &Search) -> Option<Analysis> {
        let Phase::Sampled { policy, next_sample } = &mut self.phase else { return None };
        while search.found() > *next_sample {
            if let Some(analysis) = policy.judge_sample(&search.sample(*next_sample)) {
                return Some(analysis);
            }
            *next_sample *= 2;
        }
        if search.is_complete() && self.prune == Prune::Always { policy.final_analysis() } else { None }
    }

    fn start_pruned(&mut self, analysis: Analysis, plain_error: Option<Error>) {
        log::debug!("pruning: {}", analysis.pruning.findings().join(", "));
        self.phase = Phase::Pruned { plain_error };
        self.run = Some(Run::start(self.model, self.request, Some(analysis)));
    }

    /// Starts the search that may succeed where the last one has failed, or returns the error if there is none.
    fn recover(&mut self, failure: Failure) -> Result<()> {
        match (std::mem::replace(&mut self.phase, Phase::Plain), failure) {
            (Phase::Plain, failure) => Err(failure.into_error()),
            (Phase::Sampled { mut policy, .. }, failure) => {
                let error = failure.into_error();
                if error.kind() != ErrorKind::Limit {
                    return Err(error);
                }
                let Some(analysis) = policy.final_analysis() else { return Err(error) };
                self.start_pruned(analysis, Some(error));
                Ok(())
            }
            // The pruned search names a growing variable that matters, where the plain one may name a dead one.
            (Phase::Pruned { plain_error: Some(_) }, Failure::TooLarge(error)) => Err(error),
            (Phase::Pruned { plain_error: Some(error) }, Failure::InState(_)) => Err(error),
            // Imperfect representatives may add a few states, which matters only under an exact limit.
            (Phase::Pruned { plain_error: None }, Failure::TooLarge(error))
                if self.request.limits.max_states.is_none() =>
            {
                Err(error)
            }
            (Phase::Pruned { plain_error: None }, failure) => {
                log::debug!("no pruning: {}", failure.into_error().summary());
                self.run = Some(Run::start(self.model, self.request, None));
                Ok(())
            }
        }
    }

    fn finish(&self, Run { generator, pruning, search }: Run) -> Explored {
        let model = search.into_model(self.request);
        match pruning {
            Some(pruning) => {
                let program = match generator {
                    SuccessorGenerator::Network(program) => Some(program.into_owner().into_owned()),
                    SuccessorGenerator::Net(..) => None,
                };
                let findings = Some(pruning.findings());
                let symmetries = pruning.symmetries.count();
                Explored { model, findings, symmetries, analysis: Some(Analysis { pruning, program }) }
            }
            None => Explored {
                model,
                findings: (self.prune == Prune::Always).then(Vec::new),
                symmetries: 1.0,
                analysis: None,
            },
        }
    }
}
