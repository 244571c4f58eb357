//! The files of one model.

use std::io::Write;
use std::path::PathBuf;

use jani_reduce_model::{Error, Result};

use super::compress::{Compression, compressed};
use super::name::split_name;
use super::output::OutputSet;

/// The files of one model, which share a stem.
pub struct FileSet<'a> {
    pub outputs: &'a mut OutputSet,
    pub main: PathBuf,
    pub compression: Compression,
}

impl FileSet<'_> {
    pub fn add_main(&mut self, write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
        self.outputs.add(&self.main, |out| compressed(out, self.compression, write))
    }

    pub fn add(&mut self, ending: &str, write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
        let path = split_name(&self.main).with(ending);
        // Beside a model that is replaced, it is a part of that model. On its own, it is something of the user's.
        if path.exists() && !self.main.exists() {
            let error = Error::input("this file would be replaced by a part of the output");
            return Err(error.hint("move it away, or choose another name for the output").in_file(path.display()));
        }
        self.outputs.add(&path, write)
    }

    /// Deals with files that a reader would take for parts of this model.
    pub fn retire(&mut self, paths: impl Iterator<Item = PathBuf>) -> Result<()> {
        paths.into_iter().try_for_each(|path| self.outputs.remove_unless_written(&path, self.main.exists()))
    }
}
