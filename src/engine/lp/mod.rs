//! Decides exactly whether Ax = b has a solution x ≥ 0.

#[cfg(feature = "highs")]
pub(super) mod guided;
pub(super) mod simplex;

use jani_reduce_model::Rational;

use super::absorb::Row;
use super::meter::{Exhausted, Meter};

pub struct Problem {
    /// The entries of each column, by row.
    pub columns: Vec<Row>,
    /// No entry is negative.
    pub right_side: Vec<Rational>,
    /// A certificate is wanted for the rows from this one on.
    pub first_certified: usize,
}

pub enum Outcome {
    Feasible,
    /// The wanted part of a Farkas vector y: yA ≤ 0 and yb > 0.
    Infeasible(Vec<Rational>),
}

pub fn solve(problem: &Problem, meter: &Meter) -> Result<Outcome, Exhausted> {
    #[cfg(feature = "highs")]
    if problem.right_side.len() >= guided::PAYS_FROM_ROWS
        && let Some(outcome) = guided::solve(problem, meter)?
    {
        return Ok(outcome);
    }
    simplex::solve(problem, meter)
}
