//! The arguments that the Python half has prepared, as the library's options.

use std::fmt::Display;
use std::path::PathBuf;

use jani_reduce::{Checker, Equivalence, Input, Options, ReadOptions, Strategy, View};
use pyo3::prelude::*;

use crate::worker::InputError;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Source {
    path: PathBuf,
    format: Option<String>,
    net: Option<String>,
    constants: Vec<(String, String)>,
    property_file: Option<PathBuf>,
    formulas: Vec<String>,
}

impl Source {
    pub fn open(&self, ignore_unknown_constants: bool) -> jani_reduce::Result<Input> {
        let mut options = ReadOptions::default();
        options.format = self.format.as_deref().map(str::parse).transpose()?;
        options.net = self.net.clone();
        options.constants = self.constants.clone();
        options.ignore_unknown_constants = ignore_unknown_constants;
        options.properties = self.property_file.clone();
        options.formulas = self.formulas.clone();
        Input::open(&self.path, &options)
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Settings {
    properties: Vec<String>,
    keep: Vec<String>,
    labels: Vec<(String, String)>,
    equivalence: Option<String>,
    view: Option<String>,
    tau: Vec<String>,
    strategy: String,
    checker: Option<String>,
    minimal: bool,
    keep_type: bool,
    map: bool,
    max_states: Option<usize>,
    threads: Option<usize>,
}

const CHECKERS: [Checker; 2] = [Checker::Storm, Checker::Prism];

fn one_of<T: Copy + Display>(what: &str, name: &str, choices: &[T]) -> PyResult<T> {
    let names: Vec<String> = choices.iter().map(T::to_string).collect();
    let unknown =
        || InputError::new_err(format!("unknown {what} `{name:.60}`\n  hint: choose from: {}", names.join(", ")));
    names.iter().position(|known| known == name).map(|at| choices[at]).ok_or_else(unknown)
}

impl Settings {
    pub fn options(self) -> PyResult<Options> {
        const RELATIONS: [Equivalence; 4] =
            [Equivalence::Weak, Equivalence::Naive, Equivalence::Strong, Equivalence::None];
        let mut options = Options::default();
        options.equivalence = self.equivalence.map(|name| one_of("equivalence", &name, &RELATIONS)).transpose()?;
        options.view = self.view.map(|name| one_of("view", &name, &[View::Closed, View::Open])).transpose()?;
        options.strategy = one_of(
            "strategy",
            &self.strategy,
            &[Strategy::Auto, Strategy::Plain, Strategy::Pruned, Strategy::Compose],
        )?;
        options.checker = self.checker.map(|name| one_of("checker", &name, &CHECKERS)).transpose()?;
        (options.properties, options.keep, options.labels, options.tau) =
            (self.properties, self.keep, self.labels, self.tau);
        (options.minimal, options.keep_type, options.map) = (self.minimal, self.keep_type, self.map);
        (options.max_states, options.threads) = (self.max_states, self.threads);
        Ok(options)
    }
}
