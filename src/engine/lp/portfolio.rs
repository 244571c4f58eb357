//! Gives the two exact solvers turns.
//!
//! Each is far slower than the other on some problems. So they alternate on budgets that double, which costs a constant
//! factor over the better one.

use jani_reduce_model::{Exhausted, Meter, Rational};

use super::problem::{Feasibility, FlowProblem};
use super::{decomposition, simplex};

/// With fewer nodes the simplex method starts, since its tableau is small anyway.
const MIN_NODES_TO_DECOMPOSE: usize = 16;
/// With fewer nodes per class the simplex method starts, since the decomposition's own tableau has a row per class.
const MIN_NODES_PER_CLASS_TO_DECOMPOSE: usize = 4;
/// The work of the first turn on a problem of any size. Small problems end within it.
const FIRST_TURN_WORK: u64 = 10_000;
/// Further work of the first turn, per column.
const FIRST_TURN_WORK_PER_COLUMN: u64 = 200;

/// `hint` may suggest a certificate. Only the decomposition can use one, so it starts then.
pub fn solve(problem: &FlowProblem, hint: Option<&[Rational]>, meter: &Meter) -> Result<Feasibility, Exhausted> {
    let has_many_nodes = problem.node_count >= MIN_NODES_TO_DECOMPOSE
        && problem.node_count >= MIN_NODES_PER_CLASS_TO_DECOMPOSE * problem.class_count();
    let mut decomposes = hint.is_some() || has_many_nodes;
    let mut turn_work = FIRST_TURN_WORK + FIRST_TURN_WORK_PER_COLUMN * problem.columns.len() as u64;
    loop {
        let turn_meter = Meter::new(turn_work.min(meter.left()));
        let result = if decomposes {
            decomposition::solve(problem, hint, &turn_meter)
        } else {
            simplex::solve(problem, &turn_meter)
        };
        meter.charge(turn_meter.spent())?;
        if result.is_ok() {
            return result;
        }
        decomposes = !decomposes;
        turn_work = turn_work.saturating_mul(2);
    }
}
