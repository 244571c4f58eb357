//! The native half of the Python package. `jani_reduce/__init__.py` is its public face.

mod arguments;
mod lifted;
mod reduction;
mod worker;

use std::ffi::OsString;
use std::path::PathBuf;

use pyo3::prelude::*;

use arguments::{Settings, Source, Values};
use lifted::Lifted;
use reduction::Reduction;
use worker::run;

/// The result, its report as JSON, and the files that were read.
#[pyfunction]
fn reduce(py: Python, source: Source, settings: Settings) -> PyResult<(Reduction, String, Vec<PathBuf>)> {
    let options = settings.options()?;
    run(py, move || {
        let input = source.open(false)?;
        let files = input.files();
        let reduction = jani_reduce::reduce(input, &options)?;
        let report = reduction.report().to_json();
        Ok((reduction.into(), report, files))
    })
}

/// `values` are those of the property that `settings` select, in the states of `reduction`.
#[pyfunction]
fn lift(py: Python, source: Source, settings: Settings, reduction: &Reduction, values: Values) -> PyResult<Lifted> {
    let options = settings.options()?;
    let reduced = reduction.model().clone();
    run(py, move || Ok(jani_reduce::lift(source.open(false)?, reduced, &values.into(), &options)?.into()))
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
    use super::{Lifted, Reduction, compare, info, lift, main, reduce};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
