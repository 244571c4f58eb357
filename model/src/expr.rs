//! Expressions, and the operators that only properties have. The two nest in each other, and follow JANI's.

use std::fmt;

use crate::{Accumulate, Binder, Filter, ModelType, Op, Optimum, Rational, Temporal};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Expr {
    Bool(bool),
    Number(Rational),
    /// A constant, a variable or a place.
    Name(String),
    /// In a property's bound or threshold: a constant that the checker will be given, or a quantile's variable.
    Open(String),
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

    pub fn children_mut(&mut self) -> Vec<&mut Self> {
        match self {
            Self::Op(_, operands) | Self::Bind(_, _, operands) | Self::Call(_, operands) => {
                operands.iter_mut().collect()
            }
            Self::Query(query) => query.children_mut(),
            _ => Vec::new(),
        }
    }

    /// Visits the expression and all its parts.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        visit(self);
        for child in self.children() {
            child.walk(visit);
        }
    }

    pub fn any(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self) || self.children().into_iter().any(|child| child.any(test))
    }

    pub fn has_query(&self) -> bool {
        self.any(&|part| part.as_query().is_some())
    }

    /// Whether the expression is made of literals and open constants alone.
    pub fn is_constant(&self) -> bool {
        match self {
            Self::Bool(_) | Self::Number(_) | Self::Open(_) => true,
            Self::Op(_, operands) => operands.iter().all(Self::is_constant),
            _ => false,
        }
    }

    /// Whether a temporal operator occurs outside of every other operator of properties.
    pub fn is_temporal(&self) -> bool {
        match self {
            Self::Op(_, operands) => operands.iter().any(Self::is_temporal),
            _ => matches!(self.as_query(), Some(Query::Path { .. })),
        }
    }

    /// The operator, the relation and the threshold, if the expression is like `P>=0.5 [...]`.
    pub fn as_threshold(&self) -> Option<(&Query, Op, &Self)> {
        let Self::Op(relation @ (Op::Lt | Op::Le | Op::Gt | Op::Ge), sides) = self else { return None };
        let [Self::Query(query), threshold] = &sides[..] else { return None };
        (query.optimum().is_some() && threshold.is_constant()).then_some((query, *relation, threshold))
    }

    /// Replaces the outermost parts for which `replacement` gives something.
    pub fn replace(&mut self, replacement: &mut impl FnMut(&Self) -> Option<Self>) {
        if let Some(new) = replacement(self) {
            *self = new;
            return;
        }
        match self {
            Self::Op(_, operands) | Self::Bind(_, _, operands) | Self::Call(_, operands) => {
                for operand in operands.iter_mut() {
                    operand.replace(replacement);
                }
            }
            Self::Query(query) => {
                for child in query.children_mut() {
                    child.replace(replacement);
                }
            }
            _ => {}
        }
    }

    /// The expression as the user wrote it: without the first powers by which the readers mark a double.
    pub fn without_first_powers(&self) -> Self {
        let mut plain = self.clone();
        plain.replace(&mut |part| match part {
            Self::Op(Op::Pow, sides) if sides[1] == Self::int(1) => Some(sides[0].without_first_powers()),
            _ => None,
        });
        plain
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
            Self::Name(name) | Self::Open(name) | Self::Reward(name) => name.clone(),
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
        out.pad(&self.without_first_powers().format(&mut |_| None))
    }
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

    pub fn limits_mut(&mut self) -> impl Iterator<Item = &mut Limit> {
        self.lower.iter_mut().chain(&mut self.upper)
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
    /// The expected reward until a path is sure to satisfy a co-safe formula.
    CosafeExpectation {
        optimum: Optimum,
        gain: Gain,
        path: Expr,
    },
    /// A probability or an expectation, among the paths that satisfy the condition.
    Conditional {
        measurement: Expr,
        condition: Expr,
    },
    /// What one scheduler can achieve at once. Each objective is a measurement, or one with a threshold.
    Multi {
        objectives: Vec<Expr>,
    },
    /// The values of some variables in bounds at which a threshold is just met.
    Quantile {
        variables: Vec<(Option<Optimum>, String)>,
        condition: Expr,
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
            Query::CosafeExpectation { gain, path, .. } => (vec![& $($mutable)? gain.value, path], None),
            Query::Conditional { measurement, condition } => (vec![measurement, condition], None),
            Query::Multi { objectives } => (IntoIterator::into_iter(objectives).collect(), None),
            Query::Quantile { condition, .. } => (vec![condition], None),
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

    /// Whether the least or the greatest value is meant; `None` unless the operator is a measurement.
    pub fn optimum(&self) -> Option<Optimum> {
        match self {
            Self::Probability { optimum, .. }
            | Self::Expectation { optimum, .. }
            | Self::LongRun { optimum, .. }
            | Self::CosafeExpectation { optimum, .. } => Some(*optimum),
            Self::Conditional { measurement, .. } => measurement.as_query()?.optimum(),
            _ => None,
        }
    }

    pub fn set_optimum(&mut self, new: Optimum) {
        match self {
            Self::Probability { optimum, .. }
            | Self::Expectation { optimum, .. }
            | Self::LongRun { optimum, .. }
            | Self::CosafeExpectation { optimum, .. } => *optimum = new,
            Self::Conditional { measurement: Expr::Query(measurement), .. } => measurement.set_optimum(new),
            _ => {}
        }
    }

    /// What the operator sums or averages.
    pub fn gain(&self) -> Option<&Gain> {
        match self {
            Self::Expectation { gain, .. } | Self::LongRun { gain, .. } | Self::CosafeExpectation { gain, .. } => {
                Some(gain)
            }
            _ => None,
        }
    }

    /// The operands that are formulas in their own right: all but rewards and bounds.
    pub fn subformulas_mut(&mut self) -> Vec<&mut Expr> {
        match self {
            Self::Path { left, right, .. } => vec![left, right],
            Self::Expectation { goal, .. } => goal.iter_mut().collect(),
            Self::CosafeExpectation { path, .. } => vec![path],
            Self::LongRun { gain: Gain { value: Expr::Reward(_), .. }, .. } => Vec::new(),
            other => other.children_mut(),
        }
    }

    pub fn bounds_mut(&mut self) -> &mut [Bound] {
        match self {
            Self::Path { bounds, .. } | Self::Expectation { instants: bounds, .. } => bounds,
            _ => &mut [],
        }
    }

    pub fn bounds(&self) -> &[Bound] {
        match self {
            Self::Path { bounds, .. } | Self::Expectation { instants: bounds, .. } => bounds,
            _ => &[],
        }
    }
}
