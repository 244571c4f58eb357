//! The parts of a file's name, and the files that belong to it.

use std::path::{Path, PathBuf};

use super::Compression;

pub struct Name {
    /// The path without its suffixes.
    stem: PathBuf,
    /// The suffix that tells the format, in lower case.
    pub suffix: String,
    pub compression: Option<Compression>,
}

impl Name {
    /// The path with this text after its stem.
    pub fn with(&self, ending: &str) -> PathBuf {
        let mut path = self.stem.clone().into_os_string();
        path.push(ending);
        path.into()
    }
}

pub fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub fn split_name(path: &Path) -> Name {
    let suffix = |path: &Path| path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let compression = match suffix(path).as_str() {
        "gz" => Some(Compression::Gzip),
        "xz" => Some(Compression::Xz),
        "tar" => Some(Compression::None),
        _ => None,
    };
    let inner = if compression.is_some() { path.with_extension("") } else { path.to_owned() };
    Name { stem: inner.with_extension(""), suffix: suffix(&inner), compression }
}

/// A file whose name starts with another's stem. Beside `m.tra`, `m2.SREW.gz` has the infix `2` and the suffix `srew`.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Companion {
    pub infix: String,
    pub suffix: String,
    pub path: PathBuf,
}

impl Companion {
    /// Whether it has the very stem, and this suffix.
    pub fn is(&self, suffix: &str) -> bool {
        self.infix.is_empty() && self.suffix == suffix
    }
}

/// The companions of a file. Plain files sort before compressed ones.
pub fn companions(path: &Path) -> Vec<Companion> {
    let stem = split_name(path).stem;
    let (Some(folder), Some(start), false) = (stem.parent(), stem.file_name(), is_standard_stream(path)) else {
        return Vec::new();
    };
    let listing = std::fs::read_dir(if folder.as_os_str().is_empty() { Path::new(".") } else { folder });
    let entries = listing.into_iter().flatten().flatten().filter_map(|entry| {
        let name = split_name(Path::new(&entry.file_name()));
        let rest = name.stem.to_string_lossy().strip_prefix(&*start.to_string_lossy())?.to_owned();
        Some(Companion { infix: rest, suffix: name.suffix, path: folder.join(entry.file_name()) })
    });
    let mut found: Vec<_> = entries.collect();
    found.sort();
    found
}
