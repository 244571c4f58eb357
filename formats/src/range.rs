//! Numbers beyond the range of doubles, in which the checkers usually compute.
//!
//! Merging steps multiplies their probabilities, so an ordinary model can end with one of 1e-400. As a double that is 0,
//! and a checker would take what is merely unlikely for impossible. So a file of doubles gets [`smallest`] in its place.
//! No such stand-in exists for a number that is too large.

use jani_reduce_model::{Branch, Graph, Model, ModelType, Num, Numbers, RATE, Rational, Result, StateId, bail};

use crate::Format;

/// The least power of ten that a double holds with all its digits is 10 to the minus this.
pub const SMALLEST_EXPONENT: u32 = 307;

/// A weight that lies this many powers of ten below another is lost in their sum, since a double has 17 digits.
const NEGLIGIBLE_DIGITS: u32 = 20;

/// Numbers between 2 to the minus this and 2 to this are in range, and so is the share of one in a sum of others.
const ORDINARY_BITS: u64 = 480;

/// The stand-in for a positive number below it.
pub fn smallest() -> Rational {
    Rational::from(10).pow(SMALLEST_EXPONENT).recip()
}

/// Whether a number is zero, or its numerator and denominator differ in length by at most `bits`. It takes no division.
pub fn is_within_bits_of_one(value: &Rational, bits: u64) -> bool {
    if value.bits() <= bits {
        return true;
    }
    let big = value.to_big();
    big.numer().bits().abs_diff(big.denom().bits()) <= bits
}

fn is_ordinary(value: &Rational) -> bool {
    is_within_bits_of_one(value, ORDINARY_BITS)
}

/// Whether a number is not zero, but nearer to it than [`smallest`].
pub fn is_tiny(value: &Rational) -> bool {
    !is_ordinary(value) && value.abs() < smallest()
}

fn is_huge(value: &Rational) -> bool {
    !is_ordinary(value) && !value.to_f64().is_finite()
}

/// Brings the numbers into range if the file gets doubles, and says what a checker will make of them.
pub fn fit(model: &mut Model, format: Format, fractions: bool) -> Result<()> {
    let weights = model.graph.all_branches().iter().map(|branch| &branch.weight);
    let earned = model.rewards.iter().flat_map(|it| it.states.iter().chain(&it.choices).chain(&it.branches));
    let mut all_numbers = weights.chain(earned).map(|&id| &model.numbers[id]);
    if all_numbers.clone().all(is_ordinary) {
        return Ok(());
    }
    let is_exact = format.writes_fractions(fractions);
    if all_numbers.any(is_huge) {
        const CAUSE: &str = "a rate or reward of the result is above 1.7e308, the largest double";
        if !is_exact {
            bail!("{CAUSE}"; "write .drn or .jani, and check it in Storm's exact mode");
        }
        log::warn!("{CAUSE}; it is written exactly, and only a checker's exact mode can compute with it");
    }
    // These formats have an exit rate and probabilities in place of rates.
    let divides_rates =
        matches!(format, Format::Umb | Format::Jani) || format == Format::Drn && model.kind == ModelType::Ma;
    let mut raiser = Raiser { numbers: model.numbers.clone(), divides_rates, raised: 0, slow_choices: 0 };
    let graph = raiser.graph(&model.graph);
    let mut rewards = model.rewards.clone();
    for reward in &mut rewards {
        for id in reward.states.iter_mut().chain(&mut reward.choices).chain(&mut reward.branches) {
            *id = raiser.reward(*id);
        }
    }
    if raiser.raised > 0 {
        raiser.warn(format, is_exact);
    }
    if !is_exact {
        model.graph = graph;
        model.rewards = rewards;
    }
    Ok(())
}

/// Replaces tiny numbers, and counts them.
struct Raiser {
    numbers: Numbers,
    /// Whether a rate's share of the exit rate must be in range too.
    divides_rates: bool,
    raised: usize,
    /// The choices that leave their state by tiny weights alone.
    slow_choices: usize,
}

impl Raiser {
    fn graph(&mut self, old: &Graph) -> Graph {
        let mut graph = Graph::default();
        for state in old.states() {
            for (action, branches) in old.transitions(state) {
                let mut branches = branches.to_vec();
                if branches.iter().any(|branch| !is_ordinary(&self.numbers[branch.weight])) {
                    self.choice(state, action == RATE, &mut branches);
                }
                graph.push_choice(action, branches);
            }
            graph.close_state();
        }
        graph
    }

    fn choice(&mut self, state: StateId, is_timed: bool, branches: &mut [Branch]) {
        let mut floor = smallest();
        if is_timed && self.divides_rates {
            let exit_rate = self.numbers.sum(branches.iter().map(|branch| branch.weight));
            floor = &floor * (&self.numbers[exit_rate]).max(&Rational::ONE);
        }
        let tiny = branches.iter().filter(|branch| self.numbers[branch.weight] < floor).count();
        if tiny == 0 {
            return;
        }
        self.raised += tiny;
        self.keep_odds_of_leaving(state, &floor, branches);
        for branch in branches {
            if self.numbers[branch.weight] < floor {
                branch.weight = self.numbers.intern(floor.clone());
            }
        }
    }

    /// If all ways out of a state are tiny, their ratios decide where it goes. They are scaled alike, until the floor
    /// is negligible beside the greatest.
    fn keep_odds_of_leaving(&mut self, state: StateId, floor: &Rational, branches: &mut [Branch]) {
        let leaving = branches.iter().filter(|branch| branch.target != state);
        let Some(greatest) = leaving.map(|branch| &self.numbers[branch.weight]).max() else { return };
        let wanted = floor * &Rational::from(10).pow(NEGLIGIBLE_DIGITS);
        if *greatest >= wanted {
            return;
        }
        let factor = self.numbers.intern(&wanted / greatest);
        self.slow_choices += 1;
        for branch in branches.iter_mut().filter(|branch| branch.target != state) {
            branch.weight = self.numbers.mul(branch.weight, factor);
        }
    }

    fn reward(&mut self, id: Num) -> Num {
        let value = &self.numbers[id];
        if !is_tiny(value) {
            return id;
        }
        self.raised += 1;
        self.numbers.intern(if value.is_negative() { -&smallest() } else { smallest() })
    }

    fn warn(&self, format: Format, is_exact: bool) {
        let found = format!(
            "the result has probabilities, rates or rewards too small for doubles ({} below 1e-{SMALLEST_EXPONENT})",
            self.raised
        );
        let fate = match (format, is_exact) {
            (Format::Jani, _) => {
                "they are written exactly, in a form that doubles round up and not to 0, so what is possible stays possible"
            }
            (_, true) => {
                "they are written exactly, but outside its exact mode a checker reads 0 and may take their steps for \
                 impossible; .jani avoids that"
            }
            (_, false) => {
                "they are rounded up and not to 0, so what is possible stays possible; .jani has them exactly"
            }
        };
        log::warn!("{found}; {fate}");
        if self.slow_choices > 0 && !is_exact {
            log::warn!(
                "some states are left only by such steps; where they go is kept, but not how long they stay, so \
                 expected times, rewards and long-run averages that depend on them need .jani and an exact checker"
            );
        }
    }
}
