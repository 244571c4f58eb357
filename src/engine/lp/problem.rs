//! Flow problems, and their answers.

use jani_reduce_model::Rational;

use crate::engine::common::absorption::Row;

/// A flow problem. A column takes flow out of one node, and spreads it over other nodes or over classes.
pub struct Problem {
    /// The entries of each column, by row.
    pub columns: Vec<Row>,
    /// No entry is negative.
    pub right_side: Vec<Rational>,
    /// The first rows are those of so many nodes; the others are those of the classes.
    pub nodes: usize,
}

pub enum Outcome {
    Feasible,
    /// The classes' part of a Farkas vector: weights under which what is wanted beats every flow.
    Infeasible(Vec<Rational>),
}
