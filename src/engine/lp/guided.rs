//! Lets HiGHS find an answer in floating point, and confirms it in fractions. An answer that fails is not used.

use highs::{ColProblem, HighsModelStatus, Sense};
use jani_reduce_model::{Exhausted, Meter, Rational};

use super::portfolio;
use super::problem::{Feasibility, FlowProblem};

/// With fewer nodes, starting HiGHS takes longer than the exact solvers alone.
const MIN_NODES: usize = 32;
/// With fewer classes, the decomposition alone is faster.
const MIN_CLASSES: usize = 8;
/// A shortfall below this is taken for zero. It only steers the search.
const NEGLIGIBLE_SHORTFALL: f64 = 1e-9;
/// The duals are multiplied by this and cut to integers, which keeps nine digits and fits machine words.
const DUAL_SCALE: f64 = 1e9;
/// The work that a run of HiGHS is charged, per entry of the matrix.
const WORK_PER_ENTRY: u64 = 20;

/// Whether [`solve`] is likely to be faster than the exact solvers alone.
pub fn pays(problem: &FlowProblem) -> bool {
    problem.node_count >= MIN_NODES && problem.class_count() >= MIN_CLASSES
}

/// If HiGHS fails, or its answer is not confirmed, the exact solvers go on alone.
pub fn solve(problem: &FlowProblem, meter: &Meter) -> Result<Feasibility, Exhausted> {
    let entry_count: usize = problem.columns.iter().map(Vec::len).sum();
    meter.charge(WORK_PER_ENTRY * entry_count as u64)?;
    let Some(approximation) = approximate(problem) else { return portfolio::solve(problem, None, meter) };
    if approximation.shortfall < NEGLIGIBLE_SHORTFALL {
        // A vertex leaves a choice at few nodes, so little is left to solve.
        let restricted = restrict_to_support(problem, &approximation.flows);
        if let Feasibility::Feasible = portfolio::solve(&restricted, None, meter)? {
            return Ok(Feasibility::Feasible);
        }
    }
    let class_duals = &approximation.duals[problem.node_count..];
    let hint: Vec<Rational> = class_duals.iter().map(|dual| Rational::from((dual * DUAL_SCALE) as i64)).collect();
    portfolio::solve(problem, Some(&hint), meter)
}

/// An optimum of the first phase of the simplex method, in floating point.
struct Approximation {
    /// By column.
    flows: Vec<f64>,
    /// By row.
    duals: Vec<f64>,
    /// The sum of the artificial variables.
    shortfall: f64,
}

fn approximate(problem: &FlowProblem) -> Option<Approximation> {
    let mut relaxed = ColProblem::new();
    let mut rows = Vec::new();
    for value in &problem.right_side {
        rows.push(relaxed.add_row(value.to_f64()..=value.to_f64()));
    }
    for column in &problem.columns {
        let entries: Vec<_> = column.iter().map(|(row, value)| (rows[*row as usize], value.to_f64())).collect();
        relaxed.add_column(0.0, 0.0.., entries);
    }
    // Only the artificial variables have a cost.
    for &row in &rows {
        relaxed.add_column(1.0, 0.0.., [(row, 1.0)]);
    }
    let mut model = relaxed.try_optimise(Sense::Minimise).ok()?;
    model.make_quiet();
    // One thread and a vertex solution keep the answer reproducible and sparse.
    model.try_set_option("threads", 1).ok()?;
    model.try_set_option("solver", "simplex").ok()?;
    let solved = model.try_solve().ok()?;
    if solved.status() != HighsModelStatus::Optimal {
        return None;
    }
    let solution = solved.get_solution();
    Some(Approximation {
        flows: solution.columns().to_vec(),
        duals: solution.dual_rows().to_vec(),
        shortfall: solved.objective_value(),
    })
}

/// The problem with only the columns that carry flow, and the first column of each node that has none of those.
fn restrict_to_support(problem: &FlowProblem, flows: &[f64]) -> FlowProblem {
    let mut has_column = vec![false; problem.node_count];
    for (column, &flow) in problem.columns.iter().zip(flows) {
        if flow > 0.0 {
            let (node, _) = problem.outflow(column);
            has_column[*node as usize] = true;
        }
    }
    let mut columns = Vec::new();
    for (column, &flow) in problem.columns.iter().zip(flows) {
        let (node, _) = problem.outflow(column);
        if flow > 0.0 || !has_column[*node as usize] {
            has_column[*node as usize] = true;
            columns.push(column.clone());
        }
    }
    FlowProblem { columns, right_side: problem.right_side.clone(), node_count: problem.node_count }
}
