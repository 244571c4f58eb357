//! Goes back to the states of a finished search: to tell which commands a choice stands for, and after a pruned search
//! to follow a policy through the model's own states.

use std::borrow::Cow;

use indexmap::IndexSet;
use jani_reduce_model::network::Origin;
use jani_reduce_model::{Model, Numbers, Result, StateId, Valuations, checkpoint};
use rustc_hash::FxBuildHasher;

use crate::compiled::{Formalism, ImplicitModel};
use crate::eval::Machine;
use crate::exploration::{Explored, IndexedProgram};
use crate::net::FiringRules;
use crate::network::{Moves, Program};
use crate::request::Request;
use crate::search::{Followed, Representatives, Space, StateChoices, Task, Verdict};

/// A part of the input that takes part in a step.
#[derive(Clone)]
pub enum Participant {
    /// An edge or a command, of the automaton or module with this name.
    Edge(String, Origin),
    /// A net's transition, by its name.
    Transition(String),
}

/// The participants of some choices.
#[derive(Default)]
pub struct Participants {
    /// Each combination that occurs.
    pub combinations: Vec<Vec<Participant>>,
    /// By state: the index of its choice's combination, which is empty if it has no choice.
    pub of_state: Vec<u32>,
}

/// A compiled model, with what a search of it has left.
pub struct Revisitor {
    formalism: IndexedFormalism,
    request: Request,
    /// `None` if the search was plain.
    representatives: Option<Representatives>,
}

/// A [`Formalism`] with the tables that find its moves.
enum IndexedFormalism {
    Network {
        own: IndexedProgram<'static>,
        /// The program that a pruned search ran.
        pruned: Option<IndexedProgram<'static>>,
    },
    Net(Box<Space>, FiringRules),
}

/// The program's numbers must have their ids in `numbers` too.
fn indexed(mut program: Program, numbers: &Numbers) -> IndexedProgram<'static> {
    program.space.machine.numbers = numbers.clone();
    IndexedProgram::new(Cow::Owned(program), |program| Moves::new(program))
}

impl Revisitor {
    /// `explored` is the result of a search of `model` for this request, which keeps the valuations.
    pub fn new(model: ImplicitModel, request: &Request, explored: &mut Explored) -> Self {
        let numbers = &explored.model.numbers;
        let (pruning, pruned) = explored.analysis.take().map_or((None, None), |it| (Some(it.pruning), it.program));
        let formalism = match *model.0 {
            Formalism::Network(program) => IndexedFormalism::Network {
                own: indexed(program, numbers),
                pruned: pruned.map(|it| indexed(it, numbers)),
            },
            Formalism::Net(mut space, rules) => {
                space.machine.numbers = numbers.clone();
                IndexedFormalism::Net(Box::new(space), rules)
            }
        };
        let found = explored.model.valuations.as_ref().expect("the request keeps the valuations");
        let representatives = pruning.map(|pruning| Representatives::new(formalism.space(), pruning, &found.layout));
        Self { formalism, request: request.clone(), representatives }
    }

    /// Whether the states of the search only stand for the model's own.
    pub fn is_pruned(&self) -> bool {
        self.representatives.is_some()
    }

    /// The least and the greatest value that each variable of a state may have.
    pub fn bounds(&self) -> impl Iterator<Item = (i64, i64)> {
        let stored = self.formalism.space().slots.iter().filter(|slot| !slot.transient);
        stored.map(|slot| (slot.variable.lower, slot.variable.upper))
    }

    /// Indexes the states of a pruned search, which [`Self::follow`] needs. That takes memory, so it is done late.
    pub fn index(&mut self, found: &Valuations) {
        self.representatives.as_mut().expect("the search was pruned").learn_all(found);
    }

    /// After a pruned search, builds what the choices reach from the initial states; or else just the state whose
    /// variables have the values in `only`.
    ///
    /// `None` if it has met representatives that the search did not: see [`Self::search_from_missing`].
    pub fn follow(
        &mut self,
        only: Option<&[i64]>,
        choose: &mut dyn FnMut(&StateChoices) -> Verdict,
    ) -> Result<Option<Followed>> {
        let representatives = self.representatives.as_mut().expect("the search was pruned");
        let task = Task { space: self.formalism.space(), request: &self.request, pruning: None };
        match &self.formalism {
            IndexedFormalism::Network { own, .. } => {
                representatives.follow(task, &own.borrow_dependent(), only, choose)
            }
            IndexedFormalism::Net(_, rules) => representatives.follow(task, rules, only, choose),
        }
    }

    /// A pruned search from the representatives that [`Self::follow`] has missed. Tell [`Self::learn`] what they are.
    pub fn search_from_missing(&mut self) -> Result<Model> {
        let representatives = self.representatives.as_mut().expect("the search was pruned");
        let request = &self.request;
        match &self.formalism {
            IndexedFormalism::Network { own, pruned } => {
                let program = pruned.as_ref().unwrap_or(own);
                let task = Task { space: &program.borrow_owner().space, request, pruning: None };
                representatives.search_from_missing(task, &program.borrow_dependent())
            }
            IndexedFormalism::Net(space, rules) => {
                representatives.search_from_missing(Task { space, request, pruning: None }, rules)
            }
        }
    }

    /// Notes that a packed state of such a search is strongly bisimilar to one of the first. Returns whether that is new.
    pub fn learn(&mut self, packed: &[u64], state: StateId) -> bool {
        self.representatives.as_mut().expect("the search was pruned").learn(packed, state)
    }

    /// Who takes part in the immediate choices at these positions of these states. The model must have choices.
    pub fn participants(
        &self,
        valuations: &Valuations,
        choices: impl Iterator<Item = (StateId, Option<usize>)>,
    ) -> Result<Participants> {
        match &self.formalism {
            IndexedFormalism::Network { own, pruned } => {
                // The pruned program has the same moves, and is safe on representatives too.
                let indexed = pruned.as_ref().unwrap_or(own);
                let program = indexed.borrow_owner();
                let mut find_edges = indexed.borrow_dependent().edge_finder();
                let participant = |edge: u32| {
                    let edge = &program.edges[edge as usize];
                    Participant::Edge(program.instances[edge.instance].name.clone(), edge.origin)
                };
                collect(&program.space, valuations, choices, &mut find_edges, participant)
            }
            IndexedFormalism::Net(space, rules) => {
                let mut find = |machine: &mut Machine, position, found: &mut Vec<u32>| {
                    rules.find_transitions(machine, position, found)
                };
                let participant = |index: u32| Participant::Transition(rules.immediate[index as usize].name.clone());
                collect(space, valuations, choices, &mut find, participant)
            }
        }
    }
}

/// `find` lists the participants of a choice of the state that the machine holds, by their ids.
fn collect(
    space: &Space,
    valuations: &Valuations,
    choices: impl Iterator<Item = (StateId, Option<usize>)>,
    find: &mut impl FnMut(&mut Machine, usize, &mut Vec<u32>) -> Result<()>,
    participant: impl Fn(u32) -> Participant,
) -> Result<Participants> {
    let stored: Vec<usize> = (0..space.slots.len()).filter(|&slot| !space.slots[slot].transient).collect();
    let mut machine = space.machine.clone();
    let mut combinations = IndexSet::<Vec<u32>, FxBuildHasher>::default();
    let mut of_state = Vec::new();
    let mut found = Vec::new();
    for (state, position) in choices {
        checkpoint();
        found.clear();
        if let Some(position) = position {
            for (&slot, field) in stored.iter().zip(&valuations.layout.fields) {
                machine.slots[slot] = field.get(valuations.of(state));
            }
            find(&mut machine, position, &mut found)?;
        }
        let index = combinations.get_index_of(&found).unwrap_or_else(|| combinations.insert_full(found.clone()).0);
        of_state.push(index as u32);
    }
    let named = |ids: Vec<u32>| ids.into_iter().map(&participant).collect();
    Ok(Participants { combinations: combinations.into_iter().map(named).collect(), of_state })
}

impl IndexedFormalism {
    fn space(&self) -> &Space {
        match self {
            Self::Network { own, .. } => &own.borrow_owner().space,
            Self::Net(space, _) => space,
        }
    }
}
