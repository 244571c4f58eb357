//! Decides exactly whether Ax = b has a solution x ≥ 0. `docs/performance.md` says where each solver takes over.

pub(super) mod decomposed;
#[cfg(feature = "highs")]
pub(super) mod guided;
pub(super) mod simplex;

use jani_reduce_model::Rational;

use super::absorb::Row;
use super::meter::{Exhausted, Meter};

/// From this many nodes on, the tableau of the whole problem is the slower way.
const DECOMPOSE_FROM: usize = 16;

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

pub fn solve(problem: &Problem, meter: &Meter) -> Result<Outcome, Exhausted> {
    #[cfg(feature = "highs")]
    if guided::pays(problem) {
        return guided::solve(problem, meter);
    }
    if problem.nodes < DECOMPOSE_FROM {
        simplex::solve(problem, meter)
    } else {
        decomposed::solve(problem, None, meter)
    }
}
