//! A source that is ready to be searched for one request.

use jani_reduce_model::{Model, Result};

use crate::exploration::{Exploration, Prune};
use crate::net::FiringRules;
use crate::network::Program;
use crate::parts::Parts;
use crate::prune::{Explorable, PruningTuning, Visibility};
use crate::request::{Request, Urgency};
use crate::search::Space;
use crate::symbolic::{Merging, Subject, SymbolicRun, SymbolicTuning};

pub enum Compiled {
    /// It has just the requested labels and rewards.
    Explicit(Box<Model>),
    Implicit(ImplicitModel),
}

impl Compiled {
    pub fn copy_of_network(&self) -> Option<ImplicitModel> {
        let Self::Implicit(ImplicitModel(formalism)) = self else { return None };
        let Formalism::Network(program) = &**formalism else { return None };
        Some(ImplicitModel::of_network(program.clone()))
    }
}

/// A compiled network or net. It serves every strategy.
pub struct ImplicitModel(pub(crate) Box<Formalism>);

pub(crate) enum Formalism {
    Network(Program),
    Net(Space, FiringRules),
}

impl ImplicitModel {
    pub(crate) fn of_network(program: Program) -> Self {
        Self(Box::new(Formalism::Network(program)))
    }

    pub(crate) fn of_net(space: Space, rules: FiringRules) -> Self {
        Self(Box::new(Formalism::Net(space, rules)))
    }

    /// Starts to build the explicit model, unless its initial states are too many to list.
    pub fn explore<'a>(
        &'a self,
        request: &'a Request,
        prune: Prune,
        tuning: &'a PruningTuning,
    ) -> Result<Exploration<'a>> {
        let model = match &*self.0 {
            Formalism::Network(Program { unlisted: Some(start), .. }) => return Err(start.refusal.clone()),
            Formalism::Network(program) => {
                let actions = request.urgency != Urgency::All || request.kept_actions.is_some();
                let visibility = Visibility { actions, expressions: &[] };
                Explorable::Network(program, visibility)
            }
            Formalism::Net(space, rules) => Explorable::Net(space, rules),
        };
        Ok(Exploration::new(model, request, prune, tuning))
    }

    /// Starts to build the quotient in decision diagrams.
    pub fn symbolic<'a>(
        &'a self,
        request: &'a Request,
        merging: Merging,
        tuning: &'a SymbolicTuning,
    ) -> SymbolicRun<'a> {
        let subject = match &*self.0 {
            Formalism::Network(program) => Subject::Network(program),
            Formalism::Net(space, rules) => Subject::Net(space, rules),
        };
        SymbolicRun::new(subject, request, merging, tuning)
    }

    /// The parts of a network, or why it cannot be composed from parts.
    pub fn parts<'a>(&self, request: &'a Request, tuning: &'a PruningTuning) -> Result<Parts<'a>, &'static str> {
        match &*self.0 {
            Formalism::Network(Program { unlisted: Some(_), .. }) => Err("there are too many initial states"),
            Formalism::Network(program) => Parts::new(program, request, tuning),
            Formalism::Net(..) => Err("a Petri net has no automata"),
        }
    }
}
