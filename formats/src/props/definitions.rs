//! Puts the constants, formulas and labels of a property file in the places of their names.
//!
//! A name means the nearest definition before its use, or else what the model calls so, or else the first definition
//! further down. For a file that PRISM accepts, that is the only one there is.

use std::ops::Range;

use jani_reduce_model::limits::{MAX_NESTING, MAX_OPERATORS, too_deep};
use jani_reduce_model::{DEADLOCK, Error, Expr, INIT, Outline, Result, bail, unknown_name};
use rustc_hash::{FxHashMap, FxHashSet};

/// All definitions of a file together may expand to this many operators.
const MOST_EXPANDED: usize = MAX_OPERATORS / 4;

/// So many unknown names of one property get a message of their own. Only one of them is ever shown.
const MAX_UNKNOWN_NAMES: usize = 8;

pub struct Definition {
    /// A name or a label.
    pub defined: Expr,
    pub body: Expr,
    /// The positions of its tokens.
    pub tokens: Range<usize>,
}

#[derive(Clone)]
enum Expansion {
    Pending,
    UnderWay,
    Done(Expr),
}

pub struct Definitions<'a> {
    outline: &'a Outline,
    formulas: FxHashMap<&'a str, &'a Expr>,
    written: Vec<Definition>,
    expansions: Vec<Expansion>,
    /// The definitions of each name or label, in the order of the file.
    by_defined: FxHashMap<Expr, Vec<usize>>,
    /// The names of properties, which may stand in quotes as labels do.
    references: FxHashSet<&'a str>,
    operators: usize,
}

impl<'a> Definitions<'a> {
    pub fn new(outline: &'a Outline, written: Vec<Definition>) -> Self {
        let mut by_defined = FxHashMap::<Expr, Vec<usize>>::default();
        for (index, definition) in written.iter().enumerate() {
            by_defined.entry(definition.defined.clone()).or_default().push(index);
        }
        Self {
            outline,
            formulas: outline.formulas.iter().map(|(name, body)| (name.as_str(), body)).collect(),
            expansions: vec![Expansion::Pending; written.len()],
            written,
            by_defined,
            references: outline.properties.iter().map(|property| property.0.as_str()).collect(),
            operators: 0,
        }
    }

    pub fn allow_reference(&mut self, property: &'a str) {
        self.references.insert(property);
    }

    pub fn token_positions(&self) -> impl Iterator<Item = usize> {
        self.written.iter().flat_map(|definition| definition.tokens.clone())
    }

    /// Expands an expression that starts at a token.
    pub fn resolve(&mut self, mut expr: Expr, position: usize) -> Result<Expr> {
        self.expand(&mut expr, position, 0)?;
        if expr.measure().1 > MAX_NESTING { Err(too_deep()) } else { Ok(expr) }
    }

    /// The meanings of the definitions, for texts that are read later. One that has none is left out.
    pub fn into_meanings(mut self) -> Vec<(Expr, Expr)> {
        let mut meanings = Vec::new();
        for index in 0..self.written.len() {
            if let Ok(meaning) = self.expansion(index, 0) {
                meanings.push((self.written[index].defined.clone(), meaning));
            }
        }
        meanings
    }

    /// The names and labels of an expanded formula that nothing here declares, each with a message.
    pub fn unknown_names(&self, formula: &Expr) -> Vec<(Expr, Error)> {
        let mut unknown_names: Vec<(Expr, Error)> = Vec::new();
        formula.walk(&mut |part| {
            let is_unknown = match part {
                Expr::Name(name) => !self.outline.declares(name),
                Expr::Label(name) => !self.outline.labels.contains(name) && !self.references.contains(&**name),
                _ => false,
            };
            if is_unknown
                && unknown_names.len() < MAX_UNKNOWN_NAMES
                && unknown_names.iter().all(|known| known.0 != *part)
            {
                unknown_names.push((part.clone(), self.unknown(part)));
            }
        });
        unknown_names
    }

    fn unknown(&self, part: &Expr) -> Error {
        let outline = self.outline;
        let mut names: Vec<&str> = outline.variables.iter().chain(&outline.constants).map(String::as_str).collect();
        names.extend(self.formulas.keys());
        let mut labels: Vec<&str> = outline.labels.iter().map(String::as_str).chain([INIT, DEADLOCK]).collect();
        for defined in self.by_defined.keys().chain(outline.definitions.keys()) {
            match defined {
                Expr::Name(name) => names.push(name),
                Expr::Label(name) => labels.push(name),
                _ => {}
            }
        }
        match part {
            Expr::Label(name) if outline.variables.contains(name) => {
                Error::input(format!("unknown label `{name}`")).hint("it is a variable, so leave out the quotes")
            }
            Expr::Label(name) => unknown_name("label", name, labels),
            Expr::Name(name) if labels.contains(&name.as_str()) => {
                Error::input(format!("unknown name `{name}`")).hint(format!("it is a label, so write \"{name}\""))
            }
            name => unknown_name("name", &name.to_string(), names),
        }
    }

    fn expand(&mut self, expr: &mut Expr, position: usize, depth: usize) -> Result<()> {
        if depth > MAX_NESTING {
            return Err(too_deep());
        }
        if !matches!(expr, Expr::Name(_) | Expr::Label(_)) {
            return expr.children_mut().into_iter().try_for_each(|child| self.expand(child, position, depth + 1));
        }
        let Some(meaning) = self.meaning(expr, position, depth)? else { return Ok(()) };
        let (operators, nesting) = meaning.measure();
        self.operators += operators;
        if self.operators > MOST_EXPANDED {
            return Err(Error::limit("the definitions expand to too many operators").hint("nest them less"));
        }
        if nesting > MAX_NESTING {
            return Err(too_deep());
        }
        *expr = meaning;
        Ok(())
    }

    /// What a name or a label stands for at a position; `None` if it stays.
    fn meaning(&mut self, used: &Expr, position: usize, depth: usize) -> Result<Option<Expr>> {
        let own = self.by_defined.get(used).map_or(&[][..], Vec::as_slice);
        let earlier = own.iter().rfind(|&&index| self.written[index].tokens.end <= position).copied();
        let first = own.first().copied();
        if let Some(index) = earlier {
            return self.expansion(index, depth).map(Some);
        }
        if let Some(meaning) = self.outline.definitions.get(used) {
            return Ok(Some(meaning.clone()));
        }
        match used {
            Expr::Name(name) if let Some(&body) = self.formulas.get(name.as_str()) => return Ok(Some(body.clone())),
            Expr::Name(name) if self.outline.declares(name) => return Ok(None),
            Expr::Label(name) if self.outline.labels.contains(name) => return Ok(None),
            Expr::Label(name) if name == INIT || name == DEADLOCK => return Ok(Some(self.outline.label(name))),
            _ => {}
        }
        first.map(|index| self.expansion(index, depth)).transpose()
    }

    fn expansion(&mut self, index: usize, depth: usize) -> Result<Expr> {
        match &self.expansions[index] {
            Expansion::Done(meaning) => return Ok(meaning.clone()),
            Expansion::UnderWay => {
                bail!("the definition of `{}` depends on itself", self.written[index].defined; "break the cycle")
            }
            Expansion::Pending => {}
        }
        self.expansions[index] = Expansion::UnderWay;
        let mut body = self.written[index].body.clone();
        let expanded = self.expand(&mut body, self.written[index].tokens.start, depth + 1);
        self.expansions[index] = if expanded.is_ok() { Expansion::Done(body.clone()) } else { Expansion::Pending };
        expanded.map(|()| body)
    }
}
