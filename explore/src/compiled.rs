//! A source that is ready to be searched for one request.

use jani_reduce_model::{Model, Result};

use crate::exploration::{Exploration, Prune};
use crate::net::FiringRules;
use crate::network::Program;
use crate::parts::Parts;
use crate::prune::{Explorable, PruningTuning, Visibility};
use crate::request::{Request, Urgency};
use crate::search::Space;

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
pub struct ImplicitModel(Box<Formalism>);

enum Formalism {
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

    /// Starts to build the explicit model.
    pub fn explore<'a>(&'a self, request: &'a Request, prune: Prune, tuning: &'a PruningTuning) -> Exploration<'a> {
        let model = match &*self.0 {
            Formalism::Network(program) => {
                let visibility = Visibility { actions: request.urgency != Urgency::All, expressions: &[] };
                Explorable::Network(program, visibility)
            }
            Formalism::Net(space, rules) => Explorable::Net(space, rules),
        };
        Exploration::new(model, request, prune, tuning)
    }

    /// The parts of a network, or why it cannot be composed from parts.
    pub fn parts<'a>(&self, request: &'a Request, tuning: &'a PruningTuning) -> Result<Parts<'a>, &'static str> {
        match &*self.0 {
            Formalism::Network(program) => Parts::new(program, request, tuning),
            Formalism::Net(..) => Err("a Petri net has no automata"),
        }
    }
}
