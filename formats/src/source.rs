//! An opened model file: what it offers to an observer, and the explicit model on request.

use std::path::{Path, PathBuf};

use jani_reduce_model::{Context, DEADLOCK, Expr, INIT, Model, ModelType, Property, Result, bail};

use crate::constants::{OpenConstant, read_values, require_none};
use crate::eval::{Compiler, Shape, Type};
use crate::file::is_standard_stream;
use crate::import::{Import, ReadOptions};
use crate::{Limits, Request, explicit, jani, net, props};

pub enum Body {
    Jani(Box<jani::Network>),
    Net(net::Net),
    Explicit(Box<Model>),
}

impl From<Model> for Body {
    fn from(model: Model) -> Self {
        Self::Explicit(Box::new(model))
    }
}

/// What is known of a model before it is built.
#[derive(Clone)]
pub struct Outline {
    /// The file's name, for messages.
    pub name: String,
    pub files: Vec<PathBuf>,
    pub kind: ModelType,
    /// Each property, or why it cannot be used.
    pub properties: Vec<(String, Result<Property>)>,
    /// The user's labels; `init` and `deadlock` are among them only as variables of a JANI model.
    pub labels: Vec<String>,
    pub rewards: Vec<String>,
    /// Global variables that are neither, but that can be kept as one.
    pub variables: Vec<String>,
    /// Whether the model comes with the label `deadlock`.
    pub offers_deadlock: bool,
    /// Those that still have no value.
    pub open_constants: Vec<OpenConstant>,
    /// Those that were given a value, but that the model does not leave open.
    pub ignored_constants: Vec<String>,
    /// What the file has but a model cannot hold: its name, and why.
    pub lost: Vec<(String, String)>,
}

impl Outline {
    /// The meaning of `"name"` in a property.
    pub fn label(&self, name: &str) -> Expr {
        match name {
            _ if self.labels.iter().any(|label| label == name) => Expr::Label(name.into()),
            INIT => Expr::Initial,
            DEADLOCK => Expr::Deadlock,
            _ => Expr::Label(name.into()),
        }
    }
}

pub struct Source {
    pub outline: Outline,
    body: Body,
    /// The open constants of a property file.
    property_constants: Vec<String>,
}

impl Source {
    pub fn open(path: &Path, options: &ReadOptions, limits: Limits) -> Result<Self> {
        let name = if is_standard_stream(path) { "standard input".into() } else { path.display().to_string() };
        Self::import(name.clone(), Some(path.to_owned()), None, options, limits).in_file(name)
    }

    pub fn from_bytes(bytes: Vec<u8>, options: &ReadOptions, limits: Limits) -> Result<Self> {
        Self::import("the model".into(), None, Some(bytes), options, limits)
    }

    pub fn from_model(model: Model) -> Self {
        Self::new("the model".into(), model.into())
    }

    fn import(
        name: String,
        path: Option<PathBuf>,
        bytes: Option<Vec<u8>>,
        options: &ReadOptions,
        limits: Limits,
    ) -> Result<Self> {
        let mut import = Import { path, options, limits, files: Vec::new(), lost: Vec::new() };
        let mut source = Self::new(name, import.body(bytes)?);
        if let Some(path) = &options.properties {
            import.read(path, |text| source.add_properties(text))?;
        }
        let is_open = |name: &String| source.outline.open_constants.iter().any(|constant| constant.name == *name);
        let (given, ignored): (Vec<_>, Vec<_>) =
            options.constants.iter().cloned().partition(|it| is_open(&it.0) || !options.ignore_unknown_constants);
        source.outline.ignored_constants = ignored.into_iter().map(|constant| constant.0).collect();
        source.set_constants(&given)?;
        (source.outline.files, source.outline.lost) = (import.files, import.lost);
        Ok(source)
    }

    fn new(name: String, body: Body) -> Self {
        let mut outline = Outline {
            name,
            files: Vec::new(),
            kind: ModelType::Ma,
            properties: Vec::new(),
            labels: Vec::new(),
            rewards: Vec::new(),
            variables: Vec::new(),
            offers_deadlock: false,
            open_constants: Vec::new(),
            ignored_constants: Vec::new(),
            lost: Vec::new(),
        };
        match &body {
            Body::Jani(network) => {
                (outline.kind, outline.open_constants) = (network.kind, network.open_constants());
                outline.properties = network.properties.clone();
                for variable in &network.declarations.variables {
                    match (variable.kind.scalar(), variable.transient) {
                        (Some(Type::Bool), true) => outline.labels.push(variable.name.clone()),
                        (Some(_), true) => outline.rewards.push(variable.name.clone()),
                        (Some(_), false) => outline.variables.push(variable.name.clone()),
                        (None, _) => {}
                    }
                }
            }
            Body::Net(net) => {
                (outline.kind, outline.open_constants, outline.offers_deadlock) =
                    (net.kind(), net.templates.clone(), true);
                outline.variables = net.places.iter().map(|place| place.name.clone()).collect();
            }
            Body::Explicit(model) => {
                (outline.kind, outline.offers_deadlock) = (model.kind, model.label(DEADLOCK).is_some());
                outline.properties = model.properties.iter().map(|it| (it.name.clone(), Ok(it.clone()))).collect();
                let labels = model.labels.iter().map(|label| label.name.clone());
                outline.labels = labels.filter(|name| name != INIT && name != DEADLOCK).collect();
                outline.rewards = model.rewards.iter().map(|reward| reward.name.clone()).collect();
                let variables = model.valuations.iter().flat_map(|valuations| &valuations.layout.variables);
                outline.variables = variables.map(|variable| variable.name.clone()).collect();
            }
        }
        Self { outline, body, property_constants: Vec::new() }
    }

    /// Adds properties in PRISM's and Storm's syntax.
    pub fn add_properties(&mut self, text: &str) -> Result<()> {
        let file = props::parse_properties(text, &self.outline)?;
        for property in file.properties {
            if self.outline.properties.iter().any(|known| known.0 == property.name) {
                bail!("there are two properties named `{}`", property.name; "rename one of them");
            }
            self.outline.properties.push((property.name.clone(), Ok(property)));
        }
        self.property_constants.extend(file.constants.iter().map(|constant| constant.name.clone()));
        self.outline.open_constants.extend(file.constants);
        Ok(())
    }

    fn set_constants(&mut self, given: &[(String, String)]) -> Result<()> {
        let fixed: Vec<&str> = match &self.body {
            Body::Jani(network) => {
                network.constants.iter().filter(|it| it.value.is_some()).map(|it| &*it.name).collect()
            }
            Body::Net(net) => net.constants.iter().map(|constant| &*constant.0).collect(),
            Body::Explicit(_) => Vec::new(),
        };
        for (name, value) in read_values(given, &self.outline.open_constants, &fixed)? {
            self.outline.open_constants.retain(|constant| constant.name != name);
            if self.property_constants.contains(&name) {
                for property in self.outline.properties.iter_mut().flat_map(|entry| &mut entry.1) {
                    property
                        .formula
                        .replace(&mut |part| matches!(part, Expr::Name(it) if *it == name).then(|| value.clone()));
                }
            }
            match &mut self.body {
                Body::Jani(network) => {
                    network
                        .constants
                        .iter_mut()
                        .filter(|it| it.name == name)
                        .for_each(|it| it.value = Some(value.clone()));
                }
                Body::Net(net) if net.templates.iter().any(|it| it.name == name) => net.constants.push((name, value)),
                _ => {}
            }
        }
        Ok(())
    }

    /// The open constants that the behaviour or these expressions depend on.
    pub fn missing_constants(&self, further: &[&Expr]) -> Vec<OpenConstant> {
        let mut open = self.outline.open_constants.clone();
        match &self.body {
            _ if open.is_empty() => {}
            Body::Jani(network) => {
                let needed = network.needed_names(further);
                open.retain(|constant| needed.contains(constant.name.as_str()));
            }
            _ => open.retain(|constant| {
                let name = Expr::Name(constant.name.clone());
                !self.property_constants.contains(&constant.name)
                    || further.iter().any(|expr| expr.any(&|part| *part == name))
            }),
        }
        open
    }

    /// Gets ready to answer for these expressions.
    pub fn prepare(self, further: &[&Expr]) -> Result<Prepared> {
        let scope = require_none(&self.missing_constants(further)).and_then(|()| match &self.body {
            Body::Jani(network) => network.global_scope(&network.needed_names(further)),
            Body::Net(net) => Ok((net.scope()?, Vec::new())),
            Body::Explicit(model) => Ok((explicit::scope(model), Vec::new())),
        });
        let (compiler, open_slots) = scope.in_file(&self.outline.name)?;
        Ok(Prepared { outline: self.outline, body: self.body, compiler, open_slots })
    }
}

/// A source whose constants and variables are known.
pub struct Prepared {
    pub outline: Outline,
    body: Body,
    compiler: Compiler,
    open_slots: Vec<u32>,
}

impl Prepared {
    pub fn shape(&mut self, expr: &Expr) -> Result<Shape> {
        if let Expr::Reward(_) = expr { Ok(Shape::Numeric) } else { self.compiler.shape(expr) }
    }

    /// The explicit model, with just the requested labels and rewards.
    pub fn build(self, request: &Request) -> Result<Model> {
        let model = match self.body {
            Body::Jani(network) => network.explore(self.compiler, self.open_slots, request),
            Body::Net(net) => net.explore(request),
            Body::Explicit(model) => explicit::observe(*model, self.compiler, request),
        };
        model.in_file(&self.outline.name)
    }
}
