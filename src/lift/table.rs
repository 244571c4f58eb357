//! Some states of the input with their values and steps, and how they are written as CSV and as JSON.

use std::borrow::Cow;
use std::io::Write;

use jani_reduce_model::{
    Domain, Num, Numbers, Result, StateId, UniqueNames, Valuations, Variable, checkpoint, format_double,
};
use serde_json::{Value, json};

use super::row::{Command, Row, VariableValue};
use crate::spreadsheet::cell;

pub struct Table<'a> {
    pub valuations: &'a Valuations,
    pub numbers: &'a Numbers,
    /// Whether the values stand for true and false.
    pub has_truths: bool,
    pub entries: Vec<Entry>,
    pub steps: Vec<Step>,
}

pub struct Entry {
    /// The state in the valuations.
    pub state: StateId,
    /// The index of its step.
    pub step: u32,
    /// NaN if it is not known.
    pub value: f64,
}

#[derive(Default)]
pub struct Step {
    pub action: Option<String>,
    pub commands: Vec<Command>,
}

impl Table<'_> {
    fn variables(&self, entry: &Entry) -> impl Iterator<Item = (&Variable, i64)> {
        let layout = &self.valuations.layout;
        let words = self.valuations.of(entry.state);
        layout.variables.iter().zip(layout.fields.iter().map(|field| field.get(words)))
    }

    pub fn rows(&self) -> Vec<Row> {
        self.entries.iter().map(|entry| self.row(entry)).collect()
    }

    fn row(&self, entry: &Entry) -> Row {
        let typed = |variable: &Variable, value: i64| match &variable.domain {
            Domain::Bool => VariableValue::Bool(value != 0),
            Domain::Int => VariableValue::Int(value),
            Domain::Real => VariableValue::Real(self.numbers[Num(value as u32)].clone()),
            Domain::Location(names) => VariableValue::Location(names[value as usize].clone()),
        };
        let step = &self.steps[entry.step as usize];
        Row {
            values: self
                .variables(entry)
                .map(|(variable, value)| (variable.name.clone(), typed(variable, value)))
                .collect(),
            value: (!entry.value.is_nan()).then_some(entry.value),
            action: step.action.clone(),
            commands: step.commands.clone(),
        }
    }

    /// `quoted` spells a value that is text.
    fn write_variable(&self, variable: &Variable, value: i64, quoted: fn(&str) -> String, line: &mut Vec<u8>) {
        match variable.domain {
            Domain::Bool => line.extend(if value == 0 { &b"false"[..] } else { b"true" }),
            Domain::Int => line.extend(itoa::Buffer::new().format(value).as_bytes()),
            _ => line.extend(quoted(&variable.display(value, self.numbers)).as_bytes()),
        }
    }

    /// `unknown` and `infinity` spell those values.
    fn value_text(&self, value: f64, unknown: &'static str, infinity: &'static str) -> Cow<'static, str> {
        if value.is_nan() {
            unknown.into()
        } else if value == f64::INFINITY {
            infinity.into()
        } else if self.has_truths {
            (value != 0.0).to_string().into()
        } else {
            format_double(value).into()
        }
    }

    pub fn write_csv(&self, out: &mut dyn Write) -> Result<()> {
        let mut names = UniqueNames::default();
        let variables = self.valuations.layout.variables.iter().map(|variable| variable.name.as_str());
        let header: Vec<String> =
            variables.chain(["value", "action", "commands"]).map(|name| cell(&names.claim(name))).collect();
        writeln!(out, "{}", header.join(","))?;

        let text = |text: &str| if text.is_empty() { String::new() } else { cell(text) };
        let spell = |step: &Step| {
            let commands: Vec<String> = step.commands.iter().map(Command::to_string).collect();
            format!(",{},{}\n", text(step.action.as_deref().unwrap_or_default()), text(&commands.join(" & ")))
        };
        let steps: Vec<String> = self.steps.iter().map(spell).collect();
        let mut line = Vec::new();
        for entry in &self.entries {
            checkpoint();
            line.clear();
            for (variable, value) in self.variables(entry) {
                self.write_variable(variable, value, cell, &mut line);
                line.push(b',');
            }
            line.extend(self.value_text(entry.value, "", "inf").as_bytes());
            line.extend(steps[entry.step as usize].as_bytes());
            out.write_all(&line)?;
        }
        Ok(())
    }

    pub fn write_json(&self, out: &mut dyn Write) -> Result<()> {
        let key = |(index, variable): (usize, &Variable)| {
            format!("{}{}:", if index == 0 { "" } else { "," }, json!(variable.name))
        };
        let keys: Vec<String> = self.valuations.layout.variables.iter().enumerate().map(key).collect();
        let spell = |step: &Step| {
            let commands: Value = step.commands.iter().map(Command::to_json).collect();
            format!(",\"action\":{},\"commands\":{commands}}}", json!(step.action))
        };
        let steps: Vec<String> = self.steps.iter().map(spell).collect();

        write!(out, "{{\"states\": [")?;
        let mut line = Vec::new();
        for (index, entry) in self.entries.iter().enumerate() {
            checkpoint();
            line.clear();
            line.extend(if index == 0 { &b"\n"[..] } else { b",\n" });
            line.extend(b"{\"values\":{");
            for (key, (variable, value)) in keys.iter().zip(self.variables(entry)) {
                line.extend(key.as_bytes());
                self.write_variable(variable, value, |text| json!(text).to_string(), &mut line);
            }
            line.extend(b"},\"value\":");
            line.extend(self.value_text(entry.value, "null", "\"inf\"").as_bytes());
            line.extend(steps[entry.step as usize].as_bytes());
            out.write_all(&line)?;
        }
        Ok(writeln!(out, "\n]}}")?)
    }
}
