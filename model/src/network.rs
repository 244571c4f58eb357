//! A network of automata as plain data: constants, variables, automata with their edges, and synchronisation vectors.
//!
//! It has JANI's meaning. Locations, actions and automata are indices; the names in expressions are not resolved.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use indexmap::IndexSet;

use crate::{Domain, Expr, ModelType, OpenConstant, Property, Result, Type};

/// A long chain `a ? x : b ? y : z` is a call of this on `a, x, b, y, z`, so that its length is no depth.
pub const CASES: &str = "?";

/// A draw from JANI's distribution of this name is a call of this on its two limits. No function has such a name.
pub const DISCRETE_UNIFORM: &str = "DiscreteUniform distribution";

/// A user's function. A type of `None` is an array.
#[derive(Clone, Debug)]
pub struct Function {
    pub name: String,
    pub parameters: Vec<(String, Option<Type>)>,
    pub result: Option<Type>,
    pub body: Expr,
}

/// A scalar type, inside `dimensions` levels of arrays.
pub struct DeclaredType {
    pub domain: Domain,
    pub bounds: [Option<Expr>; 2],
    pub dimensions: usize,
    pub is_clock: bool,
}

impl DeclaredType {
    pub fn scalar(&self) -> Option<Type> {
        (self.dimensions == 0).then(|| Type::of(&self.domain))
    }
}

/// A constant or a variable.
pub struct Declaration {
    pub name: String,
    pub kind: DeclaredType,
    pub value: Option<Expr>,
    pub transient: bool,
}

#[derive(Clone)]
pub struct Assignment {
    pub target: Expr,
    pub value: Expr,
    pub index: i64,
}

#[derive(Clone)]
pub struct Destination {
    pub location: usize,
    pub probability: Option<Expr>,
    pub assignments: Vec<Assignment>,
}

/// Where a file has an edge.
#[derive(Clone, Copy)]
pub enum Origin {
    /// Its place in the automaton's list, from 1.
    Position(u32),
    /// The line of a command of the PRISM language.
    Line(u32),
    /// The passing of time in the location at this place in the automaton's list, from 1.
    TimeProgress(u32),
}

impl Origin {
    pub fn describe(self, automaton: &str) -> String {
        match self {
            Self::Position(position) => format!("automaton `{automaton}`, edge {position}"),
            Self::TimeProgress(location) => format!("automaton `{automaton}`, location {location}, time-progress"),
            Self::Line(line) => format!("line {line}, module `{automaton}`"),
        }
    }
}

#[derive(Clone)]
pub struct Edge {
    pub origin: Origin,
    pub location: usize,
    pub action: Option<usize>,
    pub guard: Option<Expr>,
    pub rate: Option<Expr>,
    pub destinations: Vec<Destination>,
}

/// The condition under which time may pass in a location. A location has at most one.
pub struct Invariant {
    pub origin: Origin,
    pub location: usize,
    pub condition: Expr,
}

/// What the model and each automaton may declare.
pub struct Declarations {
    pub variables: Vec<Declaration>,
    pub functions: Vec<Arc<Function>>,
    pub restriction: Option<Expr>,
}

pub struct Automaton {
    pub name: String,
    pub declarations: Declarations,
    pub locations: Arc<[String]>,
    /// By location.
    pub transient_values: Vec<Vec<Assignment>>,
    pub initial_locations: Vec<usize>,
    pub edges: Vec<Edge>,
    pub invariants: Vec<Invariant>,
}

pub struct Element {
    pub automaton: usize,
    pub input_enabled: Vec<usize>,
}

pub struct SyncVector {
    /// The elements that take part, in ascending order, each with its action.
    pub participants: Vec<(usize, usize)>,
    pub result: Option<usize>,
}

pub struct Network {
    pub kind: ModelType,
    /// Only then may it have clocks, invariants and draws. It must be rewritten before it is explored.
    pub is_timed_automaton: bool,
    pub actions: IndexSet<String>,
    pub constants: Vec<Declaration>,
    pub declarations: Declarations,
    pub automata: Vec<Automaton>,
    pub elements: Vec<Element>,
    pub syncs: Vec<SyncVector>,
    /// A property that cannot be read does not keep the others from being used.
    pub properties: Vec<(String, Result<Property>)>,
    /// `None` for JANI, where labels and rewards go by the names of their variables.
    pub vocabulary: Option<Vocabulary>,
}

/// The names that a model in the PRISM language offers to its properties, besides constants and variables.
#[derive(Default)]
pub struct Vocabulary {
    /// Each [`Expr::Label`] and [`Expr::Reward`], with the transient variable that holds it. The variable's name is
    /// the place of the definition, as a message gives it; so it is no identifier, and clashes with none.
    pub observables: Vec<(Expr, String)>,
    pub formulas: Vec<(String, Expr)>,
}

impl Declaration {
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        self.kind.bounds.iter().flatten().chain(&self.value)
    }
}

impl Network {
    /// The expressions that make up the behaviour: all but those of constants, functions and properties.
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        fn assigned(assignments: &[Assignment]) -> impl Iterator<Item = &Expr> {
            assignments.iter().flat_map(|assignment| [&assignment.target, &assignment.value])
        }
        let edges = self.automata.iter().flat_map(|automaton| &automaton.edges);
        let moves = edges.flat_map(|edge| {
            let in_destinations =
                edge.destinations.iter().flat_map(|it| it.probability.iter().chain(assigned(&it.assignments)));
            edge.guard.iter().chain(&edge.rate).chain(in_destinations)
        });
        let values = self.automata.iter().flat_map(|automaton| &automaton.transient_values).flat_map(|it| assigned(it));
        let declared =
            self.scopes().flat_map(|it| it.variables.iter().flat_map(Declaration::expressions).chain(&it.restriction));
        let invariants = self.automata.iter().flat_map(|automaton| &automaton.invariants).map(|it| &it.condition);
        moves.chain(values).chain(declared).chain(invariants)
    }

    pub fn scopes(&self) -> impl Iterator<Item = &Declarations> {
        std::iter::once(&self.declarations).chain(self.automata.iter().map(|automaton| &automaton.declarations))
    }

    /// The actions that the system shows for moves with a rate.
    pub fn timed_actions(&self) -> IndexSet<String> {
        let rated = |automaton: &Automaton| -> HashSet<usize> {
            automaton
                .edges
                .iter()
                .filter(|edge| edge.rate.is_some() || self.kind == ModelType::Ctmc)
                .filter_map(|edge| edge.action)
                .collect()
        };
        let rated: Vec<_> = self.automata.iter().map(rated).collect();
        let is_timed = |sync: &&SyncVector| {
            sync.participants.iter().any(|(element, action)| rated[self.elements[*element].automaton].contains(action))
        };
        self.syncs.iter().filter(is_timed).filter_map(|sync| Some(self.actions[sync.result?].clone())).collect()
    }

    pub fn open_constants(&self) -> Vec<OpenConstant> {
        let open = self.constants.iter().filter(|constant| constant.value.is_none());
        open.map(|it| OpenConstant { name: it.name.clone(), kind: Type::of(&it.kind.domain) }).collect()
    }

    /// The names that the behaviour and these further expressions depend on, through constants and functions too.
    pub fn needed_names<'a>(&'a self, further: &[&'a Expr]) -> HashSet<&'a str> {
        let mut definitions: HashMap<&str, Vec<&Expr>> = HashMap::new();
        for constant in &self.constants {
            definitions.entry(&constant.name).or_default().extend(constant.expressions());
        }
        for function in self.scopes().flat_map(|scope| &scope.functions) {
            definitions.entry(&function.name).or_default().push(&function.body);
        }
        let (mut needed, mut pending) = (HashSet::new(), further.to_vec());
        let mut behaviour = self.expressions();
        while let Some(expr) = behaviour.next().or_else(|| pending.pop()) {
            expr.walk(&mut |part| {
                if let Expr::Name(name) | Expr::Call(name, _) = part
                    && needed.insert(name.as_str())
                {
                    pending.extend(definitions.remove(name.as_str()).unwrap_or_default());
                }
            });
        }
        needed
    }
}
