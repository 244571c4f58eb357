//! What the actions and colours of an encoded model stand for, and how to say that to the user.

use jani_reduce_model::{ActionId, Lists, Model, Num};

use super::alphabet::{Alphabet, Colour, Earnings, Marker};
use super::uniformisation::Uniformisation;

/// All that is needed to read an encoded automaton as a model.
pub struct Encoding {
    /// The model without its states: its type, and the names of its actions, labels and rewards.
    pub empty_model: Model,
    pub alphabet: Alphabet,
    /// For each colour, the positions of the labels that hold, in ascending order.
    pub labels_by_colour: Lists<u32>,
    pub uniformisation: Uniformisation,
}

impl Encoding {
    #[inline]
    pub fn marker(&self, action: ActionId) -> Marker {
        self.alphabet.marker(action)
    }

    pub fn holds(&self, colour: Colour, label: usize) -> bool {
        self.labels_by_colour[colour].binary_search(&(label as u32)).is_ok()
    }

    /// The labels of a colour, as `{a, b}`.
    pub fn describe_colour(&self, colour: Colour) -> String {
        let name = |&label: &u32| self.empty_model.labels[label as usize].name.as_str();
        let names: Vec<&str> = self.labels_by_colour[colour].iter().map(name).collect();
        format!("{{{}}}", names.join(", "))
    }

    /// A clause for each reward that is earned, which ends in `when`.
    fn describe_earnings(&self, earnings: Earnings, when: &str) -> String {
        let mut text = String::new();
        for (reward, &value) in self.empty_model.rewards.iter().zip(&self.alphabet.earnings[earnings]) {
            if value != Num::ZERO {
                text += &format!(", earning {} {}{when}", self.empty_model.numbers[value], reward.name);
            }
        }
        text
    }

    /// An action in the model's terms.
    pub fn describe(&self, action: ActionId) -> String {
        let numbers = &self.empty_model.numbers;
        match self.marker(action) {
            Marker::Silent => "a silent step".into(),
            Marker::Visible(action) => format!("`{}`", self.empty_model.actions[action]),
            Marker::Chi { exit_rate: Num::ZERO, .. } => "waiting for ever".into(),
            Marker::Chi { exit_rate, state, step } => format!(
                "a delay with exit rate {}{}{}",
                numbers[exit_rate],
                self.describe_earnings(state, " per time"),
                self.describe_earnings(step, "")
            ),
            Marker::Delay { state, steps } => format!(
                "time passing, until the tick of a clock with rate {}{}{}",
                numbers[self.uniformisation.rate],
                self.describe_earnings(state, " per time"),
                self.describe_earnings(steps, " per time by steps")
            ),
            Marker::Gain { state, step } => {
                format!("a step{}{}", self.describe_earnings(state, " in the state"), self.describe_earnings(step, ""))
            }
            Marker::Named { action, state, step } => format!(
                "`{}`{}{}",
                self.empty_model.actions[action],
                self.describe_earnings(state, " in the state"),
                self.describe_earnings(step, "")
            ),
            Marker::Pay(earnings) => format!("an outcome{}", self.describe_earnings(earnings, "")),
            Marker::Cross(from, to) => {
                format!("a change of labels from {} to {}", self.describe_colour(from), self.describe_colour(to))
            }
            Marker::Show(colour) => format!("a look at the labels {}", self.describe_colour(colour)),
            Marker::Change => "a silent step that may change the labels".into(),
            Marker::Diverge => "silent steps for ever".into(),
            Marker::Port { .. } | Marker::TimedPort { .. } => unreachable!("only a component has ports"),
        }
    }
}
