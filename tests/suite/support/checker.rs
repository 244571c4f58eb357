//! A model checker for random properties, which iterates values in floating point.
//!
//! Time is counted in the ticks of a clock that is faster than every state, which both a model and its reduction have.

use jani_reduce::Model;

use super::formula::{Bound, Condition, Measure, Path, Quantity};
use super::monitors::{BOTH_SEEN, MEMORIES, Monitor, SEEN_A, SEEN_GOAL, SIGHTINGS};

const TICKS: usize = 4;

/// A value that still moves after so many sweeps grows without end.
const MOST_SWEEPS: usize = 5000;
const PRECISION: f64 = 1e-10;

/// Raises each value by `update` until none moves. Those that never come to rest become infinite.
fn settle(values: &mut [f64], update: impl Fn(&[f64], usize) -> f64) {
    let mut moving = Vec::new();
    for _ in 0..MOST_SWEEPS {
        moving.clear();
        for at in 0..values.len() {
            let new = update(values, at);
            if new > values[at] + PRECISION {
                moving.push(at);
            }
            values[at] = new;
        }
        if moving.is_empty() {
            return;
        }
    }
    moving.into_iter().for_each(|at| values[at] = f64::INFINITY);
}

fn best(greatest: bool, options: impl Iterator<Item = f64>) -> f64 {
    options.reduce(if greatest { f64::max } else { f64::min }).unwrap()
}

/// The greatest set within `allowed` that a scheduler can stay in for ever.
fn can_stay(moves: &[Vec<Move>], mut allowed: Vec<bool>) -> Vec<bool> {
    for state in (0..moves.len()).flat_map(|_| 0..moves.len()) {
        allowed[state] &= moves[state].iter().any(|it| it.stays_in(&allowed));
    }
    allowed
}

/// The greatest mean payoff, where a run may stop in the states that have one, and gets `least` if it never does.
fn stopping(moves: &[Vec<Move>], payoffs: &[Option<f64>], least: f64) -> Vec<f64> {
    let mut values = vec![least; moves.len()];
    settle(&mut values, |values, at| best(true, moves[at].iter().map(|it| it.mean(values)).chain(payoffs[at])));
    values
}

/// A choice: how much of the measure it uses up, what it earns, and where it leads.
struct Move {
    cost: usize,
    earned: f64,
    branches: Vec<(usize, f64)>,
}

impl Move {
    fn mean(&self, values: &[f64]) -> f64 {
        self.branches.iter().map(|&(target, probability)| probability * values[target]).sum()
    }

    fn stays_in(&self, set: &[bool]) -> bool {
        self.branches.iter().all(|branch| set[branch.0])
    }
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
                branches.retain(|branch| branch.1 > PRECISION);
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
        for used in (0..=most).rev() {
            let mut current = values[used].clone();
            settle(&mut current, |current, state| {
                let worth = |it: &Move| {
                    let next = (used + it.cost).min(most);
                    it.mean(if next == used { current } else { &values[next] }) + if earns { it.earned } else { 0.0 }
                };
                rule(state, used).unwrap_or_else(|| best(greatest, moves[state].iter().map(worth)))
            });
            values[used] = current;
        }
        values.swap_remove(0)
    }

    pub fn labelled(&self, name: &str) -> Vec<bool> {
        self.states().map(|state| self.0.labels(state).contains(&name)).collect()
    }

    fn all_moves(&self, measure: Measure) -> Vec<Vec<Move>> {
        self.states().map(|state| self.moves(state, measure)).collect()
    }

    /// The moves of the product with a monitor, and where each state of the model starts in it.
    fn product(&self, monitor: &Monitor) -> (Vec<Vec<Move>>, Vec<usize>) {
        let (a, goal) = (self.labelled("a"), self.labelled("goal"));
        let enter = |memory, state: usize| state * MEMORIES + (monitor.step)(memory, a[state], goal[state]);
        let counts_jumps = monitor.formula.contains('X');
        let mut product = Vec::new();
        for (state, memory) in self.states().flat_map(|state| (0..MEMORIES).map(move |memory| (state, memory))) {
            let mut moves = self.moves(state, if counts_jumps { Measure::Steps } else { Measure::Time });
            moves.iter_mut().flat_map(|it| &mut it.branches).for_each(|branch| branch.0 = enter(memory, branch.0));
            product.push(moves);
        }
        (product, self.states().map(|state| enter(0, state)).collect())
    }

    /// The greatest mean of a payoff that a path's memory settles on.
    fn in_the_end(&self, monitor: &Monitor, payoff: impl Fn(usize) -> f64) -> Vec<f64> {
        let (moves, starts) = self.product(monitor);
        let mut payoffs = vec![None; moves.len()];
        for value in (0..MEMORIES).map(&payoff) {
            let alike = (0..moves.len()).map(|at| payoff(at % MEMORIES) == value).collect();
            for (at, _) in can_stay(&moves, alike).into_iter().enumerate().filter(|entry| entry.1) {
                payoffs[at] = Some(value);
            }
        }
        let values = stopping(&moves, &payoffs, best(false, (0..MEMORIES).map(&payoff)));
        starts.into_iter().map(|start| values[start]).collect()
    }

    /// The greatest probability of reaching a set.
    fn reach(moves: &[Vec<Move>], set: &[bool]) -> Vec<f64> {
        stopping(moves, &set.iter().map(|&inside| inside.then_some(1.0)).collect::<Vec<_>>(), 0.0)
    }

    fn recurrence(&self) -> Vec<f64> {
        let (moves, a) = (self.all_moves(Measure::Steps), self.labelled("a"));
        let mut winning = vec![true; a.len()];
        for _ in self.states() {
            let mut returns = vec![false; a.len()];
            for state in self.states().flat_map(|_| self.states()) {
                let advances = |it: &Move| a[state] || it.branches.iter().any(|branch| returns[branch.0]);
                returns[state] = moves[state].iter().any(|it| it.stays_in(&winning) && advances(it));
            }
            winning = returns;
        }
        Self::reach(&moves, &winning)
    }

    /// What is earned until the monitor accepts, on all paths together.
    fn earned_until(&self, greatest: bool, monitor: &Monitor) -> Vec<f64> {
        let (moves, starts) = self.product(monitor);
        let mut values = vec![0.0; moves.len()];
        settle(&mut values, |values, at| match (monitor.accepts)(at % MEMORIES) {
            true => 0.0,
            false => best(greatest, moves[at].iter().map(|it| it.earned + it.mean(values))),
        });
        starts.into_iter().map(|start| values[start]).collect()
    }

    /// The ratio is above a guess exactly if the joint probability can exceed that share of the condition's.
    fn conditional(&self, greatest: bool, state: usize) -> f64 {
        let sign = if greatest { 1.0 } else { -1.0 };
        let (mut low, mut high) = (0.0, 1.0);
        for _ in 0..16 {
            let guess = (low + high) / 2.0;
            let surplus = |seen| sign * (f64::from(seen == BOTH_SEEN) - guess * f64::from(seen & SEEN_A != 0));
            let can_be_beaten = self.in_the_end(&SIGHTINGS, surplus)[state] > 1e-9;
            if can_be_beaten == greatest { low = guess } else { high = guess }
        }
        low
    }

    pub fn until(&self, greatest: bool, left: &[bool], right: &[bool], bound: Option<Bound>) -> Vec<f64> {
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
                self.labelled(name).into_iter().map(|is_labelled| is_labelled == *holds).collect()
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
            Quantity::PathFormula(true, monitor) => self.in_the_end(monitor, |it| f64::from((monitor.accepts)(it))),
            Quantity::PathFormula(false, monitor) => {
                let against = self.in_the_end(monitor, |memory| f64::from(!(monitor.accepts)(memory)));
                against.into_iter().map(|value| 1.0 - value).collect()
            }
            Quantity::Recurrence => self.recurrence(),
            Quantity::Persistence => {
                let moves = self.all_moves(Measure::Steps);
                Self::reach(&moves, &can_stay(&moves, self.labelled("a")))
            }
            Quantity::CosafeReward(greatest, monitor) => self.earned_until(*greatest, monitor),
            Quantity::Conditional(greatest) => vec![self.conditional(*greatest, self.0.initial_states()[0]); all.len()],
            Quantity::TradeOff(first, second) => self.in_the_end(&SIGHTINGS, |seen| {
                first * f64::from(seen & SEEN_A != 0) + second * f64::from(seen & SEEN_GOAL != 0)
            }),
            Quantity::Quantile(greatest) => {
                let within = |upper| {
                    let bound = Bound { measure: Measure::Reward, lower: None, upper: Some(upper) };
                    self.until(*greatest, &all, &self.labelled("goal"), Some(bound))
                };
                let curve: Vec<Vec<f64>> = (0..6).map(within).collect();
                self.states()
                    .map(|state| curve.iter().take_while(|values| values[state] <= 0.41).count() as f64)
                    .collect()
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
