//! The property file beside a model. Its first line tells whether it is still as this tool wrote it.

use std::path::{Path, PathBuf};

use jani_reduce_model::{Error, Result};

use super::name::split_name;
use super::output::OutputSet;

fn header(body: &str) -> String {
    let mut checksum = flate2::Crc::new();
    checksum.update(body.as_bytes());
    format!("// Written by jani-reduce, which replaces this file unless it is edited ({:08x})", checksum.sum())
}

fn is_ours(text: &str) -> bool {
    text.split_once('\n').is_some_and(|(first, body)| first == header(body))
}

pub fn property_file_beside(main: &Path) -> PathBuf {
    split_name(main).with(".props")
}

/// Adds the properties of the model at `main`: to the file that the user `named`, or else beside the model.
pub fn add_property_file(outputs: &mut OutputSet, main: &Path, named: Option<&Path>, body: Option<&str>) -> Result<()> {
    const ELSEWHERE: &str = "name another file for them with --props-out, or choose another name for the output";
    let write = |outputs: &mut OutputSet, path: &Path, body: &str| {
        outputs.add(path, |out| Ok(write!(out, "{}\n{body}", header(body))?))
    };
    if let Some(path) = named {
        write(outputs, path, body.unwrap_or_default())?;
    }
    if main.as_os_str() == "-" || std::fs::metadata(main).is_ok_and(|found| !found.is_file()) {
        if let (Some(body), None) = (body, named) {
            log::warn!(
                "no .props file can go beside a stream (name one with --props-out); the properties over its labels are:\n{}",
                body.trim_end()
            );
        }
        return Ok(());
    }
    let beside = property_file_beside(main);
    let earlier = beside.exists().then(|| std::fs::read_to_string(&beside).unwrap_or_default());
    match (body.filter(|_| named.is_none()), earlier) {
        (Some(_), Some(_)) if outputs.is_input(&beside) => {
            let error = Error::input("the output's properties would overwrite an input file");
            Err(error.hint(ELSEWHERE).in_file(beside.display()))
        }
        (Some(body), Some(earlier)) if !is_ours(&earlier) && earlier != body => {
            let error =
                Error::input("the output's properties would replace this file, which jani-reduce did not write");
            Err(error.hint(ELSEWHERE).in_file(beside.display()))
        }
        (Some(body), _) => write(outputs, &beside, body),
        (None, Some(earlier)) if is_ours(&earlier) && !outputs.is_input(&beside) && !serves_another_model(main) => {
            outputs.remove_unless_written(&beside, true)
        }
        (None, Some(_)) if named != Some(&beside) => {
            log::warn!("{} is left as it is; it does not belong to the new output", beside.display());
            Ok(())
        }
        (None, _) => Ok(()),
    }
}

/// Whether a file with the same stem, in another format, may have brought the properties.
fn serves_another_model(main: &Path) -> bool {
    const NEED_PROPERTIES: [&str; 10] = ["umb", "drn", "tra", "pexp", "ma", "mrm", "prism", "pm", "nm", "sm"];
    let own = split_name(main).suffix;
    super::name::companions(main)
        .iter()
        .any(|file| NEED_PROPERTIES.iter().any(|suffix| *suffix != own && file.is(suffix)))
}
