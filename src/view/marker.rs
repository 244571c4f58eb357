//! The actions of an encoded model. They are values of an enum, so no name of a user's can be mistaken for one.

use indexmap::IndexSet;
use jani_reduce_model::{ActionId, Lists, Model, Num};
use rustc_hash::FxBuildHasher;

/// The index of a combination of labels.
pub type Colour = u32;

/// The index of a value for each reward. [`NOTHING`] has all zeros.
pub type Earnings = u32;
pub const NOTHING: Earnings = 0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Marker {
    Silent,
    /// An action of the model.
    Visible(ActionId),
    /// The paper's χ(exit rate). In the closed view under strong bisimulation it also tells the rewards.
    Chi {
        exit_rate: Num,
        state: Earnings,
        step: Earnings,
    },
    /// A step of the uniformised chain. `steps` is what the steps earn per unit of time.
    Delay {
        state: Earnings,
        steps: Earnings,
    },
    /// An immediate choice that earns something.
    Gain {
        state: Earnings,
        step: Earnings,
    },
    /// The reward of one outcome. Decoding puts it back on the branch.
    Pay(Earnings),
    /// The labels change.
    Cross(Colour, Colour),
    /// Silent steps can go on for ever here.
    Diverge,
}

/// What the actions and colours of an encoded model stand for.
pub struct Legend {
    /// The model without its states: its type, and the names of its actions, labels and rewards.
    pub blank: Model,
    /// By [`ActionId`].
    pub markers: IndexSet<Marker, FxBuildHasher>,
    pub earnings: IndexSet<Vec<Num>, FxBuildHasher>,
    /// For each colour, which labels hold.
    pub colours: Lists<bool>,
    /// The rate of uniformisation.
    pub uniform: Num,
}

impl Legend {
    pub fn marker(&self, action: ActionId) -> Marker {
        self.markers[action as usize]
    }

    #[inline]
    pub fn action(&mut self, marker: Marker) -> ActionId {
        self.markers.insert_full(marker).0 as ActionId
    }

    #[inline]
    pub fn intern(&mut self, values: &[Num]) -> Earnings {
        if values.iter().all(|&value| value == Num::ZERO) {
            return NOTHING;
        }
        self.earnings.get_index_of(values).unwrap_or_else(|| self.earnings.insert_full(values.to_vec()).0) as Earnings
    }

    /// The labels of a colour, as `{a, b}`.
    pub fn describe_colour(&self, colour: Colour) -> String {
        let held = self.blank.labels.iter().zip(&self.colours[colour as usize]).filter(|label| *label.1);
        format!("{{{}}}", held.map(|label| label.0.name.as_str()).collect::<Vec<_>>().join(", "))
    }

    /// An action in the model's terms.
    pub fn describe(&self, action: ActionId) -> String {
        let earning = |earnings: Earnings, when: &str| {
            let values =
                self.blank.rewards.iter().zip(&self.earnings[earnings as usize]).filter(|it| *it.1 != Num::ZERO);
            values
                .map(|(reward, &value)| format!(", earning {} {}{when}", self.blank.numbers[value], reward.name))
                .collect::<String>()
        };
        match self.marker(action) {
            Marker::Silent => "a silent step".into(),
            Marker::Visible(action) => format!("`{}`", self.blank.actions[action as usize]),
            Marker::Chi { exit_rate: Num::ZERO, .. } => "waiting for ever".into(),
            Marker::Chi { exit_rate, state, step } => {
                format!(
                    "a delay with exit rate {}{}{}",
                    self.blank.numbers[exit_rate],
                    earning(state, " per time"),
                    earning(step, "")
                )
            }
            Marker::Delay { state, steps } => {
                format!(
                    "time passing, until the tick of a clock with rate {}{}{}",
                    self.blank.numbers[self.uniform],
                    earning(state, " per time"),
                    earning(steps, " per time by steps")
                )
            }
            Marker::Gain { state, step } => format!("a step{}{}", earning(state, " in the state"), earning(step, "")),
            Marker::Pay(earnings) => format!("an outcome{}", earning(earnings, "")),
            Marker::Cross(from, to) => {
                format!("a change of labels from {} to {}", self.describe_colour(from), self.describe_colour(to))
            }
            Marker::Diverge => "silent steps for ever".into(),
        }
    }
}
