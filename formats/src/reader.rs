//! Picks the reader for a file.

use jani_reduce_model::{Body, Error, Model, ModelType, Result, bail};

use crate::file::{Content, load, split_name, unpack};
use crate::import::Import;
use crate::{Format, ReadOptions, aut, drn, imca, jani, language, net, prism, storm, umb};

pub fn read_body(import: &mut Import, bytes: Option<Vec<u8>>) -> Result<Body> {
    let named = import.path.as_deref().and_then(Format::of_path);
    if import.path.as_deref().is_some_and(|path| split_name(path).suffix == "all") {
        let missing = || Error::input("there is no `.tra` file with this stem").hint("check the path");
        import.path = Some(import.companion("tra").ok_or_else(missing)?);
    }
    let content = match (bytes, &import.path) {
        (None, Some(path)) => {
            import.files.push(path.clone());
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

    // Two tools each use `.tra` and `.ma`, and a net's root element says more than its suffix.
    let by_content = matches!(
        (named, found),
        (Some(Format::Prism), Some(Format::Storm))
            | (Some(Format::Imca), Some(Format::PrismLanguage))
            | (Some(Format::Pnml), Some(Format::Pnpro))
    );
    let Some(format) = import.options.format.or(named.filter(|_| !by_content)).or(found) else {
        let names: Vec<_> = Format::names().collect();
        bail!("cannot tell the file's format"; format!("name it with --from: {}", names.join(", ")))
    };
    if found == Some(Format::PrismLanguage) && format == Format::Prism {
        bail!("this is a model in the PRISM language, not one of PRISM's explicit files"; "use --from prism-language");
    }
    if import.options.net.is_some() && !matches!(format, Format::Pnml | Format::Pnpro) {
        log::warn!("--net has no effect on a file that is no Petri net");
    }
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
        Format::Jani => return jani::parse(text, &import.limits).map(|network| Body::Network(Box::new(network))),
        Format::PrismLanguage => {
            return language::parse(text, &import.limits).map(|network| Body::Network(Box::new(network)));
        }
        Format::Pnpro => return net::read_pnpro(text, import.options.net.as_deref()).map(Body::Net),
        Format::Pnml => return net::read_pnml(text, import.options.net.as_deref()).map(Body::Net),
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
