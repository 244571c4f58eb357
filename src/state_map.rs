//! For each state of the input, the distribution over the output's states that stands for it.

use std::io::Write;
use std::path::Path;

use jani_reduce_model::{
    Branch, Domain, Lists, Model, Num, Numbers, Rational, Result, StateId, Valuations, Variable, format_double,
    merge_branches,
};
use serde_json::{Value, json};

use crate::spreadsheet::cell;
use crate::view::{Colour, Decoded, Literal, Plan, obstacle_clauses};

#[derive(Clone)]
pub struct StateMap {
    /// Empty for a state without image.
    images: Lists<Branch>,
    valuations: Option<Valuations>,
    numbers: Numbers,
}

/// Finds images in a decoded model.
struct ImageFinder<'a> {
    decoded: &'a Decoded<'a>,
    /// For each property, the literals at which a path is decided.
    clauses: Vec<Vec<Literal>>,
    numbers: Numbers,
    image: Vec<Branch>,
}

/// Whether a path may still lose its first instant.
#[derive(Clone, Copy, PartialEq)]
enum Instant {
    First,
    Later,
}

impl ImageFinder<'_> {
    /// Whether a path has the same values if its first instant, in colour `from`, is cut off.
    fn may_skip(&self, from: Colour, to: Colour) -> bool {
        let encoding = self.decoded.encoding;
        self.clauses.iter().all(|clause| {
            let is_undecided = clause.iter().all(|&(label, wanted)| encoding.holds(from, label) != wanted);
            is_undecided || clause.iter().all(|&(label, _)| encoding.holds(from, label) == encoding.holds(to, label))
        })
    }

    /// Adds the image of a distribution that is entered in this colour; `None` if it has none.
    fn add_image(&mut self, colour: Colour, row: &[Branch], factor: Num, instant: Instant) -> Option<()> {
        if self.decoded.crosses(row)
            && let Some(target) = self.decoded.find_interim_state(colour, row)
        {
            self.image.push(Branch { target, weight: factor });
            return Some(());
        }
        for branch in row {
            let weight = self.numbers.mul(branch.weight, factor);
            match self.decoded.crossing(branch.target) {
                Some((to, next)) if instant == Instant::First && self.may_skip(colour, to) => {
                    self.add_image(to, next, weight, Instant::Later)?
                }
                Some(_) => return None,
                None => {
                    let target = self.decoded.find_state(colour, branch.target)?;
                    self.image.push(Branch { target, weight });
                }
            }
        }
        Some(())
    }
}

impl StateMap {
    pub fn identity(model: &Model) -> Self {
        Self {
            images: model.graph.states().map(|state| [Branch::certain(state)]).collect(),
            valuations: None,
            numbers: model.numbers.clone(),
        }
    }

    /// The system's tracked distributions are those of the input's states, which have these colours.
    pub fn new(decoded: &Decoded, colours: &[Colour], plan: &Plan) -> Self {
        let mut clauses = obstacle_clauses(&plan.properties, &plan.request.labels);
        if plan.properties.is_empty() {
            // Each label is taken for a goal.
            clauses.extend((0..decoded.model.labels.len()).map(|label| vec![(label, true)]));
        }
        let mut finder = ImageFinder { decoded, clauses, numbers: decoded.model.numbers.clone(), image: Vec::new() };
        let mut images = Lists::default();
        for (row, &colour) in decoded.system.tracked.iter().zip(colours) {
            let has_image = finder.add_image(colour, row, Num::ONE, Instant::First).is_some();
            merge_branches(&mut finder.image, &mut finder.numbers);
            if !has_image {
                finder.image.clear();
            }
            images.push(finder.image.drain(..));
        }
        Self { images, valuations: None, numbers: finder.numbers }
    }

    /// The image of a state, with weights in [`Self::numbers`]; empty if it has none.
    pub fn row(&self, state: usize) -> &[Branch] {
        &self.images[state]
    }

    pub fn numbers(&self) -> &Numbers {
        &self.numbers
    }

    pub fn with_valuations(self, valuations: Option<Valuations>) -> Self {
        Self { valuations, ..self }
    }

    pub fn image(&self, state: usize) -> Option<Vec<(usize, Rational)>> {
        if state >= self.images.len() || self.row(state).is_empty() {
            return None;
        }
        let with_probability = |branch: &Branch| (branch.target.index(), self.numbers[branch.weight].clone());
        Some(self.row(state).iter().map(with_probability).collect())
    }

    /// Each variable with its value in a state.
    fn values(&self, state: usize) -> impl Iterator<Item = (&Variable, i64)> {
        self.valuations.iter().flat_map(move |valuations| {
            let layout = &valuations.layout;
            let values = layout.fields.iter().map(move |field| field.get(valuations.of(StateId::at(state))));
            layout.variables.iter().zip(values)
        })
    }

    pub fn write(&self, path: &Path, out: &mut dyn Write) -> Result<()> {
        if path.extension().is_some_and(|suffix| suffix.eq_ignore_ascii_case("csv")) {
            self.write_csv(out)
        } else {
            self.write_json(out)
        }
    }

    fn write_json(&self, out: &mut dyn Write) -> Result<()> {
        write!(out, "{{\"states\": [")?;
        for state in 0..self.images.len() {
            let separator = if state == 0 { "" } else { "," };
            let values = self.json_values(state);
            let image = self.json_image(state);
            write!(out, "{separator}\n{{\"state\":{state},\"values\":{values},\"image\":{image}}}")?;
        }
        Ok(writeln!(out, "\n]}}")?)
    }

    fn json_values(&self, state: usize) -> Value {
        let entries = self.values(state).map(|(variable, value)| match variable.domain {
            Domain::Bool => (&variable.name, json!(value != 0)),
            Domain::Int => (&variable.name, json!(value)),
            _ => (&variable.name, json!(variable.display(value, &self.numbers))),
        });
        entries.collect()
    }

    fn json_image(&self, state: usize) -> Value {
        let Some(image) = self.image(state) else { return Value::Null };
        image.into_iter().map(|(target, weight)| json!({"state": target, "probability": weight.to_string()})).collect()
    }

    fn write_csv(&self, out: &mut dyn Write) -> Result<()> {
        let names: String = self.values(0).map(|(variable, _)| cell(&variable.name) + ",").collect();
        writeln!(out, "input state,{names}output state,probability,exact probability")?;
        for state in 0..self.images.len() {
            let start = format!("{state},{}", self.csv_values(state));
            let Some(image) = self.image(state) else {
                writeln!(out, "{start}none,,")?;
                continue;
            };
            for (target, weight) in image {
                writeln!(out, "{start}{target},{},{}", format_double(weight.to_f64()), cell(&weight.to_string()))?;
            }
        }
        Ok(())
    }

    /// A cell for each variable, each followed by a comma.
    fn csv_values(&self, state: usize) -> String {
        let mut cells = String::new();
        for (variable, value) in self.values(state) {
            let text = variable.display(value, &self.numbers);
            match variable.domain {
                Domain::Bool | Domain::Int => cells += &text,
                _ => cells += &cell(&text),
            }
            cells.push(',');
        }
        cells
    }
}
