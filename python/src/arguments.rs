//! The arguments that the Python half has prepared, as the library's options.

use std::fmt::Display;
use std::path::PathBuf;

use jani_reduce::{Checker, Column, Equivalence, Formula, Input, Options, ReadOptions, Strategy, View};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::worker::InputError;

/// A `_source.Source`.
#[derive(FromPyObject)]
pub struct Source {
    model: Location,
    format: Option<String>,
    net: Option<String>,
    constants: Vec<(String, String)>,
    property_file: Option<PathBuf>,
    /// Each with its name, its text and its origin.
    formulas: Vec<(Option<String>, String, String)>,
}

#[derive(FromPyObject)]
enum Location {
    Memory(Export),
    File(PathBuf),
}

/// A `_from_storm.Export`.
#[derive(FromPyObject)]
struct Export {
    name: String,
    content: PyBackedBytes,
    reward_names: Vec<String>,
    /// Each with its name, whether it is Boolean, and its values.
    variables: Vec<(String, bool, Vec<i64>)>,
    rewards_are_unordered: bool,
    default_reward: Option<String>,
    labels_are_conditions: bool,
}

impl Source {
    pub fn open(&self, ignore_unknown_constants: bool) -> jani_reduce::Result<Input> {
        let mut options = ReadOptions::default();
        options.format = self.format.as_deref().map(str::parse).transpose()?;
        options.net = self.net.clone();
        options.constants = self.constants.clone();
        options.ignore_unknown_constants = ignore_unknown_constants;
        options.properties = self.property_file.clone();
        let formulas = self.formulas.iter().cloned();
        options.handover.formulas = formulas.map(|(name, text, origin)| Formula { name, text, origin }).collect();
        match &self.model {
            Location::File(path) => Input::open(path, &options),
            Location::Memory(export) => export.open(options),
        }
    }
}

impl Export {
    fn open(&self, mut options: ReadOptions) -> jani_reduce::Result<Input> {
        let handover = &mut options.handover;
        handover.name = Some(self.name.clone());
        handover.reward_names = self.reward_names.clone();
        let variables = self.variables.iter().cloned();
        handover.variables = variables.map(|(name, is_boolean, values)| Column { name, is_boolean, values }).collect();
        handover.rewards_are_unordered = self.rewards_are_unordered;
        handover.default_reward = self.default_reward.clone();
        handover.labels_are_conditions = self.labels_are_conditions;
        Input::from_bytes(self.content.to_vec(), &options)
    }
}

/// An `_arguments.Settings`.
#[derive(FromPyObject)]
pub struct Settings {
    properties: Vec<String>,
    keep: Vec<String>,
    labels: Vec<(String, String)>,
    equivalence: Option<String>,
    view: Option<String>,
    actions: bool,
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
            &[Strategy::Auto, Strategy::Plain, Strategy::Pruned, Strategy::Compose, Strategy::Symbolic],
        )?;
        options.checker = self.checker.map(|name| one_of("checker", &name, &CHECKERS)).transpose()?;
        options.properties = self.properties;
        options.keep = self.keep;
        options.labels = self.labels;
        options.actions = self.actions;
        options.tau = self.tau;
        options.minimal = self.minimal;
        options.keep_type = self.keep_type;
        options.map = self.map;
        options.max_states = self.max_states;
        options.threads = self.threads;
        Ok(options)
    }
}

/// A property's value in each state.
#[derive(FromPyObject)]
pub enum Values {
    Truths(Vec<bool>),
    Numbers(Vec<f64>),
}

impl From<Values> for jani_reduce::Values {
    fn from(values: Values) -> Self {
        match values {
            Values::Truths(truths) => truths.into(),
            Values::Numbers(numbers) => numbers.into(),
        }
    }
}
