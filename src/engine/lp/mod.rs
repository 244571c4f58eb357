//! Decides exactly whether Ax = b has a solution x ≥ 0. `docs/performance.md` says where each solver takes over.

pub(super) mod decomposed;
#[cfg(feature = "highs")]
pub(super) mod guided;
pub(super) mod simplex;

use jani_reduce_model::Rational;

use super::absorb::Row;
use super::meter::{Exhausted, Meter};

/// With at least this many nodes, and this many per class, decomposition is likely to be the faster way.
const DECOMPOSE_FROM: (usize, usize) = (16, 4);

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
    exactly(problem, None, meter)
}

/// Each of the two exact solvers is far slower than the other on some problems. So they take turns on growing
/// allowances, which costs a constant factor over the better one. `weights` may suggest a certificate.
pub(super) fn exactly(problem: &Problem, weights: Option<&[Rational]>, meter: &Meter) -> Result<Outcome, Exhausted> {
    let classes = problem.right_side.len() - problem.nodes;
    let mut decompose = weights.is_some() || problem.nodes >= DECOMPOSE_FROM.0.max(DECOMPOSE_FROM.1 * classes);
    let mut allowance = 10_000 + 200 * problem.columns.len() as u64;
    loop {
        let trial = Meter::new(allowance.min(meter.left()));
        let outcome = match decompose {
            true => decomposed::solve(problem, weights.map(<[Rational]>::to_vec), &trial),
            false => simplex::solve(problem, &trial),
        };
        meter.charge(trial.spent())?;
        if outcome.is_ok() {
            return outcome;
        }
        (decompose, allowance) = (!decompose, allowance.saturating_mul(2));
    }
}
