//! Lets HiGHS find an answer in floating point, and confirms it in fractions. An answer that fails is not used.

use highs::{ColProblem, HighsModelStatus, Sense};
use jani_reduce_model::{Rational, parse_rounded};

use super::{Outcome, Problem, simplex};
use crate::engine::meter::{Exhausted, Meter};

/// The size from which this is faster than the exact simplex alone; see `docs/performance.md`.
pub const PAYS_FROM_ROWS: usize = 200;
/// What HiGHS takes for zero. It only steers the search.
const NEGLIGIBLE: f64 = 1e-9;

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

fn weigh(vector: &[Rational], column: &[(u32, Rational)]) -> Rational {
    Rational::dot(column.iter().map(|(row, value)| (&vector[*row as usize], value)))
}

fn refutes(problem: &Problem, vector: &[Rational]) -> bool {
    Rational::dot(vector.iter().zip(&problem.right_side)).is_positive()
        && problem.columns.iter().all(|column| !weigh(vector, column).is_positive())
}

/// `None` if HiGHS fails, or its answer cannot be confirmed.
pub fn solve(problem: &Problem, meter: &Meter) -> Result<Option<Outcome>, Exhausted> {
    meter.charge(20 * problem.columns.iter().map(Vec::len).sum::<usize>() as u64)?;
    let Some((values, duals, shortfall)) = approximate(problem) else { return Ok(None) };
    let certificate = |vector: Vec<Rational>| {
        refutes(problem, &vector).then(|| Outcome::Infeasible(vector[problem.first_certified..].to_vec()))
    };
    if shortfall > NEGLIGIBLE {
        let rounded = |dual: &f64| parse_rounded(&format!("{:.11}", dual)).ok();
        if let Some(outcome) = duals.iter().map(rounded).collect::<Option<_>>().and_then(certificate) {
            return Ok(Some(outcome));
        }
    }
    // The exact simplex on the columns of HiGHS's basis has little more to do than to solve one linear system.
    let tight = |column: &[(u32, Rational)]| {
        column.iter().map(|(row, value)| duals[*row as usize] * value.to_f64()).sum::<f64>() > -NEGLIGIBLE
    };
    let basic = problem
        .columns
        .iter()
        .zip(values)
        .filter(|(column, value)| *value > 0.0 || shortfall > NEGLIGIBLE && tight(column));
    let first_certified = if shortfall > NEGLIGIBLE { 0 } else { problem.right_side.len() };
    let restricted = Problem {
        columns: basic.map(|it| it.0.clone()).collect(),
        right_side: problem.right_side.clone(),
        first_certified,
    };
    Ok(match simplex::solve(&restricted, meter)? {
        Outcome::Feasible => Some(Outcome::Feasible),
        Outcome::Infeasible(vector) => Some(vector).filter(|_| first_certified == 0).and_then(certificate),
    })
}
