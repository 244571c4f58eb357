//! The reduced model as it was written and checked: its states in the file's order, and the properties that it has.

use jani_reduce_formats::substitute_name;
use jani_reduce_model::{
    Body, Branch, Context, DEADLOCK, Domain, Error, Graph, INIT, Label, Limits, Model, Property, Result, Reward,
    Source, StateId, bail,
};

use crate::view::Observation;
use crate::{Equivalence, Options, Strategy, View};

pub struct Written {
    /// For messages.
    pub name: String,
    pub model: Model,
    /// The names of its properties, each with the property if it can be read.
    pub properties: Vec<(String, Option<Property>)>,
    pub numbering: Numbering,
}

/// Who numbers the states as the file does.
#[derive(Clone, Copy, PartialEq)]
pub enum Numbering {
    /// The file lists its states, and all readers keep their order.
    Shared,
    /// A variable holds the number. PRISM sorts the states by it, and Storm numbers them as it finds them.
    Variable,
    /// The states have names, and a checker numbers them as it finds them.
    Locations,
}

/// The position of what has this name, or the one that a format gives it in its place.
fn position_by_name<'a>(name: &str, mut names: impl Iterator<Item = &'a String> + Clone) -> Option<usize> {
    let substitute = substitute_name(name);
    let is_numbered_substitute = |other: &String| {
        let number = other.strip_prefix(&substitute).and_then(|rest| rest.strip_prefix('_'));
        number.is_some_and(|number| number.parse::<usize>().is_ok())
    };
    let exact = names.clone().position(|other| other == name);
    exact
        .or_else(|| names.clone().position(|other| *other == substitute))
        .or_else(|| names.position(is_numbered_substitute))
}

impl Written {
    pub fn read(mut source: Source, limits: Limits) -> Result<Self> {
        let name = source.outline.name.clone();
        let properties = std::mem::take(&mut source.outline.properties);
        let properties = properties.into_iter().map(|(name, property)| (name, property.ok())).collect();
        let is_explicit = matches!(source.body, Body::Explicit(_));
        let mut model = match source.body {
            Body::Explicit(model) => *model,
            _ => search(source, limits).in_file(&name)?,
        };
        let mut variables = model.valuations.iter().flat_map(|valuations| &valuations.layout.variables);
        let numbering = if variables.any(|variable| matches!(variable.domain, Domain::Location(_))) {
            Numbering::Locations
        } else if is_explicit {
            Numbering::Shared
        } else {
            Numbering::Variable
        };
        model.valuations = None;
        Ok(Self { name, model, properties, numbering })
    }

    pub fn has_property(&self, name: &str) -> bool {
        self.position_of_property(name).is_some()
    }

    pub fn property(&self, name: &str) -> Option<&Property> {
        self.properties[self.position_of_property(name)?].1.as_ref()
    }

    fn position_of_property(&self, name: &str) -> Option<usize> {
        position_by_name(name, self.properties.iter().map(|property| &property.0))
    }

    /// Leaves the model with the labels and rewards of `wanted`, in their order and under their names.
    ///
    /// A wrong guess at a name does no harm, since the two are compared afterwards.
    pub fn adopt_names(&mut self, wanted: &Model) -> Result<()> {
        let model = &mut self.model;
        model.labels.retain(|label| label.name != INIT);
        let own_labels = || model.labels.iter().filter(|label| label.name != DEADLOCK);
        let mut labels = Vec::new();
        for label in &wanted.labels {
            let found = position_by_name(&label.name, model.labels.iter().map(|own| &own.name));
            labels.push(match found {
                Some(position) => Label { name: label.name.clone(), ..model.labels[position].clone() },
                None if label.name == INIT => Label::new(INIT, model.initial.iter().copied()),
                None if label.name == DEADLOCK => Label::new(DEADLOCK, model.deadlocks()),
                None if label.states.is_empty() => label.clone(),
                // IMCA has one label and one reward, without names.
                None if self.numbering == Numbering::Locations && own_labels().count() == 1 => {
                    Label::new(&label.name, own_labels().flat_map(|own| own.states.iter().copied()))
                }
                None => return Err(lack("label", &label.name)),
            });
        }
        let mut rewards = Vec::new();
        for reward in &wanted.rewards {
            let found = position_by_name(&reward.name, model.rewards.iter().map(|own| &own.name));
            rewards.push(match found.or((model.rewards.len() == 1).then_some(0)) {
                Some(position) => Reward { name: reward.name.clone(), ..model.rewards[position].clone() },
                None if !reward.has_state_rewards() && !reward.has_step_rewards() => Reward::named(&reward.name),
                None => return Err(lack("reward", &reward.name)),
            });
        }
        model.labels = labels;
        model.rewards = rewards;
        Ok(())
    }
}

pub const REDUCE_AGAIN: &str = "reduce the input again with the same constants and property, and check that result";

fn lack(what: &str, name: &str) -> Error {
    Error::input(format!("this model was reduced for another question: it has no {what} `{name}`")).hint(REDUCE_AGAIN)
}

/// Builds a model in JANI or in the PRISM language, in which one variable or location is the number of the state.
fn search(source: Source, limits: Limits) -> Result<Model> {
    let options = Options { equivalence: Some(Equivalence::None), view: Some(View::Closed), ..Options::default() };
    let observation = Observation::new(source, &options, limits, false)?;
    let (model, _) = crate::build::build(observation, Strategy::Plain, &options.tuning, true)?;
    let valuations = model.valuations.as_ref().expect("the whole model has its valuations");
    let state_count = model.graph.state_count();
    for field in &valuations.layout.fields {
        let number = |state| usize::try_from(field.get(valuations.of(state))).unwrap_or(usize::MAX);
        let mut order = vec![StateId::NONE; state_count];
        for state in model.graph.states() {
            if let Some(place) = order.get_mut(number(state)) {
                *place = state;
            }
        }
        if !order.contains(&StateId::NONE) {
            return Ok(reordered(model, &order));
        }
    }
    if state_count > 1 {
        bail!(
            "this is no reduced model: no variable numbers its states";
            "give the input first, then the file that jani-reduce wrote, then the values"
        );
    }
    Ok(model)
}

/// The model with its states in this order.
fn reordered(old: Model, order: &[StateId]) -> Model {
    let mut new_ids = vec![StateId::NONE; order.len()];
    for (index, &state) in order.iter().enumerate() {
        new_ids[state] = StateId::at(index);
    }
    let renumbered = |states: &[StateId]| {
        let mut states: Vec<StateId> = states.iter().map(|&state| new_ids[state]).collect();
        states.sort_unstable();
        states
    };
    let mut numbers = old.numbers.clone();
    let mut graph = Graph::default();
    let mut rewards: Vec<Reward> = old.rewards.iter().map(|reward| Reward::named(&reward.name)).collect();
    for &state in order {
        for (new, old) in rewards.iter_mut().zip(&old.rewards) {
            Reward::set(&mut new.states, graph.state_count(), old.of_state(state));
        }
        for choice in old.graph.choices(state) {
            for (new, reward) in rewards.iter_mut().zip(&old.rewards) {
                let mean = reward.expected(&old.graph, choice, &mut numbers);
                Reward::set(&mut new.choices, graph.choice_count(), mean);
            }
            let branches = old.graph.branches(choice).iter().map(|it| Branch { target: new_ids[it.target], ..*it });
            graph.push_choice(old.graph.action(choice), branches);
        }
        graph.close_state();
    }
    let labels = old.labels.iter().map(|label| Label::new(&label.name, renumbered(&label.states))).collect();
    Model { graph, rewards, labels, initial: renumbered(&old.initial), ..old }
}
