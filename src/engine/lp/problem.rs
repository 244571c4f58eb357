//! Flow problems, and their answers.

use jani_reduce_model::Rational;

use crate::engine::common::sparse::SparseVector;

/// A flow problem. A column takes flow out of one node, and spreads it over other nodes or over classes.
pub struct FlowProblem {
    /// The entries of each column, by row, in any order.
    pub columns: Vec<SparseVector>,
    /// By row: what starts at the node, or what the class must get. No entry is negative.
    pub right_side: Vec<Rational>,
    /// The first rows are those of so many nodes; the others are those of the classes.
    pub node_count: usize,
}

impl FlowProblem {
    pub fn class_count(&self) -> usize {
        self.right_side.len() - self.node_count
    }

    /// The node that a column takes flow out of, and how much it takes.
    pub fn outflow<'a>(&self, column: &'a SparseVector) -> &'a (u32, Rational) {
        let is_outflow = |(row, value): &&(u32, Rational)| (*row as usize) < self.node_count && value.is_positive();
        column.iter().find(is_outflow).expect("a column leaves a node")
    }
}

pub enum Feasibility {
    Feasible,
    /// The *certificate*, which is the classes' part of a Farkas vector: weights under which what is wanted beats every
    /// flow.
    Infeasible(Vec<Rational>),
}
