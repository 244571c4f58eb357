//! A reduced model on its way to another process, as the Python package pickles it.
//!
//! No file format will do, since each one renames, rounds or leaves out something. Only the release that wrote the bytes
//! reads them.

mod codec;
mod formulas;
mod models;

use std::path::{Path, PathBuf};

use jani_reduce_formats::{OutputSet, export};
use jani_reduce_model::bail;

use crate::view::Omissions;
use crate::{Model, Options, Result, WriteOptions, runtime};
use codec::{Codec, Reader};

const RELEASE: &str = env!("CARGO_PKG_VERSION");

/// A reduced model that has come back from bytes.
pub struct Snapshot {
    /// The model, with its properties.
    pub model: Model,
    /// The options under which it was reduced.
    pub options: Options,
    /// The files that must not be overwritten.
    pub inputs: Vec<PathBuf>,
}

impl Snapshot {
    /// The model with its properties, and without the values of variables.
    pub fn encode(model: &Model) -> Result<Vec<u8>> {
        runtime::run(Some(1), || {
            let mut bytes = Vec::new();
            RELEASE.to_owned().put(&mut bytes);
            model.0.put(&mut bytes);
            Ok(bytes)
        })
    }

    /// The inverse of [`Self::encode`].
    pub fn decode(bytes: &[u8]) -> Result<Model> {
        runtime::run(Some(1), || {
            let mut reader = Reader(bytes);
            let release = String::take(&mut reader)?;
            if release != RELEASE {
                bail!("the result was saved by release {release:.20}, and this is {RELEASE}"; "reduce the model again");
            }
            Codec::take(&mut reader).map(Model)
        })
    }

    /// Writes the model and its properties as [`Reduction::write`](crate::Reduction::write) does.
    ///
    /// Returns the names of the files, and of the properties that were written.
    pub fn write(&self, path: &Path, options: &WriteOptions) -> Result<(Vec<PathBuf>, Vec<String>)> {
        runtime::run(self.options.threads, || {
            let export_options = options.for_export(&self.options);
            let mut outputs = OutputSet::new(&self.inputs);
            let exported = export(self.model.0.clone(), path, export_options, &mut outputs)?;
            let mut kept: Vec<String> = self.model.0.properties.iter().map(|it| it.name.clone()).collect();
            let mut omissions = Omissions::new(&self.options);
            for (name, error) in exported.unspelt {
                omissions.drop_property(&name, error)?;
                kept.retain(|other| *other != name);
            }
            omissions.finish(kept.len())?;
            jani_reduce_model::checkpoint();
            let files = outputs.written().to_vec();
            outputs.commit()?;
            Ok((files, kept))
        })
    }
}
