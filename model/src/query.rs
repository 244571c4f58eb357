//! The operators that only properties have. They follow JANI's.

use crate::{Expr, ModelType};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Property {
    pub name: String,
    /// A [`Query::Filter`].
    pub formula: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Optimum {
    Min,
    Max,
}

impl Optimum {
    pub fn name(self) -> &'static str {
        if self == Self::Min { "min" } else { "max" }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Filter {
    Values,
    Min,
    Max,
    ForAll,
    Exists,
    Sum,
    Average,
    Count,
    ArgMin,
    ArgMax,
}

impl Filter {
    /// Each filter with its names in JANI and in PRISM's language.
    pub const NAMES: [(Self, &str, &str); 10] = [
        (Self::Values, "values", "printall"),
        (Self::Min, "min", "min"),
        (Self::Max, "max", "max"),
        (Self::ForAll, "∀", "forall"),
        (Self::Exists, "∃", "exists"),
        (Self::Sum, "sum", "sum"),
        (Self::Average, "avg", "avg"),
        (Self::Count, "count", "count"),
        (Self::ArgMin, "argmin", "argmin"),
        (Self::ArgMax, "argmax", "argmax"),
    ];

    /// Whether the result changes when two of the filtered states merge.
    pub fn counts_states(self) -> bool {
        matches!(self, Self::Sum | Self::Average | Self::Count | Self::ArgMin | Self::ArgMax)
    }
}

/// When a reward is collected. With no flag set, its momentary value is meant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Accumulate {
    pub steps: bool,
    pub time: bool,
    pub exit: bool,
}

impl Accumulate {
    /// Both parts of a reward structure: what steps earn, and what states earn.
    pub fn everything(kind: ModelType) -> Self {
        Self { steps: true, time: kind.is_timed(), exit: !kind.is_timed() }
    }

    /// Whether a state's own value counts, as a reward structure's state reward.
    pub fn in_states(self, kind: ModelType) -> bool {
        self.is_momentary() || if kind.is_timed() { self.time } else { self.exit }
    }

    pub fn is_momentary(self) -> bool {
        self == Self::default()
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
    pub fn instant(measure: Measure, value: Expr) -> Self {
        Self { measure, lower: None, upper: Some(Limit { value, exclusive: false }) }
    }
}

/// `F a` is `true U a`, and `G a` is `false R a`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Temporal {
    Until,
    WeakUntil,
    Release,
}

impl Temporal {
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Until => "U",
            Self::WeakUntil => "W",
            Self::Release => "R",
        }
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
