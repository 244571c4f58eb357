//! Linear programmes: decides exactly whether a flow problem Ax = b has a solution x ≥ 0.
//!
//! The `simplex` method and the `decomposition` work in fractions, and the `portfolio` gives them turns. With the
//! feature `highs`, floating point guides them on large problems. `docs/performance.md` has the times of each.

pub(super) mod decomposition;
#[cfg(feature = "highs")]
pub(super) mod guided;
pub(super) mod portfolio;
mod problem;
pub(super) mod simplex;

use jani_reduce_model::{Exhausted, Meter};

pub use problem::{Feasibility, FlowProblem};

pub fn solve(problem: &FlowProblem, meter: &Meter) -> Result<Feasibility, Exhausted> {
    #[cfg(feature = "highs")]
    if guided::pays(problem) {
        return guided::solve(problem, meter);
    }
    portfolio::solve(problem, None, meter)
}
