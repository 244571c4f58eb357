//! Decides exactly whether Ax = b has a solution x ≥ 0. `docs/performance.md` says where each solver takes over.

pub(in crate::engine) mod decomposed;
pub(in crate::engine) mod exact;
#[cfg(feature = "highs")]
pub(in crate::engine) mod guided;
mod problem;
pub(in crate::engine) mod simplex;

use exact::exactly;

use crate::engine::common::meter::{Exhausted, Meter};

pub use problem::{Outcome, Problem};

pub fn solve(problem: &Problem, meter: &Meter) -> Result<Outcome, Exhausted> {
    #[cfg(feature = "highs")]
    if guided::pays(problem) {
        return guided::solve(problem, meter);
    }
    exactly(problem, None, meter)
}
