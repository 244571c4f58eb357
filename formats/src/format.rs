//! The file formats, and how a file's name or content gives one away.

use std::fmt;
use std::path::Path;
use std::str::FromStr;

use jani_reduce_model::{Error, unknown_name};

use crate::file::split_name;

/// A file format. It parses from, and displays as, the name that `--from` and `--to` take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// JANI, version 1.
    Jani,
    /// PRISM's explicit files: `.tra` and those beside it.
    Prism,
    /// PRISM's explicit files, read as a DTMC although they have no header.
    PrismDtmc,
    /// PRISM's explicit files, read as a CTMC although they have no header.
    PrismCtmc,
    /// PRISM's explicit files in one.
    Pexp,
    /// Storm's explicit files: `.tra` and those beside it.
    Storm,
    /// Storm's direct encoding.
    Drn,
    /// The Unified Markov Binary format.
    Umb,
    /// IMCA's Markov automata.
    Imca,
    /// Aldebaran. It is written in mCRL2's dialect, or in CADP's if the model has rates.
    Aut,
    /// Aldebaran, written in CADP's dialect.
    Cadp,
    /// GreatSPN's Petri nets; read only.
    Pnpro,
    /// Petri nets in PIPE's or Storm's PNML; read only.
    Pnml,
    /// Graphviz; written only.
    Dot,
    /// The PRISM language, with Storm's Markov automata.
    PrismLanguage,
}

/// Each format with its name and its suffixes.
const FORMATS: [(Format, &str, &[&str]); 15] = [
    (Format::Jani, "jani", &["jani"]),
    (Format::PrismLanguage, "prism-language", &["prism", "pm", "nm", "sm"]),
    (Format::Prism, "prism", &["tra", "all"]),
    (Format::PrismDtmc, "prism-dtmc", &[]),
    (Format::PrismCtmc, "prism-ctmc", &[]),
    (Format::Pexp, "pexp", &["pexp"]),
    (Format::Storm, "storm", &[]),
    (Format::Drn, "drn", &["drn"]),
    (Format::Umb, "umb", &["umb"]),
    (Format::Imca, "imca", &["ma", "mrm"]),
    (Format::Aut, "aut", &["aut"]),
    (Format::Cadp, "cadp", &[]),
    (Format::Pnpro, "pnpro", &["pnpro"]),
    (Format::Pnml, "pnml", &["pnml"]),
    (Format::Dot, "dot", &["dot", "gv"]),
];

impl Format {
    /// The names of all formats.
    pub fn names() -> impl Iterator<Item = &'static str> {
        FORMATS.iter().map(|entry| entry.1)
    }

    /// Whether every number is written exactly. `asked` tells whether the user asked for fractions.
    pub(crate) fn writes_fractions(self, asked: bool) -> bool {
        match self {
            Self::Jani | Self::Drn | Self::Aut => true,
            Self::PrismLanguage | Self::Prism | Self::PrismDtmc | Self::PrismCtmc | Self::Pexp | Self::Umb => asked,
            Self::Storm | Self::Imca | Self::Cadp | Self::Dot | Self::Pnml | Self::Pnpro => false,
        }
    }

    pub(crate) fn of_path(path: &Path) -> Option<Self> {
        let suffix = split_name(path).suffix;
        FORMATS.iter().find(|entry| entry.2.contains(&suffix.as_str())).map(|entry| entry.0)
    }

    pub(crate) fn of_text(text: &str) -> Option<Self> {
        let text = text.trim_start();
        let mut lines = text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with("//"));
        let first = lines.next()?;
        let is_storm_type = ["dtmc", "ctmc", "mdp", "ma"].contains(&first.to_lowercase().as_str());
        let numeric = |line: &str| line.starts_with(|first: char| first.is_ascii_digit());
        Some(match text.chars().next()? {
            '{' => Self::Jani,
            '<' if text.contains("<gspn") => Self::Pnpro,
            '<' => Self::Pnml,
            _ if first.starts_with('@') => Self::Drn,
            _ if first.eq_ignore_ascii_case("#INITIALS") => Self::Imca,
            _ if first.strip_prefix("des").is_some_and(|rest| rest.trim_start().starts_with('(')) => Self::Aut,
            _ if is_storm_type && lines.next().is_none_or(numeric) => Self::Storm,
            _ if first.starts_with('#') || numeric(first) => Self::Prism,
            _ if text.contains("module") => Self::PrismLanguage,
            _ => return None,
        })
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let found = FORMATS.iter().find(|entry| entry.1.eq_ignore_ascii_case(name));
        found.map(|entry| entry.0).ok_or_else(|| unknown_name("format", name, Self::names()))
    }
}

impl fmt::Display for Format {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        FORMATS.iter().filter(|entry| entry.0 == *self).try_for_each(|entry| out.write_str(entry.1))
    }
}
