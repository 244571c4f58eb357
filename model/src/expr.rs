//! Expressions, as JANI and the property language share them.

use std::fmt;

use crate::{Query, Rational};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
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

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Expr {
    Bool(bool),
    Number(Rational),
    /// A constant, a variable or a place.
    Name(String),
    Label(String),
    Reward(String),
    Initial,
    Deadlock,
    Op(Op, Vec<Expr>),
    Bind(Binder, String, Vec<Expr>),
    Call(String, Vec<Expr>),
    Query(Box<Query>),
}

impl Expr {
    pub fn int(value: i64) -> Self {
        Self::Number(value.into())
    }

    pub fn binary(op: Op, left: Self, right: Self) -> Self {
        Self::Op(op, vec![left, right])
    }

    pub fn negated(self) -> Self {
        match self {
            Self::Bool(value) => Self::Bool(!value),
            Self::Op(Op::Not, mut operands) => operands.remove(0),
            other => Self::Op(Op::Not, vec![other]),
        }
    }

    pub fn as_query(&self) -> Option<&Query> {
        if let Self::Query(query) = self { Some(query) } else { None }
    }

    pub fn children(&self) -> Vec<&Self> {
        match self {
            Self::Op(_, operands) | Self::Bind(_, _, operands) | Self::Call(_, operands) => operands.iter().collect(),
            Self::Query(query) => query.children(),
            _ => Vec::new(),
        }
    }

    /// Visits the expression and all its parts.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        visit(self);
        self.children().into_iter().for_each(|child| child.walk(visit));
    }

    pub fn any(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self) || self.children().into_iter().any(|child| child.any(test))
    }

    pub fn has_query(&self) -> bool {
        self.any(&|part| part.as_query().is_some())
    }

    /// Replaces the outermost parts for which `replacement` gives something.
    pub fn replace(&mut self, replacement: &mut impl FnMut(&Self) -> Option<Self>) {
        if let Some(new) = replacement(self) {
            *self = new;
            return;
        }
        match self {
            Self::Op(_, operands) | Self::Bind(_, _, operands) | Self::Call(_, operands) => {
                operands.iter_mut().for_each(|operand| operand.replace(replacement));
            }
            Self::Query(query) => query.children_mut().into_iter().for_each(|child| child.replace(replacement)),
            _ => {}
        }
    }

    /// Writes the expression in PRISM's language; `special` may take over any part.
    pub fn format(&self, special: &mut impl FnMut(&Self) -> Option<String>) -> String {
        if let Some(text) = special(self) {
            return text;
        }
        let parts: Vec<String> = self.children().into_iter().map(|child| child.format(special)).collect();
        match self {
            Self::Bool(value) => value.to_string(),
            Self::Number(value) if value.is_integer() && !value.is_negative() => value.to_string(),
            Self::Number(value) => format!("({value})"),
            Self::Name(name) | Self::Reward(name) => name.clone(),
            Self::Label(name) => format!("\"{name}\""),
            Self::Initial => "\"init\"".into(),
            Self::Deadlock => "\"deadlock\"".into(),
            Self::Op(Op::Not, _) => format!("!{}", parts[0]),
            Self::Op(Op::Ite, _) => format!("({} ? {} : {})", parts[0], parts[1], parts[2]),
            Self::Op(Op::Index, _) => format!("{}[{}]", parts[0], parts[1]),
            Self::Op(op, _) if op.symbol().starts_with(char::is_alphabetic) => {
                format!("{}({})", op.symbol(), parts.join(", "))
            }
            Self::Op(op, _) => format!("({})", parts.join(&format!(" {} ", op.symbol()))),
            Self::Bind(_, variable, _) => format!("({variable}: {})", parts.join(", ")),
            Self::Call(function, _) => format!("{function}({})", parts.join(", ")),
            Self::Query(_) => format!("query({})", parts.join(", ")),
        }
    }
}

impl From<Query> for Expr {
    fn from(query: Query) -> Self {
        Self::Query(Box::new(query))
    }
}

impl fmt::Display for Expr {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(&self.format(&mut |_| None))
    }
}
