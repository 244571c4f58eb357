//! Lets HiGHS find an answer in floating point, and confirms it in fractions. An answer that fails is not used.

use highs::{ColProblem, HighsModelStatus, Sense};
use jani_reduce_model::Rational;
use rustc_hash::FxHashSet;

use super::exact::exactly;
use super::{Outcome, Problem};
use crate::engine::common::absorption::Row;
use crate::engine::common::meter::{Exhausted, Meter};

/// From this many nodes and classes on, this is faster than the exact solver alone.
const PAYS_FROM: (usize, usize) = (32, 8);
/// What HiGHS takes for zero. It only steers the search.
const NEGLIGIBLE: f64 = 1e-9;

pub fn pays(problem: &Problem) -> bool {
    problem.nodes >= PAYS_FROM.0 && problem.right_side.len() - problem.nodes >= PAYS_FROM.1
}

/// Minimises the sum of the artificial variables. Returns the values of the columns, the duals, and that sum.
fn approximate(problem: &Problem) -> Option<(Vec<f64>, Vec<f64>, f64)> {
    let mut relaxed = ColProblem::new();
    let rows: Vec<_> =
        problem.right_side.iter().map(|value| relaxed.add_row(value.to_f64()..=value.to_f64())).collect();
    for column in &problem.columns {
        let entries: Vec<_> = column.iter().map(|(row, value)| (rows[*row as usize], value.to_f64())).collect();
        relaxed.add_column(0.0, 0.0.., entries);
    }
    rows.iter().for_each(|&row| relaxed.add_column(1.0, 0.0.., [(row, 1.0)]));
    let mut model = relaxed.try_optimise(Sense::Minimise).ok()?;
    model.make_quiet();
    // One thread and a vertex solution keep the answer reproducible and sparse.
    model.try_set_option("threads", 1).ok()?;
    model.try_set_option("solver", "simplex").ok()?;
    let solved = model.try_solve().ok().filter(|solved| solved.status() == HighsModelStatus::Optimal)?;
    let solution = solved.get_solution();
    Some((solution.columns().to_vec(), solution.dual_rows().to_vec(), solved.objective_value()))
}

/// The problem with only the columns that carry flow, and one for each node that has none of those.
fn support(problem: &Problem, values: &[f64]) -> Problem {
    let owner = |column: &Row| {
        column.iter().find(|entry| (entry.0 as usize) < problem.nodes && entry.1.is_positive()).map(|entry| entry.0)
    };
    let mut served: FxHashSet<_> =
        problem.columns.iter().zip(values).filter(|it| *it.1 > 0.0).map(|it| owner(it.0)).collect();
    let kept =
        problem.columns.iter().zip(values).filter(|(column, value)| **value > 0.0 || served.insert(owner(column)));
    Problem {
        columns: kept.map(|it| it.0.clone()).collect(),
        right_side: problem.right_side.clone(),
        nodes: problem.nodes,
    }
}

/// If HiGHS fails, or its answer is not confirmed, the exact solver goes on alone.
pub fn solve(problem: &Problem, meter: &Meter) -> Result<Outcome, Exhausted> {
    meter.charge(20 * problem.columns.iter().map(Vec::len).sum::<usize>() as u64)?;
    let Some((values, duals, shortfall)) = approximate(problem) else { return exactly(problem, None, meter) };
    // A vertex leaves a choice at few nodes, so little is left to solve.
    if shortfall < NEGLIGIBLE && matches!(exactly(&support(problem, &values), None, meter)?, Outcome::Feasible) {
        return Ok(Outcome::Feasible);
    }
    let rounded = duals[problem.nodes..].iter().map(|dual| Rational::from((dual * 1e9) as i64));
    exactly(problem, Some(&rounded.collect::<Vec<_>>()), meter)
}
