//! A generalised stochastic Petri net as plain data.

use crate::{Expr, ModelType, OpenConstant, Result, bail, unknown_name};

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
    pub arcs: Vec<PlaceArc>,
}

/// An arc between a transition and a place.
pub struct PlaceArc {
    pub kind: ArcKind,
    pub place: usize,
    pub multiplicity: Expr,
}

#[derive(Clone, Copy)]
enum Node {
    Place(usize),
    Transition(usize),
}

#[derive(Default)]
pub struct Net {
    pub places: Vec<Place>,
    pub transitions: Vec<Transition>,
    /// In any order.
    pub constants: Vec<(String, Expr)>,
    pub templates: Vec<OpenConstant>,

    nodes: std::collections::HashMap<String, Node>,
}

impl Net {
    pub fn kind(&self) -> ModelType {
        match (self.transitions.iter().any(|it| it.timed), self.transitions.iter().any(|it| !it.timed)) {
            (true, true) => ModelType::Ma,
            (false, true) => ModelType::Mdp,
            (_, false) => ModelType::Ctmc,
        }
    }

    fn register(&mut self, name: &str, node: Node) -> Result<()> {
        if self.nodes.insert(name.into(), node).is_some() {
            bail!("two nodes are named `{name}`"; "rename one of them");
        }
        Ok(())
    }

    pub fn add_place(&mut self, place: Place) -> Result<()> {
        self.register(&place.name, Node::Place(self.places.len())).map(|()| self.places.push(place))
    }

    pub fn add_transition(&mut self, transition: Transition) -> Result<()> {
        self.register(&transition.name, Node::Transition(self.transitions.len()))
            .map(|()| self.transitions.push(transition))
    }

    pub fn add_arc(&mut self, source: &str, target: &str, inhibits: bool, multiplicity: Expr) -> Result<()> {
        let node =
            |name: &str| self.nodes.get(name).copied().ok_or_else(|| unknown_name("node", name, self.nodes.keys()));
        let (kind, place, transition) = match (node(source)?, node(target)?) {
            (Node::Place(place), Node::Transition(transition)) if inhibits => (ArcKind::Inhibitor, place, transition),
            (Node::Transition(transition), Node::Place(place)) if inhibits => (ArcKind::Inhibitor, place, transition),
            (Node::Place(place), Node::Transition(transition)) => (ArcKind::Input, place, transition),
            (Node::Transition(transition), Node::Place(place)) => (ArcKind::Output, place, transition),
            _ => bail!("the arc from `{source}` to `{target}` joins two of a kind"; "join a place and a transition"),
        };
        self.transitions[transition].arcs.push(PlaceArc { kind, place, multiplicity });
        Ok(())
    }
}
