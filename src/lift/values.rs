//! The values that a checker has exported for the states of a reduced model.

use std::path::{Path, PathBuf};

use jani_reduce_model::{Context, Error, Limits, Rational, Result, bail};
use serde_json::Value;

const EXPORT_HINT: &str =
    "export them with Storm's --exportresult FILE.json, or with PRISM's -exportvector FILE; see docs/usage.md";

/// A property's value in each state of a reduced model.
///
/// Read it from a checker's export, or convert it from a `Vec<f64>` or a `Vec<bool>` in the order of the model's states.
#[derive(Clone, Debug)]
pub struct Values {
    /// For messages.
    pub(super) name: String,
    pub(super) file: Option<PathBuf>,
    /// In the order of the export. True and false are 1 and 0.
    numbers: Vec<f64>,
    /// The state of each number; empty if the export names none.
    states: Vec<u64>,
    pub(super) keys: Keys,
    pub(super) are_truths: bool,
}

/// What tells which state a value belongs to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Keys {
    /// Its line, as in PRISM's export.
    Position,
    /// The number that Storm has given the state.
    Number,
    /// The variable or the location that holds the state's number in the file.
    Valuation,
}

impl From<Vec<f64>> for Values {
    fn from(numbers: Vec<f64>) -> Self {
        let name = "the values".into();
        Self { name, file: None, numbers, states: Vec::new(), keys: Keys::Position, are_truths: false }
    }
}

impl From<Vec<bool>> for Values {
    fn from(truths: Vec<bool>) -> Self {
        let numbers: Vec<f64> = truths.into_iter().map(f64::from).collect();
        Self { are_truths: true, ..numbers.into() }
    }
}

impl Values {
    /// Reads the JSON of Storm's `--exportresult`, or the lines of PRISM's `-exportvector`. `-` is standard input.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let name = if path.as_os_str() == "-" { "standard input".into() } else { path.display().to_string() };
        let text = jani_reduce_formats::read_text(path, &Limits::new(None)).in_file(&name)?;
        let values = Self::parse(&text).in_file(&name)?;
        Ok(Self { name, file: Some(path.to_owned()), ..values })
    }

    /// Reads the content of such a file.
    pub fn parse(text: &str) -> Result<Self> {
        let mut values = Self::from(Vec::<f64>::new());
        match text.trim_start().strip_prefix('[') {
            Some(entries) => values.read_json(entries)?,
            None => values.read_lines(text)?,
        }
        Ok(values)
    }

    fn push_number(&mut self, number: f64) -> Result<()> {
        self.push(number, false)
    }

    fn push(&mut self, number: f64, is_truth: bool) -> Result<()> {
        if !self.numbers.is_empty() && is_truth != self.are_truths {
            bail!("the values mix numbers with true and false"; EXPORT_HINT);
        }
        self.are_truths = is_truth;
        self.numbers.push(number);
        Ok(())
    }

    fn push_text(&mut self, text: &str) -> Result<()> {
        if let Ok(truth) = text.parse::<bool>() {
            return self.push(truth.into(), true);
        }
        if let Ok(number) = text.parse::<f64>() {
            return self.push_number(number);
        }
        // PRISM's exact engine writes fractions.
        match text.parse::<Rational>() {
            Ok(fraction) => self.push_number(fraction.to_f64()),
            Err(_) => bail!("expected the values, one number a line, and found `{text:.40}`"; EXPORT_HINT),
        }
    }

    fn read_lines(&mut self, text: &str) -> Result<()> {
        for (line, number) in text.lines().map(str::trim).zip(1..) {
            if !line.is_empty() && !line.starts_with('#') {
                self.push_text(line).at(|| format!("line {number}"))?;
            }
        }
        Ok(())
    }

    /// `rest` follows the opening bracket. The entries are parsed one by one, since a tree of all would be large.
    fn read_json(&mut self, mut rest: &str) -> Result<()> {
        let malformed = |why: &str| Error::input(format!("the values are not valid JSON: {why}")).hint(EXPORT_HINT);
        while rest.trim() != "]" {
            let position = self.numbers.len() + 1;
            let place = || format!("entry {position}");
            if position > 1 {
                let after_comma = rest.trim_start().strip_prefix(',');
                rest = after_comma.ok_or_else(|| malformed("expected a comma or the list's end")).at(place)?;
            }
            let mut entries = serde_json::Deserializer::from_str(rest).into_iter::<Value>();
            match entries.next() {
                Some(Ok(entry)) => self.push_entry(&entry).at(place)?,
                Some(Err(error)) if !error.is_eof() => return Err(malformed("it is malformed").at(place())),
                _ => return Err(malformed("the file is cut short").at(place())),
            }
            rest = &rest[entries.byte_offset()..];
        }
        Ok(())
    }

    fn push_entry(&mut self, entry: &Value) -> Result<()> {
        let (keys, value) = match (entry.get("s"), entry.get("v")) {
            (Some(state), Some(value)) => {
                self.states.push(state_number(state)?);
                (if state.is_object() { Keys::Valuation } else { Keys::Number }, value)
            }
            _ if entry.is_object() => bail!("the entry of the values lacks \"s\" or \"v\""; EXPORT_HINT),
            _ => (Keys::Position, entry),
        };
        if !self.numbers.is_empty() && keys != self.keys {
            bail!("the values name their states in different ways"; EXPORT_HINT);
        }
        self.keys = keys;
        match value {
            Value::Null => self.push_number(f64::INFINITY),
            Value::Bool(truth) => self.push((*truth).into(), true),
            Value::String(text) => self.push_text(text),
            _ => match value.as_f64() {
                Some(number) => self.push_number(number),
                None => bail!("expected a number among the values, and found {:.40}", value.to_string(); EXPORT_HINT),
            },
        }
    }

    /// The values by state, for the model `model_name` with so many states.
    pub(super) fn by_state(&self, state_count: usize, model_name: &str) -> Result<Vec<f64>> {
        let count = self.numbers.len();
        if count != state_count {
            let hint = if count < state_count && self.keys != Keys::Position {
                "Storm exports all states only if it is asked for filter(values, PROPERTY, true)".into()
            } else {
                format!("export the property's value in every state of {model_name}, not of the input")
            };
            bail!("the number of values is {count}, and {model_name} has {state_count} states"; hint);
        }
        if let Some(position) = self.numbers.iter().position(|number| number.is_nan()) {
            bail!("number {} of the values is NaN", position + 1; "check the property with another method");
        }
        if self.keys == Keys::Position {
            return Ok(self.numbers.clone());
        }
        let mut by_state = vec![f64::NAN; state_count];
        for (&state, &number) in self.states.iter().zip(&self.numbers) {
            match by_state.get_mut(state as usize) {
                Some(value) if value.is_nan() => *value = number,
                Some(_) => bail!("the values list the state {state} twice"; EXPORT_HINT),
                None => bail!("the values list a state {state}, which {model_name} does not have"; EXPORT_HINT),
            }
        }
        Ok(by_state)
    }
}

/// Storm names a state by its number, or by its variables. In a reduced model, one of those is the state's number.
fn state_number(state: &Value) -> Result<u64> {
    let number = match state.as_object() {
        None => Some(state),
        Some(variables) if variables.len() == 1 => variables.values().next(),
        // A JANI model's labels and rewards are listed too.
        Some(variables) => variables.get("_loc_main"),
    };
    match number.and_then(Value::as_u64) {
        Some(number) => Ok(number),
        None => bail!(
            "{:.60} is no state of a reduced model", state.to_string();
            "export the values of the reduced model, not those of the input"
        ),
    }
}
