//! The options of a property's operators.

use crate::{ModelType, Op};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Optimum {
    Min,
    Max,
}

impl Optimum {
    pub fn name(self) -> &'static str {
        if self == Self::Min { "min" } else { "max" }
    }

    pub fn opposite(self) -> Self {
        if self == Self::Min { Self::Max } else { Self::Min }
    }

    /// The optimum that meets a threshold exactly if every scheduler does.
    pub fn worst_for(relation: Op) -> Self {
        if matches!(relation, Op::Gt | Op::Ge) { Self::Min } else { Self::Max }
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
    /// The value in the only filtered state.
    State,
    /// The value in the filtered state that PRISM lists first.
    First,
    /// The least and the greatest value.
    Range,
    /// Lists the values other than 0.
    Print,
    PrintAll,
}

impl Filter {
    /// Whether the user is shown a value for each filtered state.
    pub fn lists_states(self) -> bool {
        matches!(self, Self::Values | Self::Print | Self::PrintAll)
    }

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
