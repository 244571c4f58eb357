//! The options of reducing and writing. Start from `default()`, and set the fields that differ.

use std::fmt;
use std::path::PathBuf;

use jani_reduce_formats::ExportOptions;
use jani_reduce_model::Meter;

use crate::engine::Relation;
use crate::{Checker, Format};

/// The relation under which states merge.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Equivalence {
    /// Weak bisimilarity on distributions, the coarsest.
    Weak,
    /// Naïve weak bisimilarity, on states.
    Naive,
    /// Strong bisimilarity, which keeps every step.
    Strong,
    /// Nothing merges; the model is only converted.
    None,
}

impl Equivalence {
    pub(crate) fn relation(self) -> Option<Relation> {
        match self {
            Self::Weak => Some(Relation::Weak),
            Self::Naive => Some(Relation::Naive),
            Self::Strong => Some(Relation::Strong),
            Self::None => None,
        }
    }
}

impl fmt::Display for Equivalence {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&format!("{self:?}").to_lowercase())
    }
}

/// What an observer sees.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum View {
    /// The model is the whole system: labels and rewards are seen, and actions are not.
    Closed,
    /// The model is a component: actions are seen.
    Open,
}

impl fmt::Display for View {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&format!("{self:?}").to_lowercase())
    }
}

/// How the states of a network or a net are found. All give equivalent results.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Strategy {
    /// Whichever gets there first, by counted work.
    #[default]
    Auto,
    /// Build every reachable state.
    Plain,
    /// The same, but skip symmetric states and the values of dead variables.
    Pruned,
    /// Reduce the automata before joining them. Where that cannot apply, `Pruned` is used.
    Compose,
    /// Hold the states in decision diagrams, and list only their quotient. Where that cannot apply, `Pruned` is used.
    Symbolic,
}

impl fmt::Display for Strategy {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&format!("{self:?}").to_lowercase())
    }
}

/// What is observed, and how hard the tool tries.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The names of the properties to preserve; all by default.
    pub properties: Vec<String>,
    /// Labels and rewards to preserve as well.
    pub keep: Vec<String>,
    /// Further labels: each name with a condition over the variables, in PRISM's syntax.
    pub labels: Vec<(String, String)>,
    /// By default the coarsest one that preserves the properties.
    pub equivalence: Option<Equivalence>,
    /// By default closed, unless the model has no property, label or reward.
    pub view: Option<View>,
    /// With [`Self::map`] or [`Equivalence::None`] it is always [`Strategy::Plain`].
    pub strategy: Strategy,
    /// Keep the names of immediate actions in the closed view too.
    pub actions: bool,
    /// Actions that are silent in the open view, or with [`Self::actions`].
    pub tau: Vec<String>,
    /// The checker that will read the result. A property that it cannot be given is dropped, and so costs no states.
    pub checker: Option<Checker>,
    /// Lift the work budget of the exact stage.
    pub minimal: bool,
    /// Do not simplify the model's type.
    pub keep_type: bool,
    /// Record what stands for each input state; see [`Reduction::image`](crate::Reduction::image).
    pub map: bool,
    /// Stop at this many states. By default the available memory decides.
    pub max_states: Option<usize>,
    /// By default one per core. No result depends on it.
    pub threads: Option<usize>,
    /// The strategies' thresholds, for this crate's tests. It is no part of the stable interface.
    #[doc(hidden)]
    pub tuning: crate::tuning::Tuning,
    /// Whether the input is a timed automaton that is compared with another.
    pub(crate) compares_clocks: bool,
}

/// The work that the exact stage may do, which takes a second or two. On a small model that does no harm.
const EXACT_WORK: u64 = 48_000_000;
/// A model of this many states is reduced to save time, so a fruitless exact stage must stay cheap.
const LARGE_MODEL_STATES: usize = 200_000;
/// The work that the exact stage may do on such a model.
const EXACT_WORK_IF_LARGE: u64 = 12_000_000;

impl Options {
    /// The exact stage's budget for an input with so many states.
    pub(crate) fn meter(&self, states: usize) -> Meter {
        match (self.minimal, states) {
            (true, _) => Meter::unlimited(),
            (false, ..LARGE_MODEL_STATES) => Meter::new(EXACT_WORK),
            (false, _) => Meter::new(EXACT_WORK_IF_LARGE),
        }
    }
}

/// How a result is written.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct WriteOptions {
    /// By default the file's name tells the format.
    pub format: Option<Format>,
    /// The checker for which properties are spelt. By default that of [`Options::checker`], or else all that read the format.
    pub checker: Option<Checker>,
    /// Write exact fractions, not doubles, to UMB and to PRISM's files.
    pub fractions: bool,
    /// Also write the report here, as JSON.
    pub report: Option<PathBuf>,
    /// Write the properties here, not beside the model.
    pub properties: Option<PathBuf>,
    /// Also write the state map here: as CSV if the name ends in `.csv`, else as JSON. It needs [`Options::map`].
    pub map: Option<PathBuf>,
}

impl WriteOptions {
    /// How to export a model that was reduced under these options.
    pub(crate) fn for_export(&self, reduced: &Options) -> ExportOptions<'_> {
        ExportOptions {
            properties: self.properties.as_deref(),
            format: self.format,
            fractions: self.fractions,
            keep_type: reduced.keep_type,
            checker: self.checker.or(reduced.checker),
        }
    }
}
