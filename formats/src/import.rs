//! What every reader is given: the options, and access to the files that belong to the model.

use std::path::{Path, PathBuf};

use jani_reduce_model::{Context, Limits, Result};

use crate::file::{Companion, Content, companions, load};
use crate::{Format, Handover};

/// How a file is read.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// By default the file's name tells the format, or else its content.
    pub format: Option<Format>,
    /// Open constants, each with its value as text.
    pub constants: Vec<(String, String)>,
    /// Pass over constants that the model does not leave open, as when several models share one list.
    pub ignore_unknown_constants: bool,
    /// A file of further properties, in PRISM's or Storm's syntax.
    pub properties: Option<PathBuf>,
    /// Further properties as text, in the same syntax.
    pub formulas: Vec<String>,
    /// The net to read, if the file has several.
    pub net: Option<String>,
    /// Take the decimals and doubles of explicit formats as they stand, not for the simplest fraction nearby.
    pub literal_numbers: bool,
    /// The label file of a `.tra` file, if it has another stem.
    pub label_file: Option<PathBuf>,
    /// The state reward files of a `.tra` file, if they have another stem.
    pub state_rewards: Vec<PathBuf>,
    /// The transition reward files of a `.tra` file, if they have another stem.
    pub transition_rewards: Vec<PathBuf>,
    #[doc(hidden)]
    pub handover: Handover,
}

/// One model on its way in, from one file or several.
pub struct Import<'a> {
    /// `None` for bytes in memory.
    pub path: Option<PathBuf>,
    pub options: &'a ReadOptions,
    pub limits: Limits,
    pub files: Vec<PathBuf>,
    /// What the file has but a model cannot hold: its name, and why.
    pub lost: Vec<(String, String)>,
}

impl Import<'_> {
    /// Reads a further text file. Errors name that file.
    pub fn read<T>(&mut self, path: &Path, parse: impl FnOnce(&str) -> Result<T>) -> Result<T> {
        self.files.push(path.to_owned());
        load(path, &self.limits).and_then(Content::into_text).and_then(|text| parse(&text)).in_file(path.display())
    }

    pub fn companions(&self) -> Vec<Companion> {
        self.path.as_deref().map(companions).unwrap_or_default()
    }

    /// The file with the model's stem and this suffix.
    pub fn companion(&self, suffix: &str) -> Option<PathBuf> {
        self.companions().into_iter().find(|it| it.is(suffix)).map(|it| it.path)
    }

    pub fn lose_action(&mut self, name: &str, why: &str) {
        if !name.is_empty() && !self.lost.iter().take(100).any(|lost| lost.0 == name) && self.lost.len() < 100 {
            self.lost.push((name.into(), why.into()));
        }
    }
}
