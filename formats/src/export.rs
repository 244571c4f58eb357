//! Fits a model to a format, and picks the writer. Whatever does not fit is an error or a warning, never silent.

use std::io::Write;
use std::path::Path;

use crate::file::add_property_file;
use jani_reduce_model::{Context, INIT, Model, ModelType, Result, Size, bail};

use crate::checker::{self, Checker, Readers, Unspelt};

use crate::explicit::NumberStyle;
use crate::file::{Compression, FileSet, OutputSet, append_member, is_standard_stream, split_name};
use crate::rename::rename;
use crate::{
    Format, aut, caveats, dot, drn, fit, imca, jani, language, prism, range, state_numbers, storm, umb, variables,
};

#[derive(Clone, Copy, Debug)]
pub struct ExportOptions<'a> {
    /// Where the properties go, if not beside the model.
    pub properties: Option<&'a Path>,
    pub format: Option<Format>,
    /// Write exact fractions where a format also has doubles.
    pub fractions: bool,
    /// Write an LTS to JANI as `lts`, which Storm cannot build.
    pub keep_type: bool,
    /// Who will read the output, if the user said so.
    pub checker: Option<Checker>,
}

pub struct Exported {
    pub size: Size,
    /// The properties that the output's reader cannot be given.
    pub unspelt: Vec<Unspelt>,
}

/// What fitting a model to a format leaves for the export.
#[derive(Default)]
struct Fitted {
    /// The text of the `.props` file, if one is needed.
    property_file: Option<String>,
    unspelt: Vec<Unspelt>,
}

fn checkers_of(format: Format) -> &'static [Checker] {
    match format {
        Format::Umb | Format::PrismLanguage => &[Checker::Storm, Checker::Prism],
        Format::Prism | Format::PrismDtmc | Format::PrismCtmc | Format::Pexp => &[Checker::Prism],
        Format::Jani | Format::Drn | Format::Storm | Format::Imca => &[Checker::Storm],
        _ => &[],
    }
}

/// The one checker that will read a format: the one that the user named, or else the only one that can.
///
/// JANI implies none, since it is a standard that further tools read.
pub fn sole_reader(format: Format, named: Option<Checker>) -> Result<Option<Checker>> {
    match (named, checkers_of(format)) {
        // A picture has no properties, and may be drawn of any result.
        _ if format == Format::Dot => Ok(None),
        (Some(checker), readers) if !readers.contains(&checker) => {
            bail!(
                "{} does not read the format {format}", Readers::only(checker).name();
                "write .umb or .prism, which both checkers read, or leave out --checker"
            )
        }
        (None, [only]) if format != Format::Jani => Ok(Some(*only)),
        _ => Ok(named),
    }
}

/// The format in which a file of this name is written.
pub fn output_format(path: &Path, chosen: Option<Format>, checker: Option<Checker>) -> Result<Format> {
    // Each checker has an explicit format of its own that ends in `.tra`.
    let is_storms_tra = checker == Some(Checker::Storm) && split_name(path).suffix == "tra";
    let chosen = chosen.or(is_storms_tra.then_some(Format::Storm));
    let piped =
        is_standard_stream(path) || std::fs::metadata(path).is_ok_and(|found| !found.is_file() && !found.is_dir());
    let format = || match chosen.or(Format::of_path(path)).or(piped.then_some(Format::Jani)) {
        None => {
            bail!("the name does not tell a format"; "end it in .jani, .umb, .drn, .prism, .tra, .ma, .aut or .dot, or use --to")
        }
        Some(Format::Pnml | Format::Pnpro) => bail!("Petri nets are only read"; "write .jani, .umb or .drn"),
        Some(Format::Storm) if piped => {
            bail!("Storm's explicit format takes several files"; "name a file, or use --to drn")
        }
        Some(Format::Prism | Format::PrismDtmc | Format::PrismCtmc) => {
            Ok(if piped { Format::Pexp } else { Format::Prism })
        }
        Some(format) => Ok(format),
    };
    format().in_file(path.display())
}

/// Adds the model's files to `outputs`.
pub fn export(mut model: Model, path: &Path, options: ExportOptions, outputs: &mut OutputSet) -> Result<Exported> {
    let mut format = output_format(path, options.format, options.checker)?;
    if format == Format::Aut && model.kind.is_timed() {
        format = Format::Cadp;
    }
    caveats::warn_of_name(path, options.format);
    caveats::warn_of_decimals(format, options.fractions);
    let Fitted { property_file, unspelt } = fit(&mut model, format, options).in_file(path.display())?;
    let name = split_name(path);
    let usual = if format == Format::Umb { Compression::Gzip } else { Compression::None };
    let main = if name.suffix == "all" { name.with(".tra") } else { path.to_owned() };
    let mut files = FileSet { outputs, main, compression: name.compression.unwrap_or(usual) };
    let style = if options.fractions { NumberStyle::Fraction } else { NumberStyle::Decimal };
    if format == Format::Imca && !model.rewards.is_empty() && name.suffix == "ma" {
        log::warn!("IMCA reads rewards only from a file that ends in .mrm");
    }
    let written = match format {
        Format::Prism => prism::write_files(&model, style, path, &mut files),
        Format::Storm => storm::write(&model, path, &mut files),
        _ => files.add_main(|out| match format {
            Format::Jani => jani::write(&model, out),
            Format::PrismLanguage => language::write(&model, options.fractions, out),
            Format::Pexp => prism::write_single(&model, style, out),
            Format::Umb => umb::write(&model, style, out),
            Format::Imca => imca::write(&model, out),
            Format::Aut | Format::Cadp => aut::write(&model, format == Format::Cadp, out),
            Format::Dot => dot::write(&model, out),
            _ if name.compression.is_some() => archived_drn(&model, out),
            _ => drn::write(&model, out),
        }),
    };
    written.in_file(path.display())?;
    if format != Format::Dot || options.properties.is_some() {
        add_property_file(files.outputs, &files.main, options.properties, property_file.as_deref())?;
    }
    Ok(Exported { size: model.size(), unspelt })
}

/// Storm reads compressed DRN only as the one member of a tar archive.
fn archived_drn(model: &Model, out: &mut dyn Write) -> Result<()> {
    let (mut text, mut archive) = (Vec::new(), tar::Builder::new(out));
    drn::write(model, &mut text)?;
    append_member(&mut archive, "model.drn", &text)?;
    Ok(archive.finish()?)
}

fn fit(model: &mut Model, format: Format, options: ExportOptions) -> Result<Fitted> {
    use Format::*;
    let mut checker = sole_reader(format, options.checker)?;
    let holds_lts = matches!(format, Aut | Cadp | Dot) || format == Jani && options.keep_type;
    if model.kind == ModelType::Lts && !holds_lts {
        model.kind = ModelType::Mdp;
    }
    fit::drop_unused_actions(model);
    if format != Dot {
        variables::fit(model, format);
    }
    match format {
        Jani | PrismLanguage => fit::leave_deadlocks_to_the_reader(model),
        Dot => return Ok(Fitted::default()),
        _ => model.labels.retain(|label| label.name != INIT),
    }
    match format {
        _ if checker == Some(Checker::Prism) => fit::require_prism_type(model)?,
        Imca => imca::fit(model)?,
        Aut | Cadp => aut::fit(model)?,
        _ => {}
    }
    if matches!(format, Prism | Pexp | Umb | PrismLanguage) && model.kind != ModelType::Ma {
        fit::add_clock_reward(model);
    }
    if format == Drn {
        fit::replace_empty_labels(model);
    }
    let (readers, unspelt) = if format == Jani {
        (Vec::new(), checker::select_for_jani(model, checker.is_some()))
    } else {
        // PRISM has no Markov automata.
        if model.kind == ModelType::Ma {
            checker = Some(Checker::Storm);
        }
        state_numbers::express_as_rewards(model);
        checker::select_for_text(model, checker)
    };
    if matches!(format, Prism | Pexp | Storm | Drn | Umb) {
        model.close_deadlocks();
    }
    match (format, model.kind) {
        (Storm | Umb, ModelType::Dtmc) => fit::move_bounded_rewards_to_states(model),
        (Storm | Umb, ModelType::Ctmc) => fit::spread_step_rewards_over_time(model),
        _ => {}
    }
    if format != Jani {
        let per_target = format == Storm || matches!(format, Prism | Pexp | Umb) && model.kind.is_chain();
        fit::merge_targets(model, per_target)?;
    }
    range::fit(model, format, options.fractions)?;
    rename(model, format, checker);
    let may_go_to_prism = checker != Some(Checker::Storm) && checkers_of(format).contains(&Checker::Prism);
    caveats::warn_of_rewards(model, format, may_go_to_prism);
    if may_go_to_prism {
        caveats::warn_of_small_weights(model);
        caveats::warn_of_open_constants(model, format);
    }
    let property_file = match format {
        _ if model.properties.is_empty() => None,
        Jani if options.properties.is_some() => Some(properties_beside_jani(model)),
        Jani => None,
        _ => Some(checker::print(model, &readers, !matches!(format, Storm | Imca))),
    };
    Ok(Fitted { property_file, unspelt })
}

/// A second copy of a JANI model's properties, as text for Storm. The model keeps those that the text cannot have.
fn properties_beside_jani(model: &mut Model) -> String {
    let all = model.properties.clone();
    let (readers, unspelt) = checker::select_for_text(model, Some(Checker::Storm));
    for (name, error) in unspelt {
        log::warn!("the property `{name}` is only in the JANI file: {}", error.cause());
    }
    let text = checker::print(model, &readers, true);
    model.properties = all;
    text
}
