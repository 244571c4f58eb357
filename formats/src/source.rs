//! Opens a model with its properties, and gives the constants their values.

use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use jani_reduce_model::{Body, Context, Expr, Limits, Result, Source, bail};

use crate::constants::read_values;
use crate::file::is_standard_stream;
use crate::import::{Import, ReadOptions};
use crate::props;
use crate::reader::read_body;

pub fn open(path: &Path, options: &ReadOptions, limits: Limits) -> Result<Source> {
    let name = if is_standard_stream(path) { "standard input".into() } else { path.display().to_string() };
    import(name.clone(), Some(path.to_owned()), None, options, limits).in_file(name)
}

pub fn from_bytes(bytes: Vec<u8>, options: &ReadOptions, limits: Limits) -> Result<Source> {
    import("the model".into(), None, Some(bytes), options, limits)
}

fn import(
    name: String,
    path: Option<PathBuf>,
    bytes: Option<Vec<u8>>,
    options: &ReadOptions,
    limits: Limits,
) -> Result<Source> {
    let mut import = Import { path, options, limits, files: Vec::new(), lost: Vec::new() };
    let mut source = Source::new(name, read_body(&mut import, bytes)?);
    if let Some(path) = &options.properties {
        let known = source.added_properties.len();
        import.read(path, |text| add_properties(&mut source, text))?;
        name_origin(&mut source, known, &path.display().to_string());
    }
    for formula in &options.formulas {
        let known = source.added_properties.len();
        add_properties(&mut source, formula).in_file("--prop")?;
        name_origin(&mut source, known, "--prop");
    }
    let is_open = |name: &String| source.outline.open_constants.iter().any(|constant| constant.name == *name);
    let (given, ignored): (Vec<_>, Vec<_>) =
        options.constants.iter().cloned().partition(|it| is_open(&it.0) || !options.ignore_unknown_constants);
    source.outline.ignored_constants = ignored.into_iter().map(|constant| constant.0).collect();
    set_constants(&mut source, &given)?;
    (source.outline.files, source.outline.lost) = (import.files, import.lost);
    Ok(source)
}

/// Says in the errors of the added properties, from a position on, where they were written.
fn name_origin(source: &mut Source, from: usize, origin: &str) {
    for (name, property) in &mut source.outline.properties {
        if let (Err(error), true) = (property, source.added_properties.get_index_of(name) >= Some(from)) {
            *error = error.clone().in_file(origin);
        }
    }
}

/// Adds properties in PRISM's and Storm's syntax. One replaces the model's own of the same name.
pub fn add_properties(source: &mut Source, text: &str) -> Result<()> {
    let file = props::parse_properties(text, &source.outline, source.added_properties.len())?;
    let mut properties: IndexMap<_, _> = std::mem::take(&mut source.outline.properties).into_iter().collect();
    for (name, property) in file.properties {
        if !source.added_properties.insert(name.clone()) {
            bail!("there are two properties named `{name}`"; "rename one of them");
        }
        properties.insert(name, property);
    }
    source.outline.properties = properties.into_iter().collect();
    for constant in file.constants {
        // A model that was converted together with its properties declares their constants itself.
        let declared = matches!(&source.body, Body::Network(network) if network.constants.iter().any(|it| it.name == constant.name));
        if !declared && source.outline.open_constants.iter().all(|open| open.name != constant.name) {
            source.property_constants.push(constant.name.clone());
            source.outline.open_constants.push(constant);
        }
    }
    Ok(())
}

fn set_constants(source: &mut Source, given: &[(String, String)]) -> Result<()> {
    let fixed: Vec<(&str, &Expr)> = match &source.body {
        Body::Network(network) => {
            network.constants.iter().filter_map(|it| Some((&*it.name, it.value.as_ref()?))).collect()
        }
        Body::Net(net) => net.constants.iter().map(|constant| (&*constant.0, &constant.1)).collect(),
        Body::Explicit(_) => Vec::new(),
    };
    for (name, value) in read_values(given, &source.outline.open_constants, &fixed)? {
        source.outline.open_constants.retain(|constant| constant.name != name);
        if source.property_constants.contains(&name) {
            for property in source.outline.properties.iter_mut().flat_map(|entry| &mut entry.1) {
                property
                    .formula
                    .replace(&mut |part| matches!(part, Expr::Name(it) if *it == name).then(|| value.clone()));
            }
        }
        match &mut source.body {
            Body::Network(network) => {
                network.constants.iter_mut().filter(|it| it.name == name).for_each(|it| it.value = Some(value.clone()));
            }
            Body::Net(net) if net.templates.iter().any(|it| it.name == name) => net.constants.push((name, value)),
            _ => {}
        }
    }
    Ok(())
}
