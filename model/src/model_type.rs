//! The kinds of model.

use std::fmt;

/// The kinds of model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ModelType {
    /// A labelled transition system: choices, but no probabilities.
    Lts,
    /// A discrete-time Markov chain.
    Dtmc,
    /// A continuous-time Markov chain.
    Ctmc,
    /// A Markov decision process, or probabilistic automaton.
    Mdp,
    /// A Markov automaton.
    Ma,
}

impl ModelType {
    /// The name that JANI uses, such as `mdp`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Lts => "lts",
            Self::Dtmc => "dtmc",
            Self::Ctmc => "ctmc",
            Self::Mdp => "mdp",
            Self::Ma => "ma",
        }
    }

    #[doc(hidden)]
    pub fn from_name(name: &str) -> Option<Self> {
        [Self::Lts, Self::Dtmc, Self::Ctmc, Self::Mdp, Self::Ma].into_iter().find(|kind| kind.name() == name)
    }

    /// Whether time is continuous.
    pub fn is_timed(self) -> bool {
        matches!(self, Self::Ctmc | Self::Ma)
    }

    /// Whether a state has at most one choice.
    pub fn is_chain(self) -> bool {
        matches!(self, Self::Dtmc | Self::Ctmc)
    }
}

impl fmt::Display for ModelType {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.name().to_uppercase())
    }
}
