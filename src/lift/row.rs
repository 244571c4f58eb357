//! What is known of one state of the input.

use std::fmt;

use jani_reduce_explore::Participant;
use jani_reduce_model::network::Origin;
use serde_json::{Value, json};

use crate::Rational;

/// A state of the input, with its value and what the policy does there.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Row {
    /// Each variable, with its value in the state.
    pub values: Vec<(String, VariableValue)>,
    /// The property's value, with 1 and 0 for true and false. `None` if the reduced model does not tell it.
    pub value: Option<f64>,
    /// `None` if there is nothing to choose, or the step has no name.
    pub action: Option<String>,
    /// The parts of the input that make the step. Empty if there is nothing to choose.
    pub commands: Vec<Command>,
}

/// The value of a variable.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum VariableValue {
    /// Of a Boolean variable.
    Bool(bool),
    /// Of an integer variable, or the tokens in a place.
    Int(i64),
    /// Of a real variable.
    Real(Rational),
    /// The location of an automaton, by its name.
    Location(String),
}

/// Where the input has a step, or one participant's share in it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Command {
    /// A command of the PRISM language.
    #[non_exhaustive]
    Line {
        /// The name of its module.
        module: String,
        /// Its line, from 1. That of a renamed module is in the original.
        line: usize,
    },
    /// An edge in JANI.
    #[non_exhaustive]
    Edge {
        /// The name of its automaton.
        automaton: String,
        /// Its position among the automaton's edges, from 1.
        edge: usize,
    },
    /// A timed automaton lets time pass.
    #[non_exhaustive]
    Wait {
        /// The name of the automaton.
        automaton: String,
    },
    /// An immediate transition of a net.
    #[non_exhaustive]
    Transition {
        /// Its name.
        name: String,
    },
    /// A choice of an explicit model.
    #[non_exhaustive]
    Choice {
        /// The number of its state, from 0.
        state: usize,
        /// Its position among the state's choices, from 0.
        choice: usize,
    },
}

impl Command {
    pub(super) fn of(participant: Participant) -> Self {
        match participant {
            Participant::Edge(module, Origin::Line(line)) => Self::Line { module, line: line as usize },
            Participant::Edge(automaton, Origin::Position(edge)) => Self::Edge { automaton, edge: edge as usize },
            Participant::Edge(automaton, Origin::TimeProgress(_)) => Self::Wait { automaton },
            Participant::Transition(name) => Self::Transition { name },
        }
    }

    /// As the JSON table has it, for the Python package.
    #[doc(hidden)]
    pub fn to_json(&self) -> Value {
        match self {
            Self::Line { module, line } => json!({"module": module, "line": line}),
            Self::Edge { automaton, edge } => json!({"automaton": automaton, "edge": edge}),
            Self::Wait { automaton } => json!({"automaton": automaton, "waits": true}),
            Self::Transition { name } => json!({"transition": name}),
            Self::Choice { state, choice } => json!({"state": state, "choice": choice}),
        }
    }
}

impl fmt::Display for Command {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Line { module, line } => write!(out, "{module} line {line}"),
            Self::Edge { automaton, edge } => write!(out, "{automaton} edge {edge}"),
            Self::Wait { automaton } => write!(out, "{automaton} waits"),
            Self::Transition { name } => write!(out, "transition {name}"),
            Self::Choice { state, choice } => write!(out, "state {state} choice {choice}"),
        }
    }
}
