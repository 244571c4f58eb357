//! A set of output files that appears whole or not at all.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use jani_reduce_model::{Context, Error, Result, bail};

use super::is_standard_stream;

/// The temporary files of the whole process, so that a signal handler can remove them.
static TEMPORARIES: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn temporaries() -> MutexGuard<'static, Vec<PathBuf>> {
    TEMPORARIES.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes all temporary files, and blocks further output for good. Call it just before the process ends early.
///
/// A set that is being renamed is finished first, unless that takes over a second.
pub fn abandon_outputs() {
    for _ in 0..1000 {
        if let Ok(temporaries) = TEMPORARIES.try_lock() {
            temporaries.iter().for_each(|path| _ = fs::remove_file(path));
            return std::mem::forget(temporaries);
        }
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
}

/// Files are written under temporary names, and renamed by [`OutputSet::commit`].
pub struct OutputSet {
    inputs: Vec<Identity>,
    /// Temporary names with their destinations.
    staged: Vec<(PathBuf, PathBuf)>,
    stale: Vec<PathBuf>,
    written: Vec<PathBuf>,
}

/// What tells a file from all others, whatever name leads to it.
#[cfg(unix)]
type Identity = (u64, u64);
#[cfg(not(unix))]
type Identity = PathBuf;

#[cfg(unix)]
fn identity(path: &Path) -> Option<Identity> {
    use std::os::fd::AsFd;
    use std::os::unix::fs::MetadataExt;
    let found = match is_standard_stream(path) {
        true => File::from(std::io::stdin().as_fd().try_clone_to_owned().ok()?).metadata(),
        false => fs::metadata(path),
    };
    found.ok().map(|found| (found.dev(), found.ino()))
}

#[cfg(not(unix))]
fn identity(path: &Path) -> Option<Identity> {
    fs::canonicalize(path).ok()
}

/// The path with links resolved, also when the file is yet to be made.
fn resolve(path: &Path) -> std::io::Result<PathBuf> {
    fs::canonicalize(path).or_else(|error| {
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        Ok(fs::canonicalize(folder)?.join(path.file_name().ok_or(error)?))
    })
}

fn fill(sink: impl Write, write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    let mut buffered = BufWriter::with_capacity(1 << 16, sink);
    write(&mut buffered)?;
    Ok(buffered.flush()?)
}

impl OutputSet {
    /// A set that refuses to overwrite these files.
    pub fn new(inputs: &[PathBuf]) -> Self {
        let inputs = inputs.iter().filter_map(|path| identity(path)).collect();
        Self { inputs, staged: Vec::new(), stale: Vec::new(), written: Vec::new() }
    }

    pub fn is_input(&self, path: &Path) -> bool {
        identity(path).is_some_and(|file| self.inputs.contains(&file))
    }

    /// The names under which the files were added.
    pub fn written(&self) -> &[PathBuf] {
        &self.written
    }

    /// Where a file of this name will go; `None` for a stream or device, which cannot be staged.
    pub fn destination(&self, path: &Path) -> Result<Option<PathBuf>> {
        if is_standard_stream(path) {
            if self.written.iter().any(|earlier| earlier == path) {
                bail!("two outputs go to standard output"; "give one of them a file name");
            }
            return Ok(None);
        }
        match fs::metadata(path) {
            Ok(found) if found.is_dir() => bail!("it is a folder"; "name a file in it"),
            Ok(found) if !found.is_file() => return Ok(None),
            Ok(found) if found.permissions().readonly() => bail!("the file is read-only"; "choose another name"),
            _ => {}
        }
        let destination = resolve(path)?;
        if self.is_input(&destination) {
            bail!("the output would overwrite an input file"; "choose another name for the output");
        }
        if self.staged.iter().any(|staged| staged.1 == destination) {
            bail!("two outputs have this name"; "give them different names");
        }
        Ok(Some(destination))
    }

    pub fn add(&mut self, path: &Path, write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
        let result = self.destination(path).and_then(|destination| match destination {
            Some(destination) => fill(self.stage(destination)?, write),
            None if is_standard_stream(path) => fill(std::io::stdout().lock(), write),
            None => fill(File::options().write(true).open(path)?, write),
        });
        self.written.push(path.to_owned());
        result.in_file(path.display())
    }

    fn stage(&mut self, destination: PathBuf) -> Result<File> {
        let mut registry = temporaries();
        for attempt in 0.. {
            let temporary = destination.with_file_name(format!(".jani-reduce-{}-{attempt}.tmp", std::process::id()));
            match File::create_new(&temporary) {
                Err(error) if error.kind() == std::io::ErrorKind::AlreadyExists => continue,
                Err(error) => return Err(error.into()),
                Ok(file) => {
                    if let Ok(old) = fs::metadata(&destination) {
                        // Some file systems have no permissions to keep.
                        _ = file.set_permissions(old.permissions());
                    }
                    registry.push(temporary.clone());
                    self.staged.push((temporary, destination));
                    return Ok(file);
                }
            }
        }
        Err(Error::input("no temporary name is free"))
    }

    /// Marks a file that a reader would take for a part of this set. It may go only with a model that is `replaced`.
    pub fn remove_unless_written(&mut self, path: &Path, replaced: bool) -> Result<()> {
        if !self.staged.iter().any(|staged| resolve(path).is_ok_and(|resolved| resolved == staged.1)) {
            self.destination(path).in_file(path.display())?;
            if !replaced {
                let error = Error::input("this file would be read as a part of the output");
                return Err(error.hint("move it away, or choose another name for the output").in_file(path.display()));
            }
            self.stale.push(path.to_owned());
        }
        Ok(())
    }

    pub fn commit(self) -> Result<()> {
        let _no_interruption = temporaries();
        for (temporary, destination) in &self.staged {
            fs::rename(temporary, destination).in_file(destination.display())?;
        }
        for path in &self.stale {
            fs::remove_file(path).in_file(path.display())?;
            log::warn!("removed {}, which belonged to the model that was overwritten", path.display());
        }
        Ok(())
    }
}

impl Drop for OutputSet {
    fn drop(&mut self) {
        let mut registry = temporaries();
        for (temporary, _) in &self.staged {
            _ = fs::remove_file(temporary);
            registry.retain(|path| path != temporary);
        }
    }
}
