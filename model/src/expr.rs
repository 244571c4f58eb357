//! Expressions, and the operators that only properties have. The two nest in each other, and follow JANI's.

use std::fmt;

use crate::{Accumulate, Binder, Filter, ModelType, Op, Optimum, Rational, Temporal};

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

    /// The operator over all parts, as a balanced tree; `empty` if there is none.
    pub fn balanced(op: Op, mut parts: Vec<Self>, empty: &Self) -> Self {
        if parts.len() <= 1 {
            return parts.pop().unwrap_or_else(|| empty.clone());
        }
        let right = parts.split_off(parts.len() / 2);
        Self::binary(op, Self::balanced(op, parts, empty), Self::balanced(op, right, empty))
    }

    /// The number of parts, and how deeply they nest.
    pub fn measure(&self) -> (usize, usize) {
        self.children()
            .into_iter()
            .map(Self::measure)
            .fold((1, 1), |(size, depth), part| (size + part.0, depth.max(part.1 + 1)))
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

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Property {
    pub name: String,
    /// A [`Query::Filter`].
    pub formula: Expr,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Gain {
    pub value: Expr,
    pub accumulate: Accumulate,
}

impl Gain {
    /// The time that passes, or in discrete time the number of steps.
    pub fn clock(kind: ModelType) -> Self {
        let accumulate = Accumulate { steps: !kind.is_timed(), time: kind.is_timed(), exit: false };
        Self { value: Expr::int(1), accumulate }
    }
}

/// What a bound or an instant counts.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Measure {
    Steps,
    Time,
    Reward(Gain),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Limit {
    pub value: Expr,
    pub exclusive: bool,
}

/// An interval. An instant is one with an upper limit alone.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Bound {
    pub measure: Measure,
    pub lower: Option<Limit>,
    pub upper: Option<Limit>,
}

impl Bound {
    /// The bound that makes `F` the next-step operator `X`.
    pub fn next_step() -> Self {
        let one = Some(Limit { value: Expr::int(1), exclusive: false });
        Self { measure: Measure::Steps, lower: one.clone(), upper: one }
    }
    pub fn instant(measure: Measure, value: Expr) -> Self {
        Self { measure, lower: None, upper: Some(Limit { value, exclusive: false }) }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Query {
    Filter {
        function: Filter,
        values: Expr,
        states: Expr,
    },
    Probability {
        optimum: Optimum,
        path: Expr,
    },
    /// On all paths, or on some path.
    Paths {
        all: bool,
        path: Expr,
    },
    Path {
        operator: Temporal,
        left: Expr,
        right: Expr,
        bounds: Vec<Bound>,
    },
    Expectation {
        optimum: Optimum,
        gain: Gain,
        goal: Option<Expr>,
        instants: Vec<Bound>,
    },
    /// The share of time in which a Boolean holds, or the average of a reward.
    LongRun {
        optimum: Optimum,
        gain: Gain,
    },
}

/// Lists the operands, for shared and for mutable references alike.
macro_rules! operands {
    ($query:expr $(, $mutable:tt)?) => {{
        let (mut operands, bounds) = match $query {
            Query::Filter { values, states, .. } => (vec![values, states], None),
            Query::Probability { path, .. } | Query::Paths { path, .. } => (vec![path], None),
            Query::Path { left, right, bounds, .. } => (vec![left, right], Some(bounds)),
            Query::Expectation { gain, goal, instants, .. } => {
                ([& $($mutable)? gain.value].into_iter().chain(goal).collect(), Some(instants))
            }
            Query::LongRun { gain, .. } => (vec![& $($mutable)? gain.value], None),
        };
        for Bound { measure, lower, upper } in bounds.into_iter().flatten() {
            if let Measure::Reward(Gain { value, .. }) = measure {
                operands.push(value);
            }
            operands.extend([lower, upper].into_iter().flatten().map(|Limit { value, .. }| value));
        }
        operands
    }};
}

impl Query {
    pub fn children(&self) -> Vec<&Expr> {
        operands!(self)
    }

    pub fn children_mut(&mut self) -> Vec<&mut Expr> {
        operands!(self, mut)
    }

    pub fn bounds(&self) -> &[Bound] {
        match self {
            Self::Path { bounds, .. } | Self::Expectation { instants: bounds, .. } => bounds,
            _ => &[],
        }
    }
}
