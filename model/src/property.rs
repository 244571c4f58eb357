//! A named formula, and where the user wrote it.

use std::sync::Arc;

use crate::{Error, Expr, Filter, OpenConstant, Query};

#[derive(Clone, Debug)]
pub struct Property {
    pub name: String,
    /// A [`Query::Filter`].
    pub formula: Expr,
    /// The constants that stay open in the formula, where they are [`Expr::Open`].
    pub open_constants: Vec<OpenConstant>,
    /// `None` unless the property was read from text in PRISM's or Storm's syntax.
    pub provenance: Option<Arc<Provenance>>,
}

/// Where a property's text stands.
#[derive(Clone, Debug)]
pub struct Provenance {
    /// A file's name, or the option that gave the text.
    pub file: Option<String>,
    pub line: usize,
    /// Whether the user chose the property's name.
    pub is_named: bool,
    /// The names and labels that were unknown when the text was read, each with what to say if it stays so.
    pub unknown_names: Vec<(Expr, Error)>,
}

impl Property {
    /// A formula without an outermost filter asks for its value in the initial states.
    pub fn new(name: String, formula: Expr) -> Self {
        let formula = match formula.as_query() {
            Some(Query::Filter { .. }) => formula,
            _ => Query::Filter { function: Filter::Values, values: formula, states: Expr::Initial }.into(),
        };
        Self { name, formula, open_constants: Vec::new(), provenance: None }
    }

    /// The formula without the filter that [`Self::new`] adds.
    pub fn bare_formula(&self) -> &Expr {
        match self.formula.as_query() {
            Some(Query::Filter { function: Filter::Values, values, states: Expr::Initial }) => values,
            _ => &self.formula,
        }
    }

    /// Gives an error this property as its place, in the user's own words.
    pub fn blame(&self, mut error: Error) -> Error {
        let provenance = self.provenance.as_deref();
        if provenance.is_none_or(|provenance| provenance.is_named) {
            error = error.at(format!("property `{}`", self.name));
        }
        let Some(provenance) = provenance else { return error };
        error = error.at(format!("line {}", provenance.line));
        match &provenance.file {
            Some(file) => error.in_file(file),
            None => error,
        }
    }

    /// The name, for a warning. A name that the user did not choose comes with the property's place.
    pub fn mention(&self) -> String {
        match self.provenance.as_deref() {
            Some(Provenance { is_named: false, file: Some(file), line, .. }) => {
                format!("`{}` ({file}, line {line})", self.name)
            }
            _ => format!("`{}`", self.name),
        }
    }
}
