//! The values and the policy in the input's own states.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use jani_reduce::{LiftOutputs, Result, VariableValue};
use pyo3::prelude::*;

use crate::worker::run;

/// The value of a variable. A fraction is its text in a tuple, which tells it from the name of a location.
#[derive(FromPyObject, IntoPyObject)]
enum Value {
    Bool(bool),
    Int(i64),
    Location(String),
    Real((String,)),
}

impl From<VariableValue> for Value {
    fn from(value: VariableValue) -> Self {
        match value {
            VariableValue::Bool(value) => Self::Bool(value),
            VariableValue::Int(value) => Self::Int(value),
            VariableValue::Location(name) => Self::Location(name),
            VariableValue::Real(value) => Self::Real((value.to_string(),)),
            _ => unreachable!("the package is built with its library"),
        }
    }
}

impl Value {
    fn into_library(self) -> Result<VariableValue> {
        Ok(match self {
            Self::Bool(value) => VariableValue::Bool(value),
            Self::Int(value) => VariableValue::Int(value),
            Self::Location(name) => VariableValue::Location(name),
            Self::Real((text,)) => VariableValue::Real(text.parse()?),
        })
    }
}

/// The variables, the value, the action, and each command as JSON.
type Row = (Vec<(String, Value)>, Option<f64>, Option<String>, Vec<String>);

fn plain(row: jani_reduce::Row) -> Row {
    let variables = row.values.into_iter().map(|(name, value)| (name, value.into())).collect();
    let commands = row.commands.iter().map(|command| command.to_json().to_string()).collect();
    (variables, row.value, row.action, commands)
}

#[pyclass(frozen)]
pub struct Lifted(Arc<Mutex<jani_reduce::Lifted>>);

impl From<jani_reduce::Lifted> for Lifted {
    fn from(lifted: jani_reduce::Lifted) -> Self {
        Self(Arc::new(Mutex::new(lifted)))
    }
}

impl Lifted {
    fn with<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&mut jani_reduce::Lifted) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let shared = self.0.clone();
        // An interruption poisons the lock, but leaves only caches unfilled.
        run(py, move || work(&mut shared.lock().unwrap_or_else(PoisonError::into_inner)))
    }
}

#[pymethods]
impl Lifted {
    fn has_policy(&self, py: Python) -> PyResult<bool> {
        self.with(py, |lifted| Ok(lifted.has_policy()))
    }

    fn rows(&self, py: Python, all: bool) -> PyResult<Vec<Row>> {
        self.with(py, move |lifted| Ok(lifted.rows(all)?.into_iter().map(plain).collect()))
    }

    fn row(&self, py: Python, values: Vec<(String, Value)>) -> PyResult<Option<Row>> {
        self.with(py, move |lifted| {
            let values = values.into_iter().map(|(name, value)| Ok((name, value.into_library()?)));
            Ok(lifted.row(&values.collect::<Result<Vec<_>>>()?)?.map(plain))
        })
    }

    fn row_at(&self, py: Python, state: usize) -> PyResult<Option<Row>> {
        self.with(py, move |lifted| Ok(lifted.row_at(state)?.map(plain)))
    }

    #[expect(clippy::too_many_arguments, reason = "one for each field of the outputs")]
    fn write(
        &self,
        py: Python,
        table: Option<PathBuf>,
        all: bool,
        chain: Option<PathBuf>,
        format: Option<String>,
        fractions: bool,
        checker: Option<String>,
    ) -> PyResult<Vec<PathBuf>> {
        self.with(py, move |lifted| {
            let mut outputs = LiftOutputs::default();
            outputs.table = table;
            outputs.all = all;
            outputs.chain = chain;
            outputs.format = format.map(|name| name.parse()).transpose()?;
            outputs.fractions = fractions;
            outputs.checker = checker.map(|name| name.parse()).transpose()?;
            lifted.write(&outputs)
        })
    }
}
