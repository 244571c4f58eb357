//! The command `lift`.

use std::path::Path;

use jani_reduce_formats::{OutputSet, add_properties, output_format, property_file_beside, read_text, sole_reader};
use jani_reduce_model::{Context, Limits, bail};

use super::arguments::{Common, Lifting};
use super::{habits, logger, misplaced};
use crate::{Input, LiftOutputs, ReadOptions, Result, Values, runtime};

pub fn run(arguments: Lifting, common: &Common) -> Result<u8> {
    logger::install(common);
    let inputs = [arguments.input.clone(), arguments.reduced.clone(), arguments.values.clone()];
    if inputs.iter().filter(|path| path.as_os_str() == "-").count() > 1 {
        bail!("only one file can come from standard input"; "name files for the others");
    }
    if arguments.report.is_some() || arguments.map.is_some() {
        log::warn!("lifting writes no report and no map; those of the reduction stay as they are");
    }
    let mut outputs = LiftOutputs {
        table: Some(arguments.table.clone().unwrap_or_else(|| "-".into())),
        all: arguments.all,
        chain: arguments.chain.clone(),
        fractions: arguments.fractions,
        ..LiftOutputs::default()
    };
    // What can be known about the outputs is checked before the long part.
    if let Some(chain) = &outputs.chain {
        let format = output_format(chain, None, arguments.checker)?;
        // The checker was named for OUT, and the chain may be meant for another.
        outputs.checker = sole_reader(format, arguments.checker).unwrap_or_default();
    }
    for path in outputs.table.iter().chain(&outputs.chain) {
        OutputSet::new(&inputs).destination(path).in_file(path.display())?;
    }

    let values = Values::open(&arguments.values)?;
    let reduced = open_reduced(&arguments)?;
    let input = Input::open(&arguments.input, &common.read_options())
        .map_err(|error| misplaced::explain_as_input(error, &arguments.input))?;
    let mut options = common.options();
    habits::select_by_position(&mut options.properties, &input.source.outline);
    let mut lifted = crate::lift(input, reduced, &values, &options)?;
    drop(values);
    let files = lifted.write(&outputs)?;
    let names: Vec<String> =
        files.iter().filter(|it| it.as_os_str() != "-").map(|it| it.display().to_string()).collect();
    if !names.is_empty() {
        let what = if lifted.has_policy() { "values and a policy" } else { "values" };
        log::info!("wrote {}: {what} for `{}`", names.join(", "), lifted.property());
    }
    Ok(0)
}

/// Reads OUT, with the properties that were written for it if they are still there.
fn open_reduced(arguments: &Lifting) -> Result<Input> {
    let mut options = ReadOptions::default();
    options.format = arguments.to;
    let mut reduced = Input::open(&arguments.reduced, &options)?;
    let path = arguments.props_out.clone().unwrap_or_else(|| property_file_beside(&arguments.reduced));
    if reduced.source.outline.properties.is_empty() && path.is_file() {
        // They only save work and catch slips, so a file that cannot be read is no obstacle.
        if let Err(error) = add_written_properties(&mut reduced, &path) {
            log::debug!("{}: {}", path.display(), error.summary());
        }
        reduced.source.outline.files.push(path);
    }
    Ok(reduced)
}

fn add_written_properties(reduced: &mut Input, path: &Path) -> Result<()> {
    let text = read_text(path, &Limits::new(None))?;
    runtime::run(Some(1), || add_properties(&mut reduced.source, &text))
}
