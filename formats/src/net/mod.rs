//! Generalised stochastic Petri nets.

mod compile;
mod fire;
mod pnml;
mod pnpro;
mod xml;

use jani_reduce_model::{Context, Expr, ModelType, Result, bail, unknown_name};

pub use pnml::read_pnml;
pub use pnpro::read_pnpro;

use crate::constants::OpenConstant;

pub struct Place {
    pub name: String,
    pub marking: Expr,
    pub capacity: Option<Expr>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum ArcKind {
    Input,
    Output,
    Inhibitor,
}

pub struct Transition {
    pub name: String,
    pub timed: bool,
    /// The weight, if the transition is immediate.
    pub rate: Expr,
    pub priority: Expr,
    /// `None` for infinitely many.
    pub servers: Option<Expr>,
    pub guard: Expr,
    /// Each with its place and multiplicity.
    pub arcs: Vec<(ArcKind, usize, Expr)>,
}

#[derive(Default)]
pub struct Net {
    pub places: Vec<Place>,
    pub transitions: Vec<Transition>,
    /// In any order.
    pub constants: Vec<(String, Expr)>,
    pub templates: Vec<OpenConstant>,
    /// The names of places and transitions, each with whether it is a place, and its index.
    nodes: std::collections::HashMap<String, (bool, usize)>,
}

impl Net {
    pub fn kind(&self) -> ModelType {
        match (self.transitions.iter().any(|it| it.timed), self.transitions.iter().any(|it| !it.timed)) {
            (true, true) => ModelType::Ma,
            (false, true) => ModelType::Mdp,
            (_, false) => ModelType::Ctmc,
        }
    }

    fn register(&mut self, name: &str, node: (bool, usize)) -> Result<()> {
        if self.nodes.insert(name.into(), node).is_some() {
            bail!("two nodes are named `{name}`"; "rename one of them");
        }
        Ok(())
    }

    fn add_place(&mut self, place: Place) -> Result<()> {
        self.register(&place.name, (true, self.places.len())).map(|()| self.places.push(place))
    }

    fn add_transition(&mut self, transition: Transition) -> Result<()> {
        self.register(&transition.name, (false, self.transitions.len())).map(|()| self.transitions.push(transition))
    }

    fn add_arc(&mut self, source: &str, target: &str, inhibits: bool, multiplicity: Expr) -> Result<()> {
        let node =
            |name: &str| self.nodes.get(name).copied().ok_or_else(|| unknown_name("node", name, self.nodes.keys()));
        let (kind, place, transition) = match (node(source)?, node(target)?) {
            ((true, place), (false, transition)) => (ArcKind::Input, place, transition),
            ((false, transition), (true, place)) => (ArcKind::Output, place, transition),
            _ => bail!("the arc from `{source}` to `{target}` joins two of a kind"; "join a place and a transition"),
        };
        self.transitions[transition].arcs.push((if inhibits { ArcKind::Inhibitor } else { kind }, place, multiplicity));
        Ok(())
    }
}

fn expression(text: &str) -> Result<Expr> {
    crate::props::parse_plain(text).at(|| format!("in `{text:.60}`"))
}

fn refuse_colours() -> jani_reduce_model::Error {
    jani_reduce_model::Error::input("coloured nets are not supported").hint("unfold the net in its editor")
}
