//! One table for each checker: what it parses and answers rightly. The versions are PRISM 4.10 and Storm 1.12.

use std::fmt;
use std::str::FromStr;

use jani_reduce_model::{Error, Filter, unknown_name};

use super::constructs::Construct;
use crate::spelling::is_identifier;

/// The model checker that will read an output. It parses from, and displays as, the name that `--checker` takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Checker {
    /// Storm, or stormpy.
    Storm,
    /// PRISM.
    Prism,
}

impl FromStr for Checker {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        match name.to_lowercase().as_str() {
            "storm" => Ok(Self::Storm),
            "prism" => Ok(Self::Prism),
            _ => Err(unknown_name("checker", name, ["storm", "prism"])),
        }
    }
}

impl fmt::Display for Checker {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&Readers::only(*self).name().to_lowercase())
    }
}

pub struct Syntax {
    name: &'static str,
    /// What it has beyond the core that all share.
    constructs: &'static [Construct],
    filters: &'static [(Filter, &'static str)],
    /// The words that are no names, separated by blanks.
    reserved_words: &'static str,
    /// Whether a reserved word is no label's name either.
    reserves_in_quotes: bool,
    /// Whether a property may not have the name of a label.
    labels_and_properties_clash: bool,
    /// The variable by which it numbers the states of an explicit model.
    state_variable: Option<&'static str>,
    /// Pairs of signs that are one token unless a blank parts them.
    joined_signs: &'static [&'static str],
    /// A greater number must be written as a double.
    largest_integer: i64,
    /// Whether `/` on two integers drops the remainder.
    truncates_division: bool,
}

const PRISM: Syntax = Syntax {
    name: "PRISM",
    constructs: &[
        Construct::Arithmetic,
        Construct::NestedFilter,
        Construct::PathQuantifier,
        Construct::WeakUntilOrRelease,
        Construct::BoundedGlobally,
        Construct::NegatedBound,
        Construct::LoneLowerStepBound,
        Construct::CosafeExpectation,
        Construct::Multi,
    ],
    filters: &[
        (Filter::Values, "printall"),
        (Filter::Min, "min"),
        (Filter::Max, "max"),
        (Filter::ForAll, "forall"),
        (Filter::Exists, "exists"),
        (Filter::Sum, "sum"),
        (Filter::Average, "avg"),
        (Filter::Count, "count"),
        (Filter::ArgMin, "argmin"),
        (Filter::ArgMax, "argmax"),
        (Filter::State, "state"),
        (Filter::Range, "range"),
        (Filter::Print, "print"),
        (Filter::PrintAll, "printall"),
    ],
    // Those of its extension for games are among them.
    reserved_words: "A bool C clock const csg ctmc ctmdp double dtmc E endinit endinvariant endmodule endobservables \
        endplayer endrewards endsystem F false filter formula func G global I init int invariant label lts max maxmax \
        maxmin mdp min minmax minmin module nondeterministic observable observables of P player Pmax Pmaxmax Pmaxmin \
        Pmin Pminmax Pminmin pomdp popta prob probabilistic pta R rate rewards Rmax Rmaxmax Rmaxmin Rmin Rminmax \
        Rminmin S smg stochastic system tptg true U W X",
    reserves_in_quotes: true,
    labels_and_properties_clash: true,
    state_variable: Some("x"),
    joined_signs: &["]]", "[[", "<<", ">>", "<-"],
    largest_integer: i32::MAX as i64,
    truncates_division: false,
};

const STORM: Syntax = Syntax {
    name: "Storm",
    constructs: &[
        Construct::RewardBound,
        Construct::StepBoundInContinuousTime,
        Construct::SeveralBounds,
        Construct::NestedStepBound,
        Construct::LongRunWithChoices,
        Construct::Multi,
        Construct::Conditional,
        Construct::Quantile,
    ],
    filters: &[
        (Filter::Values, "values"),
        (Filter::Min, "min"),
        (Filter::Max, "max"),
        (Filter::ForAll, "forall"),
        (Filter::Exists, "exists"),
        (Filter::Sum, "sum"),
        (Filter::Average, "avg"),
        (Filter::Count, "count"),
        (Filter::ArgMin, "argmin"),
        (Filter::ArgMax, "argmax"),
        (Filter::Print, "values"),
        (Filter::PrintAll, "values"),
    ],
    reserved_words: "C F false G I max min P R S true U X ma floor ceil round mod pow log atLeastOneOf atMostOneOf \
        exactlyOneOf",
    reserves_in_quotes: false,
    labels_and_properties_clash: false,
    state_variable: None,
    joined_signs: &[],
    largest_integer: i64::MAX,
    truncates_division: true,
};

/// The standard, with Storm's operator for several objectives.
const JANI: Syntax = Syntax {
    name: "JANI",
    constructs: &[
        Construct::Arithmetic,
        Construct::AnalyticFunction,
        Construct::StateNumber,
        Construct::NestedFilter,
        Construct::PathQuantifier,
        Construct::WeakUntilOrRelease,
        Construct::BoundedGlobally,
        Construct::NegatedBound,
        Construct::NestedStepBound,
        Construct::NestedBound,
        Construct::RewardBound,
        Construct::StepBoundInContinuousTime,
        Construct::SeveralBounds,
        Construct::DelayedUntil,
        Construct::LoneLowerStepBound,
        Construct::LongRunWithChoices,
        Construct::StepCount,
        Construct::MixedExpectation,
        Construct::Multi,
    ],
    filters: &[
        (Filter::Values, "values"),
        (Filter::Min, "min"),
        (Filter::Max, "max"),
        (Filter::ForAll, "∀"),
        (Filter::Exists, "∃"),
        (Filter::Sum, "sum"),
        (Filter::Average, "avg"),
        (Filter::Count, "count"),
        (Filter::ArgMin, "argmin"),
        (Filter::ArgMax, "argmax"),
        (Filter::Print, "values"),
        (Filter::PrintAll, "values"),
    ],
    reserved_words: "",
    reserves_in_quotes: false,
    labels_and_properties_clash: false,
    state_variable: None,
    joined_signs: &[],
    largest_integer: i64::MAX,
    truncates_division: false,
};

/// Those who must all be able to read an output.
#[derive(Clone, Copy)]
pub struct Readers(&'static [&'static Syntax]);

impl Readers {
    pub const BOTH: Self = Self(&[&STORM, &PRISM]);
    pub const JANI: Self = Self(&[&JANI]);
    pub const JANI_IN_STORM: Self = Self(&[&JANI, &STORM]);

    pub fn only(checker: Checker) -> Self {
        match checker {
            Checker::Storm => Self(&[&STORM]),
            Checker::Prism => Self(&[&PRISM]),
        }
    }

    pub fn name(self) -> String {
        self.0.iter().map(|syntax| syntax.name).collect::<Vec<_>>().join(" and ")
    }

    pub fn have(self, construct: Construct) -> bool {
        self.0.iter().all(|syntax| syntax.constructs.contains(&construct))
    }

    pub fn all_have_filter(self, function: Filter) -> bool {
        self.0.iter().all(|syntax| syntax.filters.iter().any(|entry| entry.0 == function))
    }

    /// The word for a filter, if all have the same.
    pub fn filter_name(self, function: Filter) -> Option<&'static str> {
        let name_in = |syntax: &Syntax| syntax.filters.iter().find(|entry| entry.0 == function).map(|entry| entry.1);
        let first = name_in(self.0[0])?;
        self.0.iter().all(|syntax| name_in(syntax) == Some(first)).then_some(first)
    }

    pub fn filter_named(self, name: &str) -> Option<Filter> {
        self.0[0].filters.iter().find(|entry| entry.1 == name).map(|entry| entry.0)
    }

    /// Whether the word can stand as a name, outside of quotes.
    pub fn take_as_name(self, word: &str) -> bool {
        !word.is_empty() && is_identifier(word) && self.0.iter().all(|syntax| !syntax.reserves(word))
    }

    pub fn take_as_label(self, word: &str) -> bool {
        is_identifier(word) && self.0.iter().all(|syntax| !syntax.reserves_in_quotes || !syntax.reserves(word))
    }

    pub fn labels_and_properties_clash(self) -> bool {
        self.0.iter().any(|syntax| syntax.labels_and_properties_clash)
    }

    pub fn state_variables(self) -> impl Iterator<Item = &'static str> {
        self.0.iter().filter_map(|syntax| syntax.state_variable)
    }

    pub fn joined_signs(self) -> impl Iterator<Item = &'static str> {
        self.0.iter().flat_map(|syntax| syntax.joined_signs).copied()
    }

    pub fn largest_integer(self) -> i64 {
        self.0.iter().map(|syntax| syntax.largest_integer).min().unwrap_or(i64::MAX)
    }

    pub fn truncate_division(self) -> bool {
        self.0.iter().any(|syntax| syntax.truncates_division)
    }
}

impl Syntax {
    fn reserves(&self, word: &str) -> bool {
        self.reserved_words.split_ascii_whitespace().any(|reserved| reserved == word)
    }
}
