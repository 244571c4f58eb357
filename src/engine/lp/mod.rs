//! Decides exactly whether Ax = b has a solution x ≥ 0. `docs/performance.md` says where each solver takes over.

pub(super) mod decomposed;
pub(super) mod exact;
#[cfg(feature = "highs")]
pub(super) mod guided;
mod problem;
pub(super) mod simplex;

use exact::exactly;

use super::meter::{Exhausted, Meter};

pub use problem::{Outcome, Problem};

pub fn solve(problem: &Problem, meter: &Meter) -> Result<Outcome, Exhausted> {
    #[cfg(feature = "highs")]
    if guided::pays(problem) {
        return guided::solve(problem, meter);
    }
    exactly(problem, None, meter)
}
