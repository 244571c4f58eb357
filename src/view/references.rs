//! Resolves the quoted names that are no labels of the model: labels of the options, and other properties.

use std::sync::Arc;

use jani_reduce_model::limits::{MAX_NESTING, MAX_OPERATORS, too_deep};
use jani_reduce_model::{Error, Expr, Outline, Property, Result};
use rustc_hash::FxHashMap;

/// All references together may expand to this many operators, which leaves most of the compiler's limit to the model.
const MAX_EXPANDED_OPERATORS: usize = MAX_OPERATORS / 4;

/// The levels of a formula whose references are put in: those of the deepest property, inside another as deep.
const MAX_EXPANDED_NESTING: usize = 2 * MAX_NESTING;

pub struct References<'a> {
    outline: &'a Outline,
    labels: FxHashMap<&'a str, &'a Expr>,
    positions: FxHashMap<&'a str, usize>,
    /// By position, whether the property is being resolved.
    under_way: Vec<bool>,
    operators: usize,
}

impl<'a> References<'a> {
    pub fn new(outline: &'a Outline, labels: &'a [(String, Expr)]) -> Self {
        Self {
            outline,
            labels: labels.iter().map(|(name, condition)| (name.as_str(), condition)).collect(),
            positions: outline.properties.iter().map(|property| property.0.as_str()).zip(0..).collect(),
            under_way: vec![false; outline.properties.len()],
            operators: 0,
        }
    }

    /// The property at a position of the outline. `depth` is that of the place where it is named.
    pub fn resolved(&mut self, position: usize, depth: usize) -> Result<Property> {
        let mut property = self.outline.properties[position].1.clone()?;
        if self.under_way[position] {
            let error =
                Error::input("the property refers to itself").hint("define a label of that name, or break the cycle");
            return Err(property.blame(error));
        }
        let mut formula = property.bare_formula().clone();
        self.under_way[position] = true;
        let expanded = self.expand(&mut formula, &mut property, depth);
        self.under_way[position] = false;
        expanded?;
        // A property that is just the name of another one gets that one's filter.
        let formula = Property::new(String::new(), formula).formula;
        Ok(Property { formula, ..property })
    }

    fn expand(&mut self, expr: &mut Expr, user: &mut Property, depth: usize) -> Result<()> {
        if depth > MAX_EXPANDED_NESTING {
            return Err(user.blame(too_deep()));
        }
        let Expr::Label(name) = expr else {
            for child in expr.children_mut() {
                self.expand(child, user, depth + 1)?;
            }
            return Ok(());
        };
        if self.outline.labels.contains(name) {
            return Ok(());
        }
        if let Some(&condition) = self.labels.get(name.as_str()) {
            *expr = condition.clone();
        } else if let Some(&position) = self.positions.get(name.as_str()) {
            let named = self.resolved(position, depth + 1)?;
            *expr = named.bare_formula().clone();
            inherit(user, named);
        }
        let (operators, _) = expr.measure();
        self.operators += operators;
        if self.operators > MAX_EXPANDED_OPERATORS {
            let error = Error::limit("the properties that name each other expand to too many operators");
            return Err(user.blame(error.hint("nest them less")));
        }
        Ok(())
    }
}

/// A property takes over the open constants of one that it names, and the messages for its unknown names.
fn inherit(user: &mut Property, named: Property) {
    user.open_constants.extend(named.open_constants);
    let (Some(own), Some(other)) = (&mut user.provenance, named.provenance) else { return };
    for unknown in &other.unknown_names {
        if own.unknown_names.iter().all(|known| known.0 != unknown.0) {
            Arc::make_mut(own).unknown_names.push(unknown.clone());
        }
    }
}
