//! Picks the reader for a file.

use std::path::{Path, PathBuf};

use jani_reduce_model::{Context, Error, Model, ModelType, Result, bail};

use crate::file::{Content, companions, is_standard_stream, load, split_name, unpack};
use crate::source::Body;
use crate::{Format, Limits, aut, drn, imca, jani, net, prism, storm, umb};

/// How a file is read.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// By default the file's name tells the format, or else its content.
    pub format: Option<Format>,
    /// Open constants, each with its value as text.
    pub constants: Vec<(String, String)>,
    /// Pass over constants that the model does not leave open, as when several models share one list.
    pub ignore_unknown_constants: bool,
    /// A file of further properties, in PRISM's or Storm's syntax.
    pub properties: Option<PathBuf>,
    /// Take the decimals and doubles of explicit formats as they stand, not for the simplest fraction nearby.
    pub literal_numbers: bool,
    /// The label file of a `.tra` file, if it has another stem.
    pub label_file: Option<PathBuf>,
    /// The state reward files of a `.tra` file, if they have another stem.
    pub state_rewards: Vec<PathBuf>,
    /// The transition reward files of a `.tra` file, if they have another stem.
    pub transition_rewards: Vec<PathBuf>,
}

/// One model on its way in, from one file or several.
pub struct Import<'a> {
    /// `None` for bytes in memory.
    pub path: Option<PathBuf>,
    pub options: &'a ReadOptions,
    pub limits: Limits,
    pub files: Vec<PathBuf>,
    /// What the file has but a model cannot hold: its name, and why.
    pub lost: Vec<(String, String)>,
}

impl Import<'_> {
    /// Reads a further text file. Errors name that file.
    pub fn read<T>(&mut self, path: &Path, parse: impl FnOnce(&str) -> Result<T>) -> Result<T> {
        self.files.push(path.to_owned());
        load(path, &self.limits).and_then(Content::into_text).and_then(|text| parse(&text)).in_file(path.display())
    }

    pub fn companions(&self) -> Vec<(String, String, PathBuf)> {
        self.path.as_deref().map(companions).unwrap_or_default()
    }

    /// The file with the model's stem and this suffix.
    pub fn companion(&self, suffix: &str) -> Option<PathBuf> {
        self.companions().into_iter().find(|it| it.0.is_empty() && it.1 == suffix).map(|it| it.2)
    }

    pub fn lose_action(&mut self, name: &str, why: &str) {
        if !name.is_empty() && !self.lost.iter().take(100).any(|lost| lost.0 == name) && self.lost.len() < 100 {
            self.lost.push((name.into(), why.into()));
        }
    }

    pub fn body(&mut self, bytes: Option<Vec<u8>>) -> Result<Body> {
        let named = self.path.as_deref().and_then(Format::of_path);
        if self.path.as_deref().is_some_and(|path| split_name(path).suffix == "all") {
            let missing = || Error::input("there is no `.tra` file with this stem").hint("check the path");
            self.path = Some(self.companion("tra").ok_or_else(missing)?);
        }
        let content = match (bytes, &self.path) {
            (None, Some(path)) => {
                self.files.extend((!is_standard_stream(path)).then(|| path.clone()));
                load(path, &self.limits)?
            }
            (bytes, _) => unpack(bytes.unwrap_or_default(), "the input", &self.limits)?,
        };
        let (text, found) = match content {
            Content::Archive(members) if self.options.format.is_none_or(|format| format == Format::Umb) => {
                self.refuse_companions()?;
                return umb::read(&members, self).map(Body::from);
            }
            other => other.into_text().map(|text| (Format::of_text(&text), text)).map(|(found, text)| (text, found))?,
        };
        if text.trim().is_empty() {
            bail!("the file is empty"; "check the step that wrote it");
        }
        if let Some(kind) = prism_language(&text).filter(|_| found.is_none()) {
            return Err(self.export_it_first(kind));
        }
        // Two tools each use `.tra`, and a net's root element says more than its suffix.
        let by_content = matches!(
            (named, found),
            (Some(Format::Prism), Some(Format::Storm)) | (Some(Format::Pnml), Some(Format::Pnpro))
        );
        let Some(format) = self.options.format.or(named.filter(|_| !by_content)).or(found) else {
            let names: Vec<_> = Format::names().collect();
            bail!("cannot tell the file's format"; format!("name it with --from: {}", names.join(", ")))
        };
        self.parse(format, &text)
    }

    fn parse(&mut self, format: Format, text: &str) -> Result<Body> {
        let model: Result<Model> = match format {
            Format::Prism | Format::Pexp => prism::read(text, None, self),
            Format::PrismDtmc => prism::read(text, Some(ModelType::Dtmc), self),
            Format::PrismCtmc => prism::read(text, Some(ModelType::Ctmc), self),
            Format::Storm => storm::read(text, self),
            _ if let Err(error) = self.refuse_companions() => Err(error),
            Format::Drn => drn::read(text, self),
            Format::Imca => imca::read(text, self),
            Format::Aut | Format::Cadp => aut::read(text, self),
            Format::Jani => return jani::parse(text).map(|network| Body::Jani(Box::new(network))),
            Format::Pnpro => return net::read_pnpro(text).map(Body::Net),
            Format::Pnml => return net::read_pnml(text).map(Body::Net),
            Format::Umb => {
                bail!("the file is no tar archive, or is cut short"; "export it again, or name its format with --from")
            }
            Format::Dot => bail!("Graphviz files are only written"; "read the model that the picture shows"),
        };
        model.map(Body::from)
    }

    fn refuse_companions(&self) -> Result<()> {
        let options = self.options;
        if options.label_file.is_some() || !options.state_rewards.is_empty() || !options.transition_rewards.is_empty() {
            bail!("this format has no separate label or reward files"; "those options are for `.tra` files");
        }
        Ok(())
    }

    fn export_it_first(&self, markov_automaton: bool) -> Error {
        let path = self.path.clone().filter(|path| !is_standard_stream(path)).unwrap_or_else(|| "model.prism".into());
        let quote = |path: &Path| match path.to_string_lossy() {
            text if text.chars().all(|it| it.is_alphanumeric() || "./_-".contains(it)) => text.into_owned(),
            text => format!("'{}'", text.replace('\'', r"'\''")),
        };
        let settings: Vec<String> =
            self.options.constants.iter().map(|(name, value)| format!("{name}={value}")).collect();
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
}

/// If the text is in the PRISM language, whether it is a Markov automaton.
fn prism_language(text: &str) -> Option<bool> {
    let mut words = text.lines().flat_map(|line| line.split("//").next().unwrap_or_default().split_whitespace());
    words.clone().any(|word| word.ends_with("endmodule")).then(|| words.any(|word| word == "ma"))
}
