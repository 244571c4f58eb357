//! The exit rates and probabilities of a timed model as doubles, without the long fractions that lie on the way.

use jani_reduce_model::{Branch, Model, Num, Result, StateId, bail, gcd_word};
use rayon::prelude::*;

use crate::explicit::NumberWriter;

/// Doubles hold the integers up to this exactly.
const EXACT: u64 = 1 << 53;

/// A number as a double, and as a fraction if that is short.
#[derive(Clone, Copy)]
struct Weight {
    double: f64,
    fraction: Option<(u64, u64)>,
}

/// By state its exit rate, and by branch its probability.
pub struct Race {
    pub exit_rates: Vec<f64>,
    pub probabilities: Vec<f64>,
}

/// Writes the rates as multiples of one over their common denominator, and returns that and the sum; `None` unless
/// doubles hold all of these exactly.
fn whole_rates(row: &[Branch], weights: &[Option<Weight>], rates: &mut [f64]) -> Option<(f64, f64)> {
    let fraction = |branch: &Branch| weights[branch.weight.0 as usize]?.fraction;
    let common = row.iter().try_fold(1u64, |common, branch| match fraction(branch)?.1 {
        own if own == common || own == 1 => Some(common),
        own => (common / gcd_word(common, own)).checked_mul(own).filter(|&common| common < EXACT),
    })?;
    let mut sum = 0u64;
    for (branch, rate) in row.iter().zip(rates) {
        let (numerator, denominator) = fraction(branch)?;
        let whole = numerator.checked_mul(if denominator == common { 1 } else { common / denominator })?;
        (*rate, sum) = (whole as f64, sum.checked_add(whole).filter(|&sum| sum < EXACT)?);
    }
    Some((common as f64, sum as f64))
}

/// Each result is the nearest double where the fractions are short. Where they are not, no reader could recover them.
pub fn race(model: &Model, numbers: &NumberWriter) -> Result<Race> {
    const SLICE: usize = 1 << 14;
    let graph = &model.graph;
    let weights = Num::tabulate(graph.all_branches().iter().map(|branch| branch.weight), |id| {
        let fraction =
            model.numbers[id].to_words().map(|(numerator, denominator)| (numerator as u64, denominator as u64));
        numbers.double(id).map(|double| Some(Weight { double, fraction }))
    })?;
    let mut race = Race { exit_rates: vec![0.0; graph.state_count()], probabilities: vec![0.0; graph.branch_count()] };
    let (mut rest, mut slices) = (&mut race.probabilities[..], Vec::new());
    for (exit_rates, first) in race.exit_rates.chunks_mut(SLICE).zip((0..).step_by(SLICE)) {
        let length = (first..first + exit_rates.len()).map(|state| graph.successors(StateId::at(state)).len()).sum();
        let own;
        (own, rest) = rest.split_at_mut(length);
        slices.push((first, exit_rates, own));
    }
    let is_sound = |(first, exit_rates, mut rest): (usize, &mut [f64], &mut [f64])| {
        (first..).map(StateId::at).zip(exit_rates).all(|(state, exit_rate)| {
            let (all, timed) =
                (graph.successors(state), model.rate_choice(state).map_or(&[][..], |choice| graph.branches(choice)));
            let own;
            (own, rest) = std::mem::take(&mut rest).split_at_mut(all.len());
            let whole = whole_rates(timed, &weights, own);
            let plain = all.iter().zip(&mut *own).skip(if whole.is_some() { timed.len() } else { 0 });
            plain.for_each(|(branch, value)| {
                *value = weights[branch.weight.0 as usize].map_or(0.0, |weight| weight.double)
            });
            let (common, sum) = whole.unwrap_or_else(|| (1.0, own[..timed.len()].iter().sum()));
            *exit_rate = sum / common;
            own[..timed.len()].iter_mut().all(|value| (*value /= sum, *value > 0.0).1)
        })
    };
    if !slices.into_par_iter().all(is_sound) {
        bail!("a number of the result lies outside the range of doubles"; "write .drn or .jani, and check it in Storm's exact mode");
    }
    Ok(race)
}
