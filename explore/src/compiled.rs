//! A source that is ready to be searched for one request.

use jani_reduce_model::{Model, Result};

use crate::net::Rules;
use crate::network::Program;
use crate::parts::Parts;
use crate::prune::Sight;
use crate::request::{Request, Urgency};
use crate::runnable::{Explored, Prune, Rival, Runnable};
use crate::search::Space;

pub(crate) enum Dynamics {
    Network(Program),
    Net(Space, Rules),
}

/// A compiled network or net.
pub struct Generator(pub(crate) Box<Dynamics>);

pub enum Compiled {
    /// It has just the requested labels and rewards.
    Explicit(Box<Model>),
    Implicit(Generator),
}

impl Generator {
    /// `None` if the rival calls the search off.
    pub fn explore(&self, request: &Request, prune: Prune, rival: Rival) -> Result<Option<Explored>> {
        let runnable = match &*self.0 {
            Dynamics::Network(program) => {
                Runnable::Network(program, Sight { actions: request.urgency != Urgency::All, expressions: &[] })
            }
            Dynamics::Net(space, rules) => Runnable::Net(space, rules),
        };
        runnable.explore(request, prune, rival)
    }

    /// The parts of a network, or why it cannot be composed from parts.
    pub fn parts<'a>(&self, request: &'a Request) -> Result<Parts<'a>, &'static str> {
        match &*self.0 {
            Dynamics::Network(program) => Parts::new(program, request),
            Dynamics::Net(..) => Err("a Petri net has no automata"),
        }
    }
}
