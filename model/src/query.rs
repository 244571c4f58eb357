//! The options of a property's operators.

use crate::ModelType;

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
