//! The operators of expressions.

use crate::Analytic;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Op {
    Not,
    And,
    Or,
    Implies,
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
    Add,
    Sub,
    Mul,
    Div,
    Mod,
    Pow,
    Log,
    Min,
    Max,
    Floor,
    Ceil,
    Abs,
    Sgn,
    Trunc,
    Ite,
    /// An array and a position in it.
    Index,
    /// The array of its operands.
    Array,
    Euler,
    Pi,
    Factorial,
    Analytic(Analytic),
}

impl Op {
    /// The spelling in PRISM's language: an operator sign, or the name of a function.
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Not => "!",
            Self::And => "&",
            Self::Or => "|",
            Self::Implies => "=>",
            Self::Eq => "=",
            Self::Ne => "!=",
            Self::Lt => "<",
            Self::Le => "<=",
            Self::Gt => ">",
            Self::Ge => ">=",
            Self::Add => "+",
            Self::Sub => "-",
            Self::Mul => "*",
            Self::Div => "/",
            Self::Mod => "mod",
            Self::Pow => "pow",
            Self::Log => "log",
            Self::Min => "min",
            Self::Max => "max",
            Self::Floor => "floor",
            Self::Ceil => "ceil",
            Self::Abs => "abs",
            Self::Sgn => "sgn",
            Self::Trunc => "trc",
            Self::Ite => "?",
            Self::Index => "[]",
            Self::Array => "array",
            Self::Euler => "e",
            Self::Pi => "pi",
            Self::Factorial => "factorial",
            Self::Analytic(function) => function.name(),
        }
    }

    pub fn is_comparison(self) -> bool {
        matches!(self, Self::Eq | Self::Ne | Self::Lt | Self::Le | Self::Gt | Self::Ge)
    }

    /// The comparison that holds when the operands change sides.
    pub fn mirrored(self) -> Self {
        match self {
            Self::Lt => Self::Gt,
            Self::Le => Self::Ge,
            Self::Gt => Self::Lt,
            Self::Ge => Self::Le,
            other => other,
        }
    }
}

/// An operator that introduces a variable for its last operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binder {
    /// Operands: the length, and the element at the position that the variable gives.
    Array,
    /// Operand: the condition that the selected number satisfies.
    Nondet,
}
