//! A model as it comes in.

use std::path::{Path, PathBuf};
use std::time::Instant;

use jani_reduce_formats::add_properties;
use jani_reduce_model::{Limits, Source};

use crate::{Model, ReadOptions, Result, runtime};

/// A model that was read but not yet explored. What is explored depends on what is observed.
///
/// ```
/// use jani_reduce::{Input, Options, ReadOptions, reduce};
///
/// let text = "des (0, 2, 3)\n(0, tau, 1)\n(1, \"send\", 2)";
/// let input = Input::from_bytes(text, &ReadOptions::default())?;
/// assert_eq!(reduce(input, &Options::default())?.model().size().states, 2);
/// # Ok::<(), jani_reduce::Error>(())
/// ```
pub struct Input {
    pub(crate) source: Source,
    /// How long reading took.
    pub(crate) seconds: f64,
}

impl Input {
    /// Reads a file, and those that belong to it. `-` is standard input.
    pub fn open(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self> {
        let path = path.as_ref();
        Self::read(|limits| jani_reduce_formats::open(path, options, limits))
    }

    /// Reads the content of a file.
    pub fn from_bytes(bytes: impl Into<Vec<u8>>, options: &ReadOptions) -> Result<Self> {
        let bytes = bytes.into();
        Self::read(|limits| jani_reduce_formats::from_bytes(bytes, options, limits))
    }

    /// Adds properties in PRISM's or Storm's syntax.
    pub fn with_properties(mut self, text: &str) -> Result<Self> {
        runtime::run(Some(1), || add_properties(&mut self.source, text)).map(|()| self)
    }

    /// The names of the open constants that have no value.
    pub fn open_constants(&self) -> Vec<String> {
        self.source.outline.open_constants.iter().map(|constant| constant.name.clone()).collect()
    }

    /// The names of the constants that [`ReadOptions::ignore_unknown_constants`] passed over.
    pub fn ignored_constants(&self) -> Vec<String> {
        self.source.outline.ignored_constants.clone()
    }

    /// The files that were read.
    #[doc(hidden)]
    pub fn files(&self) -> Vec<PathBuf> {
        self.source.outline.files.clone()
    }

    fn read(read: impl FnOnce(Limits) -> Result<Source> + Send) -> Result<Self> {
        let start = Instant::now();
        let source = runtime::run(Some(1), || read(Limits::new(None)))?;
        Ok(Self { source, seconds: start.elapsed().as_secs_f64() })
    }
}

impl From<Model> for Input {
    fn from(model: Model) -> Self {
        Self { source: Source::new("the model".into(), model.0.into()), seconds: 0.0 }
    }
}
