//! Random properties, and a model checker for them that iterates values in floating point.
//!
//! Time is counted in the ticks of a clock that is faster than every state, which both a model and its reduction have.

use std::fmt;

use fastrand::Rng;
use jani_reduce::{Model, ModelType};

const TICKS: usize = 4;
const SWEEPS: usize = 400;

#[derive(Clone, Copy, PartialEq)]
pub enum Measure {
    Steps,
    Time,
    Reward,
}

#[derive(Clone, Copy)]
pub struct Bound {
    measure: Measure,
    lower: Option<usize>,
    upper: Option<usize>,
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

/// A choice: how much of the measure it uses up, what it earns, and where it leads.
struct Move {
    cost: usize,
    earned: f64,
    branches: Vec<(usize, f64)>,
}

pub struct Checker<'a>(pub &'a Model);

impl Checker<'_> {
    fn states(&self) -> std::ops::Range<usize> {
        0..self.0.size().states
    }

    fn in_state(&self, state: usize) -> f64 {
        self.0.state_rewards(state).first().map_or(0.0, |value| value.to_f64())
    }

    fn moves(&self, state: usize, measure: Measure) -> Vec<Move> {
        let (mut choices, timed) = (self.0.choices(state), self.0.size().model_type.is_timed());
        let waits = timed && choices.iter().all(|choice| choice.timed);
        choices.retain(|choice| choice.timed == waits);
        let plain = |choice: &jani_reduce::Choice| {
            (
                choice.rewards.first().map_or(0.0, |it| it.to_f64()),
                choice.branches.iter().map(|(target, weight)| (*target, weight.to_f64())).collect(),
            )
        };
        let mut moves: Vec<(f64, Vec<(usize, f64)>)> = choices.iter().map(plain).collect();
        moves.extend(moves.is_empty().then(|| (0.0, vec![(state, 1.0)])));
        moves
            .into_iter()
            .map(|(mut earned, mut branches)| {
                let (total, ticks): (f64, _) =
                    (branches.iter().map(|branch| branch.1).sum(), waits && measure == Measure::Time);
                let divisor = if ticks { TICKS as f64 } else { total };
                branches.push((state, divisor - total));
                branches.iter_mut().for_each(|branch| branch.1 /= divisor);
                earned = if ticks {
                    (earned * total + self.in_state(state)) / divisor
                } else if timed {
                    earned
                } else {
                    earned + self.in_state(state)
                };
                Move { cost: [1, usize::from(ticks), earned.round() as usize][measure as usize], earned, branches }
            })
            .collect()
    }

    /// The least solution, by state, of a problem over the states and the amount of the measure so far, up to `most`.
    fn iterate(
        &self,
        greatest: bool,
        measure: Measure,
        most: usize,
        rule: impl Fn(usize, usize) -> Option<f64>,
        earns: bool,
    ) -> Vec<f64> {
        let moves: Vec<Vec<Move>> = self.states().map(|state| self.moves(state, measure)).collect();
        let mut values = vec![vec![0.0; moves.len()]; most + 1];
        for (used, _, state) in (0..=most)
            .rev()
            .flat_map(|used| (0..SWEEPS).flat_map(move |sweep| self.states().map(move |state| (used, sweep, state))))
        {
            let worth = |it: &Move| {
                it.branches.iter().map(|&(target, p)| p * values[(used + it.cost).min(most)][target]).sum::<f64>()
                    + if earns { it.earned } else { 0.0 }
            };
            let best = moves[state].iter().map(worth).reduce(if greatest { f64::max } else { f64::min });
            values[used][state] = rule(state, used).or(best).unwrap();
        }
        values.swap_remove(0)
    }

    fn until(&self, greatest: bool, left: &[bool], right: &[bool], bound: Option<Bound>) -> Vec<f64> {
        let Bound { measure, lower, upper } =
            bound.unwrap_or(Bound { measure: Measure::Steps, lower: None, upper: None });
        let unit = if measure == Measure::Time { TICKS } else { 1 };
        let (lower, upper) = (lower.unwrap_or(0) * unit, upper.map(|upper| upper * unit));
        let rule = |state: usize, used: usize| match () {
            () if upper.is_some_and(|upper| used > upper) => Some(0.0),
            () if right[state] && used >= lower => Some(1.0),
            () => (!left[state]).then_some(0.0),
        };
        self.iterate(greatest, measure, upper.map_or(lower, |upper| upper + 1), rule, false)
    }

    fn holds(&self, condition: &Condition) -> Vec<bool> {
        match condition {
            Condition::True => self.states().map(|_| true).collect(),
            Condition::Label(name, holds) => {
                self.states().map(|state| self.0.labels(state).contains(name) == *holds).collect()
            }
            Condition::AtLeast(quantity, least) => {
                self.values(quantity).into_iter().map(|value| value >= *least).collect()
            }
        }
    }

    pub fn values(&self, quantity: &Quantity) -> Vec<f64> {
        let (clock, unit) =
            if self.0.size().model_type.is_timed() { (Measure::Time, TICKS) } else { (Measure::Steps, 1) };
        let (all, fails) = (self.holds(&Condition::True), |condition| {
            self.holds(condition).into_iter().map(|holds| !holds).collect::<Vec<_>>()
        });
        match quantity {
            Quantity::Cumulative(greatest, until) => {
                self.iterate(*greatest, clock, until * unit, |_, used| (used == until * unit).then_some(0.0), true)
            }
            Quantity::Instant(greatest, at) => {
                let rule = |state, used| {
                    (used == at * unit && self.moves(state, clock)[0].cost > 0).then(|| self.in_state(state))
                };
                self.iterate(*greatest, clock, at * unit, rule, false)
            }
            Quantity::Filter(inner, states) => {
                let (holds, reached) = (self.holds(states), self.states());
                let values = self.values(inner);
                vec![reached.filter(|&state| holds[state]).map(|state| values[state]).fold(0.0, f64::max); values.len()]
            }
            Quantity::Probability(greatest, path) => {
                let never = |left: &[bool], right: &[bool], bound| {
                    self.until(!greatest, left, right, bound).into_iter().map(|value| 1.0 - value).collect()
                };
                match path {
                    Path::Until(left, right, bound) => {
                        self.until(*greatest, &self.holds(left), &self.holds(right), *bound)
                    }
                    Path::Next(operand) => self.until(
                        *greatest,
                        &all,
                        &self.holds(operand),
                        Some(Bound { measure: Measure::Steps, lower: Some(1), upper: Some(1) }),
                    ),
                    Path::Globally(operand, bound) => never(&all, &fails(operand), *bound),
                    Path::Release(left, right) => never(&fails(left), &fails(right), None),
                    Path::WeakUntil(left, right) => never(
                        &fails(right),
                        &fails(left).iter().zip(fails(right)).map(|(a, b)| *a && b).collect::<Vec<_>>(),
                        None,
                    ),
                }
            }
        }
    }
}
