//! A model checker for tiny models: it tries every memoryless scheduler, and solves each chain exactly.

use jani_reduce::{Choice, Model, Rational};

/// An expected value. Any number is less than `Infinite`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Amount {
    Finite(Rational),
    Infinite,
}

pub fn finite(text: &str) -> Amount {
    Amount::Finite(super::q(text))
}

#[derive(Clone, Copy)]
pub enum Ask<'a> {
    /// The probability of reaching the goal without passing this label.
    Avoiding(&'a str),
    Time,
    /// The first reward, which counts as zero if there is none.
    Reward,
}

pub const REACH: Ask = Ask::Avoiding("");

/// Solves x = Px + b on the states that are `open`; the others have their `b`.
fn solve(chain: &[Vec<(usize, Rational)>], constants: &[Rational], open: &[bool]) -> Vec<Rational> {
    let count = chain.len();
    let mut rows = vec![vec![Rational::ZERO; count + 1]; count];
    for (state, row) in rows.iter_mut().enumerate() {
        (row[state], row[count]) = (Rational::ONE, constants[state].clone());
        chain[state].iter().filter(|_| open[state]).for_each(|(target, weight)| row[*target] = &row[*target] - weight);
    }
    for at in 0..count {
        let pivot: Vec<Rational> = rows[at].iter().map(|entry| entry / &rows[at][at]).collect();
        for row in rows.iter_mut().filter(|row| !row[at].is_zero()) {
            *row = row.iter().zip(&pivot).map(|(own, other)| own - &(&row[at] * other)).collect();
        }
        rows[at] = pivot;
    }
    rows.into_iter().map(|mut row| row.remove(count)).collect()
}

fn under_scheduler(model: &Model, picks: &[Option<&Choice>], goal: &str, ask: Ask) -> Vec<Amount> {
    let states = || 0..picks.len();
    let has = |state: usize, label: &str| model.labels(state).contains(&label);
    let total = |choice: &Choice| choice.branches.iter().map(|branch| &branch.1).sum::<Rational>();
    let row =
        |choice: &Choice| choice.branches.iter().map(|(target, weight)| (*target, weight / &total(choice))).collect();
    let chain: Vec<Vec<(usize, Rational)>> = picks.iter().map(|pick| pick.map(row).unwrap_or_default()).collect();
    let moving: Vec<bool> =
        states().map(|state| !has(state, goal) && !matches!(ask, Ask::Avoiding(label) if has(state, label))).collect();
    let mut hopeful = vec![false; picks.len()];
    for state in states().flat_map(|_| states()) {
        hopeful[state] = moving[state] && chain[state].iter().any(|(target, _)| hopeful[*target] || has(*target, goal));
    }
    let reach = solve(&chain, &states().map(|state| i64::from(has(state, goal)).into()).collect::<Vec<_>>(), &hopeful);
    let earned = |state: usize| {
        let Some(choice) = picks[state].filter(|_| hopeful[state]) else { return Rational::ZERO };
        let stay =
            if choice.timed { total(choice).recip() } else { i64::from(!model.size().model_type.is_timed()).into() };
        match (ask, model.state_rewards(state).first()) {
            (Ask::Time, _) => stay,
            (_, Some(rate)) => &(rate * &stay) + &choice.rewards[0],
            (_, None) => Rational::ZERO,
        }
    };
    if let Ask::Avoiding(_) = ask {
        return reach.into_iter().map(Amount::Finite).collect();
    }
    let sums = solve(&chain, &states().map(earned).collect::<Vec<_>>(), &hopeful);
    sums.into_iter()
        .zip(reach)
        .map(|(sum, reach)| if reach == Rational::ONE { Amount::Finite(sum) } else { Amount::Infinite })
        .collect()
}

/// The least and the greatest value of each state.
pub fn all_values(model: &Model, goal: &str, ask: Ask) -> Vec<[Amount; 2]> {
    let urgent = |mut choices: Vec<Choice>| {
        let immediate = choices.iter().any(|choice| !choice.timed);
        choices.retain(|choice| choice.timed != immediate);
        choices
    };
    let options: Vec<Vec<Choice>> = (0..model.size().states).map(|state| urgent(model.choices(state))).collect();
    let outcomes = (0..options.iter().map(|own| own.len().max(1)).product()).map(|mut number: usize| {
        let picks = options.iter().map(|own| (own.get(number % own.len().max(1)), number /= own.len().max(1)).0);
        under_scheduler(model, &picks.collect::<Vec<_>>(), goal, ask)
    });
    let outcomes: Vec<Vec<Amount>> = outcomes.collect();
    let of = |state: usize| outcomes.iter().map(move |values| values[state].clone());
    (0..options.len()).map(|state| [of(state).min().unwrap(), of(state).max().unwrap()]).collect()
}

pub fn extremes(model: &Model, goal: &str, ask: Ask) -> [Amount; 2] {
    all_values(model, goal, ask).swap_remove(model.initial_states()[0])
}

/// The value of a model whose choices do not matter.
#[track_caller]
pub fn value(model: &Model, goal: &str, ask: Ask) -> Amount {
    let [least, greatest] = extremes(model, goal, ask);
    assert_eq!(least, greatest);
    least
}
