//! The native half of the Python package. `jani_reduce/__init__.py` is its public face.

mod arguments;
mod worker;

use std::ffi::OsString;
use std::path::PathBuf;

use jani_reduce::WriteOptions;
use pyo3::prelude::*;

use arguments::{Settings, Source};
use worker::run;

/// A choice: its action, whether it is timed, and each target with its weight as a fraction.
type Choice = (Option<String>, bool, Vec<(usize, String)>);

#[pyclass(frozen)]
struct Reduction(std::sync::Arc<jani_reduce::Reduction>);

#[pymethods]
impl Reduction {
    fn report(&self) -> String {
        self.0.report().to_json()
    }

    fn initial_states(&self) -> Vec<usize> {
        self.0.model().initial_states()
    }

    /// The labels and the choices of each state.
    fn states(&self) -> Vec<(Vec<&str>, Vec<Choice>)> {
        let plain = |choice: jani_reduce::Choice| {
            (
                choice.action,
                choice.timed,
                choice.branches.iter().map(|(target, weight)| (*target, weight.to_string())).collect(),
            )
        };
        let model = self.0.model();
        (0..model.size().states)
            .map(|state| (model.labels(state), model.choices(state).into_iter().map(plain).collect()))
            .collect()
    }

    /// The names of the files, and of the properties that were written.
    #[expect(clippy::too_many_arguments, reason = "one for each of the Python method's")]
    fn write(
        &self,
        py: Python,
        path: PathBuf,
        format: Option<String>,
        fractions: bool,
        checker: Option<String>,
        properties: Option<PathBuf>,
        map: Option<PathBuf>,
    ) -> PyResult<(Vec<PathBuf>, Vec<String>)> {
        let reduction = self.0.clone();
        run(py, move || {
            let mut options = WriteOptions::default();
            (options.format, options.fractions) = (format.map(|name| name.parse()).transpose()?, fractions);
            (options.properties, options.map) = (properties, map);
            options.checker = checker.map(|name| name.parse()).transpose()?;
            let (mut report, files) = jani_reduce::Reduction::clone(&reduction).write(path, &options)?;
            report.kept.truncate(report.kept_properties);
            Ok((files, report.kept))
        })
    }
}

#[pyfunction]
fn reduce(py: Python, source: Source, settings: Settings) -> PyResult<Reduction> {
    let options = settings.options()?;
    run(py, move || jani_reduce::reduce(source.open(false)?, &options)).map(|reduction| Reduction(reduction.into()))
}

/// The relation, the view, and how the models differ.
#[pyfunction]
fn compare(
    py: Python,
    first: Source,
    second: Source,
    settings: Settings,
) -> PyResult<(String, String, Option<String>)> {
    let options = settings.options()?;
    let comparison = run(py, move || {
        let inputs = [first.open(true)?, second.open(true)?];
        // A constant goes to whichever model has it open. One that neither has is a mistake, which the first reports.
        if inputs[0].ignored_constants().iter().any(|name| inputs[1].ignored_constants().contains(name)) {
            first.open(false)?;
        }
        let [first, second] = inputs;
        jani_reduce::compare(first, second, &options)
    })?;
    Ok((
        comparison.equivalence.to_string(),
        comparison.view.to_string(),
        comparison.difference.map(|it| it.to_string()),
    ))
}

#[pyfunction]
fn info(py: Python, source: Source, settings: Settings) -> PyResult<String> {
    let options = settings.options()?;
    run(py, move || Ok(jani_reduce::describe(source.open(false)?, &options)?.to_json()))
}

/// Runs the command line, and returns its exit status.
#[pyfunction]
fn main(py: Python, words: Vec<OsString>) -> u8 {
    py.detach(|| jani_reduce::cli::main(words))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{Reduction, compare, info, main, reduce};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
