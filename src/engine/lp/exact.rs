//! Combines the two exact solvers.

use jani_reduce_model::Rational;

use super::problem::{Outcome, Problem};
use super::{decomposed, simplex};
use crate::engine::common::meter::{Exhausted, Meter};

/// With at least this many nodes, and this many per class, decomposition is likely to be the faster way.
const DECOMPOSE_FROM: (usize, usize) = (16, 4);
/// Each of the two exact solvers is far slower than the other on some problems. So they take turns on growing
/// allowances, which costs a constant factor over the better one. `weights` may suggest a certificate.
pub fn exactly(problem: &Problem, weights: Option<&[Rational]>, meter: &Meter) -> Result<Outcome, Exhausted> {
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
