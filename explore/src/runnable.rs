//! Searches a compiled network or net, with pruning where that is wanted and helps.

use jani_reduce_model::{ErrorKind, Model, Result};

use crate::net::Rules;
use crate::network::{Moves, Program};
use crate::prune::{self, Budget, Sight};
use crate::request::Request;
use crate::search::{Found, Pruning, Space, Watch, search};

/// A model with fewer states than this is built sooner than anything is found out about it.
const FIRST_LOOK: usize = 1 << 14;
/// The analysis may do this much work per state found so far, which is a small part of what the state costs.
const WORK_PER_STATE: usize = 20;
/// It may do this many times as much once a part of it has shown that there is something to find.
const PROMISE: usize = 32;
const FORCED_WORK: usize = 1 << 30;
/// Starting again pays if at most this share of the states is left.
const WORTHWHILE: f64 = 0.85;
/// Relaxed reachability looks at every edge in every state, so it must leave less than this share.
const WORTH_RELAXING: f64 = 0.6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Prune {
    Never,
    IfItHelps,
    Always,
}

pub struct Explored {
    pub model: Model,
    /// What pruning found; `None` if the search was plain.
    pub findings: Option<Vec<String>>,
    /// How many symmetries it used.
    pub symmetries: f64,
}

/// Is told the number of states each time that it doubles, and says whether the search is to go on.
pub type Rival<'a> = &'a mut (dyn FnMut(usize) -> bool + Send);

#[derive(Clone, Copy)]
pub enum Runnable<'a> {
    Network(&'a Program, Sight<'a>),
    Net(&'a Space, &'a Rules),
}

/// Takes relaxed reachability out, unless the first states show that it is worth its cost.
fn weigh_relaxation(pruning: &mut Pruning, found: &Found) {
    let Some(edges) = &pruning.relaxation else { return };
    let size = edges.needs.items().len() + edges.achieves.items().len() + edges.reads.items().len();
    let sample = ((16 * FIRST_LOOK + 2 * found.count) / size.max(1)).clamp(256, 1 << 14);
    let with = found.share_left(pruning, sample);
    let relaxation = pruning.relaxation.take();
    if with <= WORTH_RELAXING * found.share_left(pruning, sample) {
        pruning.relaxation = relaxation;
    }
}

fn helps(pruning: &Pruning, found: &Found) -> bool {
    let sample = if pruning.relaxation.is_some() { 1024 } else { FIRST_LOOK.max(found.count / 4) };
    found.share_left(pruning, sample) <= WORTHWHILE
}

impl Runnable<'_> {
    fn search(
        self,
        request: &Request,
        pruning: Option<&Pruning>,
        goes_on: &mut (dyn FnMut(&Found) -> bool + Send),
    ) -> Result<Option<Model>> {
        let watch = Watch { next: FIRST_LOOK, goes_on };
        match self {
            Self::Network(program, _) => search(&program.space, &&Moves::new(program), request, pruning, watch),
            Self::Net(space, rules) => search(space, rules, request, pruning, watch),
        }
    }

    fn analyse(self, renames: bool, budget: &Budget) -> Option<Pruning> {
        match self {
            Self::Network(program, sight) => prune::of_network(program, sight, renames, budget),
            Self::Net(space, rules) => prune::of_net(space, rules, budget),
        }
    }

    /// Analyses for as long as the states found so far justify. Also says whether the result is the one to use: half an
    /// analysis is not, since the other half may be what makes the model small.
    fn look(self, found: &Found, prune: Prune) -> (Option<Pruning>, bool) {
        let within = |work| {
            let budget = Budget::new(work);
            (self.analyse(true, &budget), !budget.is_spent())
        };
        if prune == Prune::Always {
            return (within(FORCED_WORK).0, true);
        }
        let (known, complete) = match within(WORK_PER_STATE * found.count) {
            (Some(part), false) if helps(&Pruning { relaxation: None, ..part.clone() }, found) => {
                within(FORCED_WORK.min(PROMISE * WORK_PER_STATE * found.count))
            }
            first => first,
        };
        (known, complete || found.count >= FIRST_LOOK << 7)
    }

    /// `None` if the rival calls the search off.
    pub fn explore(self, request: &Request, prune: Prune, rival: Rival) -> Result<Option<Explored>> {
        let (mut known, mut chosen, mut complete) = (None, None, prune == Prune::Never);
        // Under `auto`, symmetries of values are for large models. A limit below that size stays a refusal.
        let mut renames = prune == Prune::Always;
        let plain = self.search(request, None, &mut |found| {
            renames = true;
            let mut is_due = (found.count / FIRST_LOOK).ilog2().is_multiple_of(2);
            if !complete {
                (known, complete) = self.look(found, prune);
                is_due = complete;
            }
            if let Some(mut pruning) = known.clone().filter(|_| is_due && found.count <= FIRST_LOOK << 8) {
                weigh_relaxation(&mut pruning, found);
                chosen = (!pruning.is_empty() && (prune == Prune::Always || helps(&pruning, found))).then_some(pruning);
            }
            chosen.is_none() && rival(found.count)
        });
        let is_over = plain
            .as_ref()
            .map_or_else(|error| error.kind() == ErrorKind::Limit, |model| model.is_some() && prune == Prune::Always);
        if is_over && prune != Prune::Never {
            chosen = if complete {
                known.map(|it| Pruning { relaxation: None, ..it })
            } else {
                self.analyse(renames, &Budget::new(FORCED_WORK))
            };
            chosen.take_if(|pruning| pruning.is_empty());
        }
        let as_plain = |model: Option<Model>| {
            model.map(|model| Explored { model, findings: (prune == Prune::Always).then(Vec::new), symmetries: 1.0 })
        };
        let Some(pruning) = chosen else { return plain.map(as_plain) };
        drop(plain);
        log::debug!("pruning: {}", pruning.findings().join(", "));
        match self.search(request, Some(&pruning), &mut |found| rival(found.count)) {
            // A dead variable may have a value that it never has in the model, so only the plain search can blame the user.
            Err(error) if error.kind() == ErrorKind::Input => {
                self.search(request, None, &mut |found| rival(found.count)).map(as_plain)
            }
            pruned => Ok(pruned?.map(|model| Explored {
                model,
                findings: Some(pruning.findings()),
                symmetries: pruning.symmetries.count(),
            })),
        }
    }
}
