//! What the options select of all that a model offers.

use indexmap::IndexSet;
use jani_reduce_formats::parse_expression;
use jani_reduce_model::limits::MAX_OPERATORS;
use jani_reduce_model::{Context, DEADLOCK, Error, Expr, INIT, Outline, Property, Result, bail, unknown_name};

use super::omissions::Omissions;
use super::references::References;
use crate::{Equivalence, Options, View};

/// The name of a label, a reward or a variable, as the user types it.
pub fn bare_name(expr: &Expr) -> String {
    match expr {
        Expr::Name(name) | Expr::Label(name) | Expr::Reward(name) => name.clone(),
        builtin => super::naming::name_for(builtin),
    }
}

pub fn choose_view(outline: &Outline, options: &Options) -> View {
    let keeps_more = options.keep.iter().any(|name| name != INIT && name != DEADLOCK);
    let has_observables = !outline.properties.is_empty() || !outline.labels.is_empty() || !outline.rewards.is_empty();
    let is_closed = has_observables || keeps_more || !options.labels.is_empty();
    options.view.unwrap_or(if is_closed { View::Closed } else { View::Open })
}

/// The selected properties, with the labels of the options and the properties that they name put in.
pub fn select(
    outline: &Outline,
    options: &Options,
    view: View,
    labels: &[(String, Expr)],
    omissions: &mut Omissions,
) -> Result<Vec<Property>> {
    let names = || outline.properties.iter().map(|property| &property.0);
    if let Some(name) = options.properties.iter().find(|name| !names().any(|known| known == *name)) {
        return Err(unknown_name("property", name, names()));
    }
    let keeps_properties = view == View::Closed || options.equivalence == Some(Equivalence::None);
    if !keeps_properties && !options.properties.is_empty() {
        bail!("the open view keeps actions, not properties"; "leave out -p, or use --view closed");
    }
    let mut references = References::new(outline, labels);
    let mut selected = Vec::new();
    for (position, (name, _)) in outline.properties.iter().enumerate() {
        if !options.properties.is_empty() && !options.properties.contains(name) {
            omissions.note(name, "not selected");
        } else if !keeps_properties {
            omissions.note(name, "the open view keeps actions, not properties");
        } else {
            match references.resolved(position, 0) {
                Ok(property) => selected.push(property),
                Err(error) => omissions.drop_property(name, error)?,
            }
        }
    }
    Ok(selected)
}

/// The labels that the options define. Each may use those before it.
pub fn defined_labels(outline: &Outline, options: &Options) -> Result<Vec<(String, Expr)>> {
    let mut labels: Vec<(String, Expr)> = Vec::new();
    for (name, text) in &options.labels {
        let mut condition = parse_expression(text, outline).at(|| format!("--label {name}"))?;
        condition.replace(&mut |part| match part {
            Expr::Label(used) => labels.iter().find(|label| label.0 == *used).map(|label| label.1.clone()),
            _ => None,
        });
        let (operators, _) = condition.measure();
        if operators > MAX_OPERATORS / options.labels.len() {
            return Err(Error::limit(format!("the label `{name}` expands to too many operators")).hint("nest less"));
        }
        labels.push((name.clone(), condition));
    }
    Ok(labels)
}

/// What is kept although `--keep` does not name it.
#[derive(Clone, Copy)]
pub struct Unasked {
    /// All that the model has.
    pub labels_and_rewards: bool,
    /// The built-in label, if the model offers it.
    pub deadlock: bool,
}

/// What is to be kept besides properties: each name, with its meaning.
pub fn kept_by_name(outline: &Outline, options: &Options, unasked: Unasked) -> Result<Vec<(String, Expr)>> {
    let mut names = IndexSet::<&str>::new();
    if unasked.labels_and_rewards {
        names.extend(outline.labels.iter().chain(&outline.rewards).map(String::as_str));
    }
    if unasked.deadlock && outline.offers_deadlock {
        names.insert(DEADLOCK);
    }
    names.extend(options.keep.iter().map(String::as_str));
    let mut kept = Vec::new();
    for name in names {
        for meaning in meanings(outline, name)? {
            kept.push((bare_name(&meaning), meaning));
        }
    }
    Ok(kept)
}

/// The label and the reward of this name; or else the variable; or else the built-in label.
fn meanings(outline: &Outline, name: &str) -> Result<Vec<Expr>> {
    let mut meanings = Vec::new();
    if outline.labels.contains(name) {
        meanings.push(Expr::Label(name.into()));
    }
    if outline.rewards.contains(name) {
        meanings.push(Expr::Reward(name.into()));
    }
    if !meanings.is_empty() {
        return Ok(meanings);
    }
    if outline.variables.contains(name) {
        return Ok(vec![Expr::Name(name.into())]);
    }
    match outline.label(name) {
        Expr::Label(_) => {
            let known = outline.labels.iter().chain(&outline.rewards).chain(&outline.variables).map(String::as_str);
            Err(unknown_name("label or reward", name, known.chain([INIT, DEADLOCK])))
        }
        builtin => Ok(vec![builtin]),
    }
}
