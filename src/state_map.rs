//! For each state of the input, the distribution over the output's states that stands for it.

use std::io::Write;
use std::path::Path;

use jani_reduce_model::{
    Branch, Domain, Lists, Model, Num, Numbers, Rational, Result, StateId, Valuations, format_double, merge_branches,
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
struct Tracer<'a> {
    decoded: &'a Decoded<'a>,
    /// For each property, the literals at which a path is decided.
    clauses: Vec<Vec<Literal>>,
    numbers: Numbers,
    image: Vec<Branch>,
}

impl Tracer<'_> {
    /// Whether a path has the same values if its first instant, in colour `from`, is cut off.
    fn may_skip(&self, from: Colour, to: Colour) -> bool {
        let encoding = self.decoded.encoding;
        self.clauses.iter().all(|clause| {
            clause.iter().all(|&(label, wanted)| encoding.holds(from, label) != wanted)
                || clause.iter().all(|&(label, _)| encoding.holds(from, label) == encoding.holds(to, label))
        })
    }

    /// Adds the image of a distribution that is entered in this colour; `None` if it has none.
    fn trace(&mut self, colour: Colour, row: &[Branch], factor: Num, entered: bool) -> Option<()> {
        if self.decoded.crosses(row)
            && let Some(target) = self.decoded.find_carrier(colour, row)
        {
            self.image.push(Branch { target, weight: factor });
            return Some(());
        }
        for branch in row {
            let weight = self.numbers.mul(branch.weight, factor);
            match self.decoded.crossing(branch.target) {
                Some((to, next)) if !entered && self.may_skip(colour, to) => self.trace(to, next, weight, true)?,
                Some(_) => return None,
                None => self.image.push(Branch { target: self.decoded.find_state(colour, branch.target)?, weight }),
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

    /// The system's watched distributions are those of the input's states, which have these colours.
    pub fn new(decoded: &Decoded, colours: &[Colour], plan: &Plan) -> Self {
        let mut clauses = obstacle_clauses(&plan.properties, &plan.request.labels);
        if plan.properties.is_empty() {
            // Each label is taken for a goal.
            clauses.extend((0..decoded.model.labels.len()).map(|label| vec![(label, true)]));
        }
        let mut tracer = Tracer { decoded, clauses, numbers: decoded.model.numbers.clone(), image: Vec::new() };
        let mut images = Lists::default();
        for (row, &colour) in decoded.system.tracked.iter().zip(colours) {
            let found = tracer.trace(colour, row, Num::ONE, false).is_some();
            merge_branches(&mut tracer.image, &mut tracer.numbers);
            images.push(tracer.image.drain(..).filter(|_| found));
        }
        Self { images, valuations: None, numbers: tracer.numbers }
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
        let row = (state < self.images.len()).then(|| &self.images[state]).filter(|row| !row.is_empty())?;
        Some(row.iter().map(|branch| (branch.target.index(), self.numbers[branch.weight].clone())).collect())
    }

    /// Each variable with its value in a state.
    fn values(&self, state: usize) -> impl Iterator<Item = (&jani_reduce_model::Variable, i64)> {
        self.valuations.iter().flat_map(move |all| {
            all.layout
                .variables
                .iter()
                .zip(all.layout.fields.iter().map(move |field| field.get(all.of(StateId::at(state)))))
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
            let values = self.values(state).map(|(variable, value)| match variable.domain {
                Domain::Bool => (&variable.name, json!(value != 0)),
                Domain::Int => (&variable.name, json!(value)),
                _ => (&variable.name, json!(variable.display(value, &self.numbers))),
            });
            let part =
                |(target, weight): (usize, Rational)| json!({"state": target, "probability": weight.to_string()});
            let image = self.image(state).map(|image| image.into_iter().map(part).collect::<Value>());
            let separator = if state == 0 { "" } else { "," };
            write!(
                out,
                "{separator}\n{{\"state\":{state},\"values\":{},\"image\":{}}}",
                values.collect::<Value>(),
                json!(image)
            )?;
        }
        Ok(writeln!(out, "\n]}}")?)
    }

    fn write_csv(&self, out: &mut dyn Write) -> Result<()> {
        let names: String = self.values(0).map(|(variable, _)| cell(&variable.name) + ",").collect();
        writeln!(out, "input state,{names}output state,probability,exact probability")?;
        for state in 0..self.images.len() {
            let values = self.values(state).map(|(variable, value)| {
                match (&variable.domain, variable.display(value, &self.numbers)) {
                    (Domain::Bool | Domain::Int, plain) => plain + ",",
                    (_, text) => cell(&text) + ",",
                }
            });
            let start = format!("{state},{}", values.collect::<String>());
            for (target, weight) in self.image(state).into_iter().flatten() {
                writeln!(out, "{start}{target},{},{}", format_double(weight.to_f64()), cell(&weight.to_string()))?;
            }
            if self.images[state].is_empty() {
                writeln!(out, "{start}none,,")?;
            }
        }
        Ok(())
    }
}
