//! What a program that embeds the library, such as the Python package, knows of a model beyond its file.

use jani_reduce_model::{Body, Domain, Error, Expr, Op, Outline, Property, Result, Valuations, bail};
use rustc_hash::FxHashMap;

use crate::props::{parse_expression, parse_properties};

/// Each property of a text by its name, or why it cannot be used.
pub type Properties = [(String, Result<Property>)];

/// A property whose name is not a part of its text, and so can be anything.
#[derive(Clone, Debug)]
pub struct Formula {
    /// Replaces the name of the text's first property.
    pub name: Option<String>,
    pub text: String,
    /// What messages call the text.
    pub origin: String,
}

/// A variable of an explicit model.
#[derive(Clone, Debug)]
pub struct Column {
    pub name: String,
    pub is_boolean: bool,
    /// By state.
    pub values: Vec<i64>,
}

#[derive(Clone, Debug, Default)]
pub struct Handover {
    /// What messages call a model that comes as bytes.
    pub name: Option<String>,
    pub formulas: Vec<Formula>,
    /// Replace the names of an explicit model's rewards, in the order of its file.
    pub reward_names: Vec<String>,
    /// The variables of an explicit model whose format has none.
    pub variables: Vec<Column>,
    /// Whether the order of the rewards is an accident, so that no property may rely on it.
    pub rewards_are_unordered: bool,
    /// The reward that `R` without a name means.
    pub default_reward: Option<String>,
    /// Whether a label such as `(s = 3)` stands for that condition, as in a model that Storm built for a formula.
    pub labels_are_conditions: bool,
}

impl Handover {
    /// Adds to an explicit model what its file could not hold.
    pub(crate) fn complete(&self, body: &mut Body) -> Result<()> {
        let Body::Explicit(model) = body else { return Ok(()) };
        for (reward, name) in model.rewards.iter_mut().zip(&self.reward_names) {
            reward.name.clone_from(name);
        }
        if let Some(position) = model.rewards.iter().position(|it| Some(&it.name) == self.default_reward.as_ref()) {
            model.rewards[..=position].rotate_right(1);
        }
        if self.variables.is_empty() {
            return Ok(());
        }
        let states = model.graph.state_count();
        let mut variables = Vec::new();
        for column in &self.variables {
            if column.values.len() != states {
                bail!("`{}` has {} values for {states} states", column.name, column.values.len(); "give one for each");
            }
            variables.push((column.name.clone(), if column.is_boolean { Domain::Bool } else { Domain::Int }));
        }
        let mut rows = Vec::new();
        for state in 0..states {
            rows.extend(self.variables.iter().map(|column| column.values[state]));
        }
        model.valuations = Valuations::from_rows(variables, &rows);
        Ok(())
    }

    /// Refuses those properties of a text that rely on an accidental order of the rewards.
    pub(crate) fn check_rewards(&self, properties: &mut Properties, text: &str, outline: &Outline) -> Result<()> {
        let first_unordered = usize::from(self.default_reward.is_some());
        if !self.rewards_are_unordered || outline.rewards.len() <= first_unordered + 1 {
            return Ok(());
        }
        // A property relies on the order just if it changes when each reward gets another position.
        let mut rotated = outline.clone();
        rotated.rewards.move_index(first_unordered, outline.rewards.len() - 1);
        let twins = parse_properties(text, &rotated, 0, None)?.properties;
        for ((_, property), (_, twin)) in properties.iter_mut().zip(twins) {
            if let (Ok(read), Ok(twin)) = (&*property, twin)
                && read.formula != twin.formula
            {
                *property = Err(read.blame(ambiguous_reward(outline)));
            }
        }
        Ok(())
    }

    /// Puts labels in the places of the conditions that they stand for.
    pub(crate) fn use_labels(&self, properties: &mut Properties, outline: &Outline) {
        if !self.labels_are_conditions {
            return;
        }
        let labels = labels_by_condition(outline);
        for property in properties.iter_mut().flat_map(|entry| &mut entry.1) {
            property.formula.replace(&mut |part| labels.get(&with_fractions_folded(part)).cloned());
        }
    }
}

fn ambiguous_reward(outline: &Outline) -> Error {
    let names: Vec<&str> = outline.rewards.iter().map(String::as_str).collect();
    Error::input(format!("the property names no reward, and the model has several: {}", names.join(", ")))
        .hint(format!("name one, as in R{{\"{}\"}}", names[0]))
}

/// The labels whose names are conditions over variables that the model no longer has.
fn labels_by_condition(outline: &Outline) -> FxHashMap<Expr, Expr> {
    let is_lost = |part: &Expr| matches!(part, Expr::Name(name) if !outline.declares(name));
    let mut labels = FxHashMap::default();
    for name in &outline.labels {
        if let Ok(condition) = parse_expression(name, outline)
            && condition.any(&is_lost)
        {
            labels.insert(with_fractions_folded(&condition), Expr::Label(name.clone()));
        }
    }
    labels
}

/// Storm writes `1/2` where the user wrote `0.5`.
fn with_fractions_folded(expr: &Expr) -> Expr {
    let mut folded = expr.clone();
    folded.replace(&mut |part| match part {
        Expr::Op(Op::Div, sides) => match &sides[..] {
            [Expr::Number(above), Expr::Number(below)] if !below.is_zero() => Some(Expr::Number(above / below)),
            _ => None,
        },
        _ => None,
    });
    folded
}
