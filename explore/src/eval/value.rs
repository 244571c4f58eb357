//! Types, typed nodes and the slots that hold variables.

use std::sync::Arc;

use jani_reduce_model::{Domain, Rational, Type, Variable};

use super::{Node, non_finite};

/// Holds 1 in a state without transitions.
pub const DEADLOCK_SLOT: u32 = 0;
/// Holds 1 in an initial state.
pub const INITIAL_SLOT: u32 = 1;

/// A compiled expression. An array is unrolled into its elements.
#[derive(Clone, Debug)]
pub enum Value {
    Scalar(Type, Node),
    Array(Arc<[Value]>),
}

impl Value {
    /// The scalars, in order.
    pub fn leaves(&self) -> Vec<(Type, &Node)> {
        match self {
            Self::Scalar(kind, node) => vec![(*kind, node)],
            Self::Array(elements) => elements.iter().flat_map(Self::leaves).collect(),
        }
    }

    pub fn same_shape(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Scalar(..), Self::Scalar(..)) => true,
            (Self::Array(a), Self::Array(b)) => a.len() == b.len() && a.iter().zip(&**b).all(|(a, b)| a.same_shape(b)),
            _ => false,
        }
    }

    /// The same shape with other scalars.
    pub fn map<E>(&self, change: &mut impl FnMut(Type, &Node) -> Result<(Type, Node), E>) -> Result<Self, E> {
        Ok(match self {
            Self::Scalar(kind, node) => change(*kind, node).map(|(kind, node)| Self::Scalar(kind, node))?,
            Self::Array(elements) => Self::Array(elements.iter().map(|it| it.map(change)).collect::<Result<_, E>>()?),
        })
    }
}

/// One scalar variable, or one element of an array.
#[derive(Clone, Debug)]
pub struct Slot {
    pub variable: Variable,
    /// A transient slot is no part of the state.
    pub transient: bool,
    /// The bounds of a bounded real.
    pub real_bounds: [Option<Rational>; 2],
}

impl Slot {
    /// A slot with the widest bounds that its domain allows.
    pub fn new(name: String, domain: Domain, transient: bool) -> Self {
        let (lower, upper) = match &domain {
            Domain::Bool => (0, 1),
            Domain::Int => (i64::MIN, i64::MAX),
            Domain::Real => (0, u32::MAX.into()),
            Domain::Location(names) => (0, names.len() as i64 - 1),
        };
        Self { variable: Variable { name, domain, lower, upper }, transient, real_bounds: [None, None] }
    }

    pub fn check(&self, value: i64, numbers: &jani_reduce_model::Numbers) -> jani_reduce_model::Result<()> {
        let variable = &self.variable;
        if variable.domain == Domain::Real && !non_finite::is_finite(value) {
            return Err(non_finite::fault(value).at(&variable.name));
        }
        let limit = |value: i64, none: i64| (value != none).then(|| Rational::from(value));
        let (number, [lower, upper]) = match variable.domain {
            Domain::Real => (numbers[jani_reduce_model::Num(value as u32)].clone(), self.real_bounds.clone()),
            _ => (value.into(), [limit(variable.lower, i64::MIN), limit(variable.upper, i64::MAX)]),
        };
        if lower.as_ref().is_some_and(|lower| number < *lower) || upper.as_ref().is_some_and(|upper| number > *upper) {
            let [lower, upper] = [lower, upper].map(|bound| bound.map_or(String::new(), |bound| bound.to_string()));
            jani_reduce_model::bail!(
                "`{}` gets the value {number}, outside its bounds {lower}..{upper}", variable.name;
                "widen the bounds, or guard the assignment"
            );
        }
        Ok(())
    }
}
