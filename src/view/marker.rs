//! The actions of an encoded model. They are values of an enum, so no name of a user's can be mistaken for one.

use indexmap::IndexSet;
use jani_reduce_model::{ActionId, Lists, Model, Num, index_type};
use rustc_hash::FxBuildHasher;

index_type!(
/// A combination of labels.
Colour
);
index_type!(
/// A value for each reward.
Earnings
);
/// Zero of each reward.
pub const NOTHING: Earnings = Earnings(0);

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
    /// A self-loop that shows a state's labels, where a partner may look at them.
    Show(Colour),
    /// A silent step that may change those labels.
    Change,
    /// Silent steps can go on for ever here.
    Diverge,
}

impl Marker {
    /// The same marker with other ids for its earnings.
    pub fn renumbered(mut self, mut id: impl FnMut(Earnings) -> Earnings) -> Self {
        match &mut self {
            Self::Chi { state, step, .. } | Self::Gain { state, step } | Self::Delay { state, steps: step } => {
                (*state, *step) = (id(*state), id(*step));
            }
            Self::Pay(earnings) => *earnings = id(*earnings),
            Self::Silent | Self::Visible(_) | Self::Cross(..) | Self::Show(_) | Self::Change | Self::Diverge => {}
        }
        self
    }
}

/// What the actions and colours of an encoded model stand for.
pub struct Legend {
    /// The model without its states: its type, and the names of its actions, labels and rewards.
    pub blank: Model,
    /// By [`ActionId`].
    pub markers: IndexSet<Marker, FxBuildHasher>,
    pub earnings: IndexSet<Vec<Num>, FxBuildHasher>,
    /// For each colour, the positions of the labels that hold, in ascending order.
    pub colours: Lists<u32>,
    /// The rate of uniformisation.
    pub uniform: Num,
}

impl Legend {
    pub fn new(blank: Model, colours: Lists<u32>, uniform: Num) -> Self {
        let earnings = IndexSet::from_iter([vec![Num::ZERO; blank.rewards.len()]]);
        Self { blank, markers: IndexSet::from_iter([Marker::Silent]), earnings, colours, uniform }
    }
    pub fn marker(&self, action: ActionId) -> Marker {
        self.markers[action.index()]
    }

    pub fn holds(&self, colour: Colour, label: usize) -> bool {
        self.colours[colour].binary_search(&(label as u32)).is_ok()
    }

    #[inline]
    pub fn action(&mut self, marker: Marker) -> ActionId {
        ActionId::at(self.markers.insert_full(marker).0)
    }

    #[inline]
    pub fn intern(&mut self, values: &[Num]) -> Earnings {
        Earnings::at(self.earnings.get_index_of(values).unwrap_or_else(|| self.earnings.insert_full(values.to_vec()).0))
    }

    /// The labels of a colour, as `{a, b}`.
    pub fn describe_colour(&self, colour: Colour) -> String {
        let held = self.colours[colour].iter().map(|&label| &self.blank.labels[label as usize]);
        format!("{{{}}}", held.map(|label| label.name.as_str()).collect::<Vec<_>>().join(", "))
    }

    /// An action in the model's terms.
    pub fn describe(&self, action: ActionId) -> String {
        let earning = |earnings: Earnings, when: &str| {
            let values =
                self.blank.rewards.iter().zip(&self.earnings[earnings.index()]).filter(|it| *it.1 != Num::ZERO);
            values
                .map(|(reward, &value)| format!(", earning {} {}{when}", self.blank.numbers[value], reward.name))
                .collect::<String>()
        };
        match self.marker(action) {
            Marker::Silent => "a silent step".into(),
            Marker::Visible(action) => format!("`{}`", self.blank.actions[action]),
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
            Marker::Show(colour) => format!("a look at the labels {}", self.describe_colour(colour)),
            Marker::Change => "a silent step that may change the labels".into(),
            Marker::Diverge => "silent steps for ever".into(),
        }
    }
}
