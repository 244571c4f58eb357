//! Picks the reader for a file.

use std::path::Path;

use jani_reduce_model::{Body, Error, Model, ModelType, Result, bail};

use crate::file::{Content, is_standard_stream, load, split_name, unpack};
use crate::import::Import;
use crate::{Format, ReadOptions, aut, drn, imca, jani, net, prism, storm, umb};

pub fn read_body(import: &mut Import, bytes: Option<Vec<u8>>) -> Result<Body> {
    let named = import.path.as_deref().and_then(Format::of_path);
    if import.path.as_deref().is_some_and(|path| split_name(path).suffix == "all") {
        let missing = || Error::input("there is no `.tra` file with this stem").hint("check the path");
        import.path = Some(import.companion("tra").ok_or_else(missing)?);
    }
    let content = match (bytes, &import.path) {
        (None, Some(path)) => {
            import.files.extend((!is_standard_stream(path)).then(|| path.clone()));
            load(path, &import.limits)?
        }
        (bytes, _) => unpack(bytes.unwrap_or_default(), "the input", &import.limits)?,
    };
    let (text, found) = match content {
        Content::Archive(members) if import.options.format.is_none_or(|format| format == Format::Umb) => {
            refuse_companions(import.options)?;
            return umb::read(&members, import).map(Body::from);
        }
        other => other.into_text().map(|text| (Format::of_text(&text), text)).map(|(found, text)| (text, found))?,
    };
    if text.trim().is_empty() {
        bail!("the file is empty"; "check the step that wrote it");
    }
    if let Some(kind) = prism_language(&text).filter(|_| found.is_none()) {
        return Err(export_it_first(import, kind));
    }
    // Two tools each use `.tra`, and a net's root element says more than its suffix.
    let by_content = matches!(
        (named, found),
        (Some(Format::Prism), Some(Format::Storm)) | (Some(Format::Pnml), Some(Format::Pnpro))
    );
    let Some(format) = import.options.format.or(named.filter(|_| !by_content)).or(found) else {
        let names: Vec<_> = Format::names().collect();
        bail!("cannot tell the file's format"; format!("name it with --from: {}", names.join(", ")))
    };
    parse(import, format, &text)
}

fn parse(import: &mut Import, format: Format, text: &str) -> Result<Body> {
    let model: Result<Model> = match format {
        Format::Prism | Format::Pexp => prism::read(text, None, import),
        Format::PrismDtmc => prism::read(text, Some(ModelType::Dtmc), import),
        Format::PrismCtmc => prism::read(text, Some(ModelType::Ctmc), import),
        Format::Storm => storm::read(text, import),
        _ if let Err(error) = refuse_companions(import.options) => Err(error),
        Format::Drn => drn::read(text, import),
        Format::Imca => imca::read(text, import),
        Format::Aut | Format::Cadp => aut::read(text, import),
        Format::Jani => return jani::parse(text).map(|network| Body::Network(Box::new(network))),
        Format::Pnpro => return net::read_pnpro(text).map(Body::Net),
        Format::Pnml => return net::read_pnml(text).map(Body::Net),
        Format::Umb => {
            bail!("the file is no tar archive, or is cut short"; "export it again, or name its format with --from")
        }
        Format::Dot => bail!("Graphviz files are only written"; "read the model that the picture shows"),
    };
    model.map(Body::from)
}

fn refuse_companions(options: &ReadOptions) -> Result<()> {
    if options.label_file.is_some() || !options.state_rewards.is_empty() || !options.transition_rewards.is_empty() {
        bail!("this format has no separate label or reward files"; "those options are for `.tra` files");
    }
    Ok(())
}

fn export_it_first(import: &Import, markov_automaton: bool) -> Error {
    let path = import.path.clone().filter(|path| !is_standard_stream(path)).unwrap_or_else(|| "model.prism".into());
    let quote = |path: &Path| match path.to_string_lossy() {
        text if text.chars().all(|it| it.is_alphanumeric() || "./_-".contains(it)) => text.into_owned(),
        text => format!("'{}'", text.replace('\'', r"'\''")),
    };
    let settings: Vec<String> =
        import.options.constants.iter().map(|(name, value)| format!("{name}={value}")).collect();
    let constants =
        |flag: &str| if settings.is_empty() { String::new() } else { format!(" {flag} {}", settings.join(",")) };
    let (source, stem) = (quote(&path), split_name(&path));
    let mut hint = format!(
        "export it with Storm:\n    storm --prism {source}{} --buildfull --exportbuild {}",
        constants("--constants"),
        quote(&stem.with(".drn"))
    );
    if !markov_automaton {
        hint += &format!(
            "\n  or with PRISM:\n    prism {source}{} -exportmodel {}",
            constants("-const"),
            quote(&stem.with(".all"))
        );
    }
    Error::input("this is a model in the PRISM language, which jani-reduce does not read").hint(hint)
}

/// If the text is in the PRISM language, whether it is a Markov automaton.
fn prism_language(text: &str) -> Option<bool> {
    let mut words = text.lines().flat_map(|line| line.split("//").next().unwrap_or_default().split_whitespace());
    words.clone().any(|word| word.ends_with("endmodule")).then(|| words.any(|word| word == "ma"))
}
