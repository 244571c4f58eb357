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

/// The files beside `path` whose names start with its stem: each with what follows the stem, and its last suffix.
///
/// For `m.tra`, the file `m2.SREW.gz` gives ("2", "srew"). Plain files sort before compressed ones.
pub fn companions(path: &Path) -> Vec<(String, String, PathBuf)> {
    let stem = split_name(path).stem;
    let (Some(folder), Some(start), false) = (stem.parent(), stem.file_name(), is_standard_stream(path)) else {
        return Vec::new();
    };
    let listing = std::fs::read_dir(if folder.as_os_str().is_empty() { Path::new(".") } else { folder });
    let entries = listing.into_iter().flatten().flatten().filter_map(|entry| {
        let name = split_name(Path::new(&entry.file_name()));
        let rest = name.stem.to_string_lossy().strip_prefix(&*start.to_string_lossy())?.to_owned();
        Some((rest, name.suffix, folder.join(entry.file_name())))
    });
    let mut found: Vec<_> = entries.collect();
    found.sort();
    found
}
