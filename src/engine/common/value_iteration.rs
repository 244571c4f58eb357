//! Suggests a good policy, by Gauss-Seidel value iteration from zero in floating point.
//!
//! The policy only saves iterations in fractions; no verdict depends on it. Each iteration takes linear time.

use jani_reduce_model::{Lists, Meter};

use super::sparse::SparseVector;

/// The most iterations. Where values converge more slowly, exact policy iteration does the rest.
const MAX_ITERATIONS: usize = 200;
/// A relative gain below this may be a rounding error, and does not change the policy.
const MIN_GAIN: f64 = 1e-13;
/// The iteration ends once no value has a relative gain above this.
const CONVERGED_GAIN: f64 = 1e-9;
/// This many terms in floating point are one unit of work.
const TERMS_PER_UNIT: u64 = 16;

/// For each unknown, the position among its `alternatives` of the equation that seems to maximise it.
///
/// The columns past the unknowns have the values of `terminals`, none of which is negative.
pub fn suggest_policy(
    alternatives: &[Vec<SparseVector>],
    terminals: impl Iterator<Item = f64>,
    meter: &Meter,
) -> Vec<usize> {
    let rounded: Lists<(u32, f64)> = alternatives
        .iter()
        .flatten()
        .map(|equation| equation.iter().map(|(column, weight)| (*column, weight.to_f64())))
        .collect();
    let mut policy = vec![0; alternatives.len()];
    let mut values = vec![0.0; alternatives.len()];
    values.extend(terminals);
    for _ in 0..MAX_ITERATIONS {
        meter.count(rounded.items().len() as u64 / TERMS_PER_UNIT);
        let mut equations = rounded.iter();
        let mut has_converged = true;
        for (unknown, own) in alternatives.iter().enumerate() {
            for (alternative, equation) in equations.by_ref().take(own.len()).enumerate() {
                let value: f64 = equation.iter().map(|(column, weight)| weight * values[*column as usize]).sum();
                if value > values[unknown] * (1.0 + MIN_GAIN) {
                    if value > values[unknown] * (1.0 + CONVERGED_GAIN) {
                        has_converged = false;
                    }
                    values[unknown] = value;
                    policy[unknown] = alternative;
                }
            }
        }
        if has_converged {
            break;
        }
    }
    policy
}
