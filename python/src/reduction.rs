//! A reduced model, fresh from the library or back from a pickle.

use std::path::PathBuf;
use std::sync::Arc;

use jani_reduce::{Model, Snapshot, WriteOptions};
use pyo3::prelude::*;

use crate::arguments::Settings;
use crate::worker::run;

/// A choice: its action, whether it is timed, and each target with its weight as a fraction.
type Choice = (Option<String>, bool, Vec<(usize, String)>);

#[derive(Clone)]
enum Origin {
    Fresh(Arc<jani_reduce::Reduction>),
    /// It has no state map.
    Restored(Arc<Snapshot>),
}

impl Origin {
    fn model(&self) -> &Model {
        match self {
            Self::Fresh(reduction) => reduction.model(),
            Self::Restored(snapshot) => &snapshot.model,
        }
    }
}

#[pyclass(frozen)]
pub struct Reduction(Origin);

impl From<jani_reduce::Reduction> for Reduction {
    fn from(reduction: jani_reduce::Reduction) -> Self {
        Self(Origin::Fresh(reduction.into()))
    }
}

impl Reduction {
    pub fn model(&self) -> &Model {
        self.0.model()
    }
}

#[pymethods]
impl Reduction {
    fn to_bytes(&self, py: Python) -> PyResult<Vec<u8>> {
        let origin = self.0.clone();
        run(py, move || Snapshot::encode(origin.model()))
    }

    /// `inputs` are the files that must not be overwritten.
    #[staticmethod]
    fn from_bytes(py: Python, bytes: &[u8], settings: Settings, inputs: Vec<PathBuf>) -> PyResult<Self> {
        let options = settings.options()?;
        let bytes = bytes.to_vec();
        let model = run(py, move || Snapshot::decode(&bytes))?;
        Ok(Self(Origin::Restored(Snapshot { model, options, inputs }.into())))
    }

    fn property_names(&self) -> Vec<&str> {
        self.0.model().property_names()
    }

    fn initial_states(&self) -> Vec<usize> {
        self.0.model().initial_states()
    }

    /// The labels and the choices of each state.
    fn states(&self) -> Vec<(Vec<&str>, Vec<Choice>)> {
        let plain = |choice: jani_reduce::Choice| {
            let branches = choice.branches.iter().map(|(target, weight)| (*target, weight.to_string())).collect();
            (choice.action, choice.timed, branches)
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
        let origin = self.0.clone();
        run(py, move || {
            let mut options = WriteOptions::default();
            options.format = format.map(|name| name.parse()).transpose()?;
            options.fractions = fractions;
            options.checker = checker.map(|name| name.parse()).transpose()?;
            options.properties = properties;
            options.map = map;
            match origin {
                Origin::Restored(snapshot) => snapshot.write(&path, &options),
                Origin::Fresh(reduction) => {
                    let (mut report, files) = jani_reduce::Reduction::clone(&reduction).write(path, &options)?;
                    report.kept.truncate(report.kept_properties);
                    Ok((files, report.kept))
                }
            }
        })
    }
}
