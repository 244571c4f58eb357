//! What a reduction did.

use crate::Strategy;
use serde_json::{Value, json};

use crate::{Equivalence, Rational, Size, View};

/// Something of the input that the output does not have.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Dropped {
    /// The name of the property, label, reward or action.
    pub name: String,
    /// Why it was left out.
    pub why: String,
}

/// A label or reward of the output, and what it stands for in the input.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Definition {
    /// Its name in the output.
    pub name: String,
    /// The expression over the input, in PRISM's syntax.
    pub expression: String,
}

/// The facts of a reduction. `docs/usage.md` describes them as JSON.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// What was explored of the input.
    pub input: Size,
    /// The result.
    pub output: Size,
    /// The relation that was used.
    pub equivalence: Equivalence,
    /// The view that was used.
    pub view: View,
    /// The strategy that was used; never [`Strategy::Auto`].
    pub strategy: Strategy,
    /// The states of the largest automaton that was built.
    pub peak_states: usize,
    /// What the strategy found, such as "8 interchangeable processes". The wording may change.
    pub found: Vec<String>,
    /// For a timed automaton: the time that a tick of its digital clocks takes.
    pub tick: Option<Rational>,
    /// Which property forced strong bisimulation, and why.
    pub forced_by: Option<String>,
    /// Whether the result is proven to be the normal form under the relation.
    pub minimal: bool,
    /// Whether immediate steps of a timed model can go on for ever.
    pub zeno: bool,
    /// The names of the preserved properties, and of the labels and rewards that were kept for their own sake.
    pub kept: Vec<String>,
    /// How many of `kept`, from the first, are properties.
    pub kept_properties: usize,
    /// The constants that stay open in the properties, for the checker to set.
    pub open_constants: Vec<String>,
    /// What was left out.
    pub dropped: Vec<Dropped>,
    /// The labels of the output.
    pub labels: Vec<Definition>,
    /// The rewards of the output.
    pub rewards: Vec<Definition>,
    /// The time that each phase took, in order.
    pub seconds: Vec<(&'static str, f64)>,
}

pub(crate) fn size_json(size: Size) -> Value {
    json!({"type": size.model_type.name(), "states": size.states, "choices": size.choices, "transitions": size.transitions})
}

impl Report {
    /// The report as a JSON object.
    pub fn to_json(&self) -> String {
        let definitions = |all: &[Definition]| {
            all.iter().map(|it| json!({"name": it.name, "expression": it.expression})).collect::<Value>()
        };
        let report = json!({
            "input": size_json(self.input),
            "output": size_json(self.output),
            "equivalence": self.equivalence.to_string(),
            "view": self.view.to_string(),
            "forced_by": self.forced_by,
            "strategy": self.strategy.to_string(),
            "peak_states": self.peak_states,
            "found": self.found,
            "tick": self.tick.as_ref().map(Rational::to_string),
            "minimal": self.minimal,
            "zeno": self.zeno,
            "kept": self.kept,
            "open_constants": self.open_constants,
            "dropped": self.dropped.iter().map(|it| json!({"name": it.name, "why": it.why})).collect::<Value>(),
            "labels": definitions(&self.labels),
            "rewards": definitions(&self.rewards),
            "seconds": self.seconds.iter().copied().collect::<Value>(),
        });
        format!("{report:#}\n")
    }
}
