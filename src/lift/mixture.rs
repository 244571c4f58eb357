//! The value of a distribution over states. NaN stands for a value that is not known.

use jani_reduce_model::{Branch, Numbers};

use super::question::Mixing;

pub fn mix(distribution: &[Branch], numbers: &Numbers, values: &[f64], mixing: Mixing) -> f64 {
    let [first, others @ ..] = distribution else { return f64::NAN };
    let value = values[first.target];
    // A mean of equal values must be that value, also in floating point, since a 1 means "almost surely".
    let all_agree = others.iter().all(|branch| values[branch.target] == value);
    if others.is_empty() || all_agree && mixing != Mixing::Unknown {
        return value;
    }
    if mixing != Mixing::Mean {
        return f64::NAN;
    }
    let share = |branch: &Branch| numbers[branch.weight].to_f64().max(f64::MIN_POSITIVE) * values[branch.target];
    distribution.iter().map(share).sum()
}
