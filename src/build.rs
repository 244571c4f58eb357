//! Gets an explicit model by one of the strategies. Under `auto` they take turns, by counted work.

use crate::view::Observation;
use jani_reduce_explore::{Compiled, Explored, Generator, Prune, Request};
use jani_reduce_model::{Error, ErrorKind, Model, Result, Size};

use crate::compose::{Composer, Progress};
use crate::engine::Relation;
use crate::{Strategy, View};

/// Composition may always do this much work; and this much per state of the search beside it, times how much it has
/// shrunk the network so far.
const FREE_WORK: usize = 150_000;
const WORK_PER_STATE: f64 = 1.0 / 16.0;
/// It counts as shrunk by at least 2, rising to 8 as the search grows slow, and by at most a million.
const LEAST_SHRINKAGE: (f64, f64) = (2.0, 8.0);
const STATES_PER_SHRINKAGE: f64 = 262_144.0;
const MOST_SHRINKAGE: f64 = 1e6;

/// How a model was built.
#[derive(Clone)]
pub struct Account {
    pub strategy: Strategy,
    pub explored: Size,
    pub peak_states: usize,
    pub findings: Vec<String>,
    /// A low estimate of the states that the whole model has.
    pub implied_states: usize,
}

struct Built {
    model: Model,
    account: Account,
}

/// `factor` is an upper bound on how many states each stands for.
fn implied(states: usize, factor: f64) -> usize {
    (states as f64 * factor.sqrt().max(factor / 100.0).max(1.0)) as usize
}

impl From<Explored> for Built {
    fn from(Explored { model, findings, symmetries }: Explored) -> Self {
        let (strategy, explored) = (if findings.is_some() { Strategy::Pruned } else { Strategy::Plain }, model.size());
        Self {
            model,
            account: Account {
                strategy,
                explored,
                peak_states: explored.states,
                findings: findings.unwrap_or_default(),
                implied_states: implied(explored.states, symmetries),
            },
        }
    }
}

/// Composition, as one of the contenders.
struct Contender<'a> {
    generator: &'a Generator,
    request: &'a Request,
    relation: Relation,
    view: View,
    /// `None` before its first turn, and after its last.
    composer: Option<Composer<'a>>,
    outcome: Outcome,
}

enum Outcome {
    Open,
    Built(Box<Built>),
    /// No more fits in memory.
    Stuck(Error),
    Inapplicable,
}

impl Contender<'_> {
    fn give_up(&mut self, why: &str) {
        log::debug!("no composition: {why}");
        self.outcome = Outcome::Inapplicable;
    }

    /// Takes a turn, beside a search of so many states or without a limit. Returns whether the model is built.
    fn turn(&mut self, states: Option<usize>, least_parts: usize) -> bool {
        if matches!(self.outcome, Outcome::Open) && self.composer.is_none() {
            match self.generator.parts(self.request) {
                Ok(parts) if parts.ids().len() < least_parts => {
                    self.give_up("the automata share variables, and form one part")
                }
                Ok(parts) => self.composer = Some(Composer::new(parts, self.request, self.relation, self.view)),
                Err(why) => self.give_up(why),
            }
        }
        let Some(mut composer) = self.composer.take() else { return matches!(self.outcome, Outcome::Built(_)) };
        let budget = |shrinkage: f64| {
            states.map_or(usize::MAX, |states| {
                let least = (states as f64 / STATES_PER_SHRINKAGE).clamp(LEAST_SHRINKAGE.0, LEAST_SHRINKAGE.1);
                FREE_WORK + (states as f64 * WORK_PER_STATE * shrinkage.clamp(least, MOST_SHRINKAGE)) as usize
            })
        };
        match composer.advance(budget) {
            Progress::Paused => self.composer = Some(composer),
            Progress::Inapplicable(why) => self.give_up(why),
            Progress::Stuck(error) => self.outcome = Outcome::Stuck(error),
            Progress::Done(model) => {
                let explored = composer.explored().unwrap_or(model.size());
                let account = Account {
                    strategy: Strategy::Compose,
                    explored,
                    peak_states: composer.peak_states(),
                    findings: composer.findings(),
                    implied_states: implied(model.graph.state_count(), composer.shrinkage()),
                };
                self.outcome = Outcome::Built(Box::new(Built { model: *model, account }));
            }
        }
        matches!(self.outcome, Outcome::Built(_))
    }
}

/// Builds a model that is equivalent to the observed one. With `whole`, it has the input's own states, and their values.
pub fn build(observation: Observation, strategy: Strategy, whole: bool) -> Result<(Model, Account)> {
    let plan = &observation.plan;
    // A filter that counts states needs the input's own too.
    let (relation, view) = (plan.equivalence.relation().filter(|_| !whole && plan.apart.is_none()), plan.view);
    observation.build(whole, |compiled, request| {
        by_strategy(compiled, request, strategy, relation, view).map(|built| (built.model, built.account))
    })
}

/// Without a relation nothing may merge, so the search is plain.
fn by_strategy(
    compiled: Compiled,
    request: &Request,
    strategy: Strategy,
    relation: Option<Relation>,
    view: View,
) -> Result<Built> {
    let generator = match compiled {
        Compiled::Explicit(model) => return Ok(Explored { model: *model, findings: None, symmetries: 1.0 }.into()),
        Compiled::Implicit(generator) => generator,
    };
    let search =
        |prune| Ok(generator.explore(request, prune, &mut |_| true)?.expect("nothing calls the search off").into());
    let Some(relation) = relation.filter(|_| strategy != Strategy::Plain) else { return search(Prune::Never) };
    let mut contender =
        Contender { generator: &generator, request, relation, view, composer: None, outcome: Outcome::Open };
    let failure = match strategy {
        Strategy::Plain | Strategy::Pruned => return search(Prune::Always),
        Strategy::Compose => {
            contender.turn(None, 1);
            None
        }
        Strategy::Auto => {
            match generator.explore(request, Prune::IfItHelps, &mut |states| !contender.turn(Some(states), 2)) {
                Ok(Some(explored)) => return Ok(explored.into()),
                Ok(None) => None,
                Err(error) if error.kind() == ErrorKind::Limit => {
                    contender.turn(None, 2);
                    Some(error)
                }
                Err(error) => return Err(error),
            }
        }
    };
    match (contender.outcome, failure) {
        (Outcome::Built(built), _) => Ok(*built),
        (Outcome::Stuck(stuck), failure) => Err(failure
            .iter()
            .fold(stuck, |stuck, search| stuck.note(format!("without composition: {}", search.summary())))),
        (_, Some(error)) => Err(error),
        (_, None) => search(Prune::Always),
    }
}
