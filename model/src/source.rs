//! An opened model file: what it offers to an observer, and its content as plain data.

use std::path::PathBuf;

use crate::network::Network;
use crate::{DEADLOCK, Expr, INIT, Model, ModelType, Net, OpenConstant, Property, Result, Type};
use indexmap::{IndexMap, IndexSet};

pub enum Body {
    Network(Box<Network>),
    Net(Net),
    Explicit(Box<Model>),
}

impl Body {
    /// Each constant with its value, if it has one.
    pub fn constants(&self) -> Vec<(&str, Option<&Expr>)> {
        match self {
            Self::Network(network) => {
                network.constants.iter().map(|constant| (&*constant.name, constant.value.as_ref())).collect()
            }
            Self::Net(net) => {
                let templates = net.templates.iter().map(|template| (&*template.name, None));
                templates.chain(net.constants.iter().map(|(name, value)| (&**name, Some(value)))).collect()
            }
            Self::Explicit(_) => Vec::new(),
        }
    }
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
    /// Whether it is read by digital clocks, which give an MDP.
    pub is_timed_automaton: bool,
    /// Each property, or why it cannot be used.
    pub properties: Vec<(String, Result<Property>)>,
    /// The user's labels; `init` and `deadlock` are among them only as variables of a JANI model.
    pub labels: IndexSet<String>,
    pub rewards: IndexSet<String>,
    /// Names that a property may use for expressions.
    pub formulas: Vec<(String, Expr)>,
    /// The constants, formulas and labels of property files, each under the name or label that stands for it.
    pub definitions: IndexMap<Expr, Expr>,
    /// The model's constants, with or without a value.
    pub constants: IndexSet<String>,
    /// Global variables that are neither, but that can be kept as one.
    pub variables: IndexSet<String>,
    /// Whether a deadlock keeps its state reward. In JANI it does not.
    pub deadlocks_earn: bool,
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
    /// The type that gives bounds and rewards their meaning. A timed automaton has choices, and time is continuous.
    pub fn kind_for_properties(&self) -> ModelType {
        if self.is_timed_automaton { ModelType::Ma } else { self.kind }
    }

    /// Whether a property may use this name for a constant or for a scalar variable.
    pub fn declares(&self, name: &str) -> bool {
        let is_open = || self.open_constants.iter().any(|constant| constant.name == name);
        self.constants.contains(name) || self.variables.contains(name) || is_open()
    }

    /// The meaning of `"name"` in a property.
    pub fn label(&self, name: &str) -> Expr {
        match name {
            _ if self.labels.contains(name) => Expr::Label(name.into()),
            INIT => Expr::Initial,
            DEADLOCK => Expr::Deadlock,
            _ => Expr::Label(name.into()),
        }
    }
}

pub struct Source {
    pub outline: Outline,
    pub body: Body,
    /// The open constants of a property file.
    pub property_constants: Vec<String>,
    /// The names of the properties that the user has added.
    pub added_properties: IndexSet<String>,
}

impl Source {
    pub fn new(name: String, body: Body) -> Self {
        let mut outline = Outline {
            name,
            files: Vec::new(),
            kind: ModelType::Ma,
            is_timed_automaton: false,
            properties: Vec::new(),
            labels: IndexSet::new(),
            rewards: IndexSet::new(),
            formulas: Vec::new(),
            definitions: IndexMap::new(),
            constants: body.constants().into_iter().map(|(name, _)| name.to_owned()).collect(),
            variables: IndexSet::new(),
            deadlocks_earn: false,
            offers_deadlock: false,
            open_constants: Vec::new(),
            ignored_constants: Vec::new(),
            lost: Vec::new(),
        };
        match &body {
            Body::Network(network) => {
                (outline.kind, outline.open_constants) = (network.kind, network.open_constants());
                outline.is_timed_automaton = network.is_timed_automaton;
                outline.properties = network.properties.clone();
                for variable in &network.declarations.variables {
                    let names = match (variable.kind.scalar(), variable.transient) {
                        (Some(_), false) => &mut outline.variables,
                        _ if network.vocabulary.is_some() => continue,
                        (Some(Type::Bool), true) => &mut outline.labels,
                        (Some(_), true) => &mut outline.rewards,
                        (None, _) => continue,
                    };
                    names.insert(variable.name.clone());
                }
                if let Some(vocabulary) = &network.vocabulary {
                    (outline.deadlocks_earn, outline.formulas) = (true, vocabulary.formulas.clone());
                    for (observable, _) in &vocabulary.observables {
                        match observable {
                            Expr::Label(name) => outline.labels.insert(name.clone()),
                            reward => outline.rewards.insert(reward.to_string()),
                        };
                    }
                }
            }
            Body::Net(net) => {
                (outline.kind, outline.open_constants, outline.offers_deadlock) =
                    (net.kind(), net.templates.clone(), true);
                outline.variables = net.places.iter().map(|place| place.name.clone()).collect();
            }
            Body::Explicit(model) => {
                outline.deadlocks_earn = true;
                (outline.kind, outline.offers_deadlock) = (model.kind, model.label(DEADLOCK).is_some());
                outline.properties = model.properties.iter().map(|it| (it.name.clone(), Ok(it.clone()))).collect();
                let labels = model.labels.iter().map(|label| label.name.clone());
                outline.labels = labels.filter(|name| name != INIT && name != DEADLOCK).collect();
                outline.rewards = model.rewards.iter().map(|reward| reward.name.clone()).collect();
                let variables = model.valuations.iter().flat_map(|valuations| &valuations.layout.variables);
                outline.variables = variables.map(|variable| variable.name.clone()).collect();
            }
        }
        Self { outline, body, property_constants: Vec::new(), added_properties: IndexSet::new() }
    }

    /// The open constants that the behaviour or these expressions depend on.
    pub fn missing_constants(&self, further: &[&Expr]) -> Vec<OpenConstant> {
        let mut open = self.outline.open_constants.clone();
        match &self.body {
            _ if open.is_empty() => {}
            Body::Network(network) => {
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
}
