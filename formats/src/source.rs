//! Opens a model with its properties, and gives the constants their values.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use indexmap::IndexMap;
use jani_reduce_model::{Body, Context, Expr, Limits, Result, Source, Type, bail};

use crate::constants::read_values;
use crate::file::is_standard_stream;
use crate::handover::{Formula, Handover, Properties};
use crate::import::{Import, ReadOptions};
use crate::props;
use crate::reader::read_body;

pub fn open(path: &Path, options: &ReadOptions, limits: Limits) -> Result<Source> {
    let name = if is_standard_stream(path) { "standard input".into() } else { path.display().to_string() };
    import(name.clone(), Some(path.to_owned()), None, options, limits).in_file(name)
}

pub fn from_bytes(bytes: Vec<u8>, options: &ReadOptions, limits: Limits) -> Result<Source> {
    match &options.handover.name {
        Some(name) => import(name.clone(), None, Some(bytes), options, limits).in_file(name),
        None => import("the model".into(), None, Some(bytes), options, limits),
    }
}

fn import(
    name: String,
    path: Option<PathBuf>,
    bytes: Option<Vec<u8>>,
    options: &ReadOptions,
    limits: Limits,
) -> Result<Source> {
    let mut import = Import { path, options, limits, files: Vec::new(), lost: Vec::new() };
    let handover = &options.handover;
    let mut body = read_body(&mut import, bytes)?;
    handover.complete(&mut body)?;
    let mut source = Source::new(name, body);
    if let Some(path) = &options.properties {
        let origin = path.display().to_string();
        import.read(path, |text| add_text(&mut source, text, Some(&origin), None, handover))?;
    }
    for (formula, number) in options.formulas.iter().zip(1..) {
        let origin = if options.formulas.len() == 1 { "--prop".into() } else { format!("--prop number {number}") };
        add_text(&mut source, formula, Some(&origin), None, handover).in_file(origin)?;
    }
    for Formula { name, text, origin } in &handover.formulas {
        add_text(&mut source, text, Some(origin), name.as_deref(), handover).in_file(origin)?;
    }
    match &options.properties {
        Some(path) => require_property(&source).in_file(path.display())?,
        None if !options.formulas.is_empty() => require_property(&source).in_file("--prop")?,
        None if !handover.formulas.is_empty() => require_property(&source).in_file(&handover.formulas[0].origin)?,
        None => {}
    }
    let is_open = |name: &String| source.outline.open_constants.iter().any(|constant| constant.name == *name);
    let (given, ignored): (Vec<_>, Vec<_>) =
        options.constants.iter().cloned().partition(|it| is_open(&it.0) || !options.ignore_unknown_constants);
    source.outline.ignored_constants = ignored.into_iter().map(|constant| constant.0).collect();
    set_constants(&mut source, &given)?;
    (source.outline.files, source.outline.lost) = (import.files, import.lost);
    Ok(source)
}

fn require_property(source: &Source) -> Result<()> {
    if source.added_properties.is_empty() {
        bail!("there is no property"; "write one per line, such as \"name\": Pmax=? [F \"goal\"];");
    }
    Ok(())
}

/// Adds properties in PRISM's and Storm's syntax. One replaces the model's own of the same name.
pub fn add_properties(source: &mut Source, text: &str) -> Result<()> {
    add_text(source, text, None, None, &Handover::default())?;
    require_property(source)
}

/// `origin` names the text in messages. What it defines is known to the texts that follow.
///
/// `name` is for its first property.
fn add_text(
    source: &mut Source,
    text: &str,
    origin: Option<&str>,
    name: Option<&str>,
    handover: &Handover,
) -> Result<()> {
    let earlier = source.added_properties.len();
    let mut file = props::parse_properties(text, &source.outline, earlier, origin)?;
    handover.check_rewards(&mut file.properties, text, &source.outline)?;
    handover.use_labels(&mut file.properties, &source.outline);
    if let Some(name) = name {
        name_first(&mut file.properties, name)?;
    }
    source.outline.definitions.extend(file.definitions);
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
        let is_declared = source.outline.constants.contains(&constant.name);
        if !is_declared && source.outline.open_constants.iter().all(|open| open.name != constant.name) {
            source.property_constants.push(constant.name.clone());
            source.outline.open_constants.push(constant);
        }
    }
    Ok(())
}

fn name_first(properties: &mut Properties, name: &str) -> Result<()> {
    let Some((key, property)) = properties.first_mut() else {
        bail!("there is no property"; "write one, such as Pmax=? [F \"goal\"]")
    };
    *key = name.into();
    if let Ok(property) = property {
        property.name = name.into();
        if let Some(provenance) = &mut property.provenance {
            Arc::make_mut(provenance).is_named = true;
        }
    }
    Ok(())
}

fn set_constants(source: &mut Source, given: &[(String, String)]) -> Result<()> {
    let constants = source.body.constants().into_iter();
    let fixed: Vec<(&str, &Expr)> = constants.filter_map(|(name, value)| Some((name, value?))).collect();
    for (name, value) in read_values(given, &source.outline.open_constants, &fixed)? {
        let is_double = source.outline.open_constants.iter().any(|it| it.name == name && it.kind == Type::Real);
        source.outline.open_constants.retain(|constant| constant.name != name);
        if source.property_constants.contains(&name) {
            let value = if is_double { props::as_double(value.clone()) } else { value.clone() };
            let outline = &mut source.outline;
            let formulas = outline.properties.iter_mut().flat_map(|entry| &mut entry.1).map(|it| &mut it.formula);
            for formula in formulas.chain(outline.definitions.values_mut()) {
                formula.replace(&mut |part| matches!(part, Expr::Name(it) if *it == name).then(|| value.clone()));
            }
            // A text that is added later may use the constant too.
            outline.definitions.insert(Expr::Name(name.clone()), value.clone());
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
