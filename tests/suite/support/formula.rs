//! Random properties over the labels `a` and `goal` and the reward `r`, and their text.

use std::fmt;

use fastrand::Rng;
use jani_reduce::ModelType;

use super::monitors::{CO_SAFE, Monitor, PATH_FORMULAS};

#[derive(Clone, Copy, PartialEq)]
pub enum Measure {
    Steps,
    Time,
    Reward,
}

#[derive(Clone, Copy)]
pub struct Bound {
    pub measure: Measure,
    pub lower: Option<usize>,
    pub upper: Option<usize>,
}

pub enum Condition {
    True,
    Label(&'static str, bool),
    AtLeast(Box<Quantity>, f64),
}

pub enum Path {
    Until(Condition, Condition, Option<Bound>),
    Globally(Condition, Option<Bound>),
    WeakUntil(Condition, Condition),
    Release(Condition, Condition),
    Next(Condition),
}

/// The first field says whether the greatest value is meant.
pub enum Quantity {
    Probability(bool, Path),
    Cumulative(bool, usize),
    Instant(bool, usize),
    /// The greatest value among some states.
    Filter(Box<Quantity>, Condition),
    PathFormula(bool, &'static Monitor),
    /// The greatest probability of `G F "a"`.
    Recurrence,
    /// The greatest probability of `F G "a"`.
    Persistence,
    CosafeReward(bool, &'static Monitor),
    /// Of reaching the goal, among the paths that reach `a`.
    Conditional(bool),
    /// The greatest sum of the probabilities of reaching `a` and the goal, with these weights: a tangent of the Pareto curve.
    TradeOff(f64, f64),
    /// The least reward within which the goal is reached with a probability above 0.41.
    Quantile(bool),
}

fn condition(rng: &mut Rng, kind: ModelType, depth: usize) -> Condition {
    match rng.u8(..12) {
        0 if depth > 0 => {
            Condition::AtLeast(Box::new(Quantity::Probability(rng.bool(), path(rng, kind, depth - 1))), 0.41)
        }
        1 => Condition::True,
        _ => Condition::Label(["a", "goal"][rng.usize(..2)], rng.u8(..4) > 0),
    }
}

fn path(rng: &mut Rng, kind: ModelType, depth: usize) -> Path {
    let measures = if kind.is_timed() {
        [Measure::Time, Measure::Time, Measure::Steps]
    } else {
        [Measure::Reward, Measure::Reward, Measure::Steps]
    };
    let (measure, low) = (measures[rng.usize(..3)], rng.usize(..3));
    let (lower, upper) = [(None, Some(low + 1)), (Some(low), None), (Some(low), Some(low + 1))][rng.usize(..3)];
    let bound = (rng.u8(..4) > 0).then_some(Bound { measure, lower, upper });
    let [left, right] = [(); 2].map(|()| condition(rng, kind, depth));
    match rng.u8(..10) {
        0 => Path::Next(right),
        1 => Path::WeakUntil(left, right),
        2 => Path::Release(left, right),
        3 | 4 => Path::Globally(right, bound),
        5 | 6 => Path::Until(left, right, bound),
        _ => Path::Until(Condition::True, right, bound),
    }
}

impl Quantity {
    pub fn random(rng: &mut Rng, kind: ModelType) -> Self {
        let weight = |rng: &mut Rng| [-1.0, -0.3, 0.4, 1.0][rng.usize(..4)];
        match rng.u8(..20) {
            12 | 13 => Self::PathFormula(rng.bool(), &PATH_FORMULAS[rng.usize(..PATH_FORMULAS.len())]),
            14 if rng.bool() => Self::Recurrence,
            14 => Self::Persistence,
            15 => Self::CosafeReward(rng.bool(), &PATH_FORMULAS[rng.usize(..CO_SAFE)]),
            16 => Self::Conditional(rng.bool()),
            17 | 18 => Self::TradeOff(weight(rng), weight(rng)),
            19 if !kind.is_timed() => Self::Quantile(rng.bool()),
            _ => Self::basic(rng, kind),
        }
    }

    /// One with a single temporal operator at each level.
    pub fn basic(rng: &mut Rng, kind: ModelType) -> Self {
        match rng.u8(..12) {
            0 => Self::Cumulative(rng.bool(), rng.usize(1..3)),
            1 => Self::Instant(rng.bool(), rng.usize(1..3)),
            2 => Self::Filter(Box::new(Self::Probability(rng.bool(), path(rng, kind, 0))), Condition::Label("a", true)),
            _ => Self::Probability(rng.bool(), path(rng, kind, 1)),
        }
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::True => write!(out, "true"),
            Self::Label(name, holds) => write!(out, "{}\"{name}\"", if *holds { "" } else { "!" }),
            Self::AtLeast(quantity, least) => {
                write!(out, "({})", quantity.to_string().replacen("=?", &format!(">={least}"), 1))
            }
        }
    }
}

impl fmt::Display for Quantity {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let optimum = |greatest: &bool| if *greatest { "max" } else { "min" };
        let limits = |bound: &Option<Bound>| {
            bound.map_or(String::new(), |Bound { measure, lower, upper }| {
                let name = ["steps", "time", "rew{\"r\"}"][measure as usize];
                let parts = [lower.map(|it| format!("{name}>={it}")), upper.map(|it| format!("{name}<={it}"))];
                format!("^{{{}}}", parts.into_iter().flatten().collect::<Vec<_>>().join(","))
            })
        };
        match self {
            Self::Cumulative(greatest, until) => write!(out, "R{{\"r\"}}{}=? [C<={until}]", optimum(greatest)),
            Self::Instant(greatest, at) => write!(out, "R{{\"r\"}}{}=? [I={at}]", optimum(greatest)),
            Self::Filter(quantity, states) => write!(out, "filter(max, {quantity}, {states})"),
            Self::PathFormula(greatest, monitor) => write!(out, "P{}=? [{}]", optimum(greatest), monitor.formula),
            Self::Recurrence => write!(out, "Pmax=? [G F \"a\"]"),
            Self::Persistence => write!(out, "Pmax=? [FG \"a\"]"),
            Self::CosafeReward(greatest, monitor) => {
                write!(out, "R{{\"r\"}}{}=? [{}]", optimum(greatest), monitor.formula)
            }
            Self::Conditional(greatest) => write!(out, "P{}=? [F \"goal\" || F \"a\"]", optimum(greatest)),
            Self::TradeOff(first, second) => {
                let [first, second] = [first, second].map(|weight| optimum(&(*weight > 0.0)));
                write!(out, "multi(P{first}=? [F \"a\"], P{second}=? [F \"goal\"])")
            }
            Self::Quantile(greatest) => {
                write!(out, "quantile(min B, P{}>0.41 [F{{\"r\"}}<=B \"goal\"])", optimum(greatest))
            }
            Self::Probability(greatest, path) => {
                let path = match path {
                    Path::Until(left, right, bound) => format!("{left} U{} {right}", limits(bound)),
                    Path::Globally(operand, bound) => format!("G{} {operand}", limits(bound)),
                    Path::WeakUntil(left, right) => format!("{left} W {right}"),
                    Path::Release(left, right) => format!("{left} R {right}"),
                    Path::Next(operand) => format!("X {operand}"),
                };
                write!(out, "P{}=? [{path}]", optimum(greatest))
            }
        }
    }
}
