//! Tells formulas and property files by their looks, since PRISM and Storm take them in other places than we do.

use std::io::Read;
use std::path::Path;

use crate::{Error, Result};

const PROPERTY_SUFFIXES: [&str; 5] = ["props", "pctl", "csl", "prctl", "prop"];

/// How much of a file is searched for a query, in bytes. It leaves room for a long comment.
const SEARCHED_BYTES: u64 = 1 << 14;

/// Whether a word has the brackets of an operator such as `P`, and names no file.
pub fn is_formula(word: &str) -> bool {
    let has_brackets = word.split_once('[').is_some_and(|(_, rest)| rest.contains(']'));
    let has_operator = word.contains(['=', '<', '>', '"']);
    has_brackets && has_operator && !Path::new(word).exists()
}

fn has_property_suffix(path: &Path) -> bool {
    path.extension().is_some_and(|suffix| PROPERTY_SUFFIXES.iter().any(|known| suffix.eq_ignore_ascii_case(known)))
}

/// Whether a file has a line with a query such as `P=? [`. JANI may have one in a name, so it is passed over.
fn has_query(path: &Path) -> bool {
    // Opening a pipe could wait for ever.
    if !path.is_file() {
        return false;
    }
    let mut start = Vec::new();
    if std::fs::File::open(path).and_then(|file| file.take(SEARCHED_BYTES).read_to_end(&mut start)).is_err() {
        return false;
    }
    let text = String::from_utf8_lossy(&start).replace(' ', "");
    let is_query = |line: &str| line.split("//").next().is_some_and(|code| code.contains("=?["));
    !text.starts_with('{') && text.lines().any(is_query)
}

pub fn is_property_file(path: &Path) -> bool {
    has_property_suffix(path) || has_query(path)
}

/// What to do with a word that stands where no property belongs, if it is one or a file of them.
pub fn advice(word: &str) -> Option<String> {
    if is_formula(word) {
        Some("a formula goes after --prop".into())
    } else if is_property_file(Path::new(word)) {
        Some(format!("a property file goes after --props, as in: jani-reduce IN OUT --props {word}"))
    } else {
        None
    }
}

/// PRISM takes the property file after the model, which is where we take the file to write.
///
/// `has_format` tells whether the name or an option gives the output a format.
pub fn refuse_as_output(path: &Path, has_format: bool) -> Result<()> {
    if has_format && !(path.is_file() && is_property_file(path)) {
        return Ok(());
    }
    match advice(&path.to_string_lossy()) {
        Some(advice) => Err(Error::input("this stands in the place of OUT, the model to write")
            .hint(advice)
            .in_file(path.display())),
        None => Ok(()),
    }
}

/// A better error for a model that could not be read, if it is named like a property file.
pub fn explain_as_input(error: Error, path: &Path) -> Error {
    if !has_property_suffix(path) || !has_query(path) {
        return error;
    }
    let hint = format!("give the model first, and this file after --props, as in --props {}", path.display());
    Error::input("this file has properties, not a model").hint(hint).in_file(path.display())
}
