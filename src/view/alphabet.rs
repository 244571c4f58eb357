//! The actions of an encoded model or component. They are values of an enum, so no name of a user's can be mistaken for one.

use std::ops::Index;

use indexmap::IndexSet;
use jani_reduce_model::{ActionId, Num, index_type};
use rustc_hash::FxBuildHasher;

index_type!(
    /// What the observer sees in a state: a combination of labels, or in a component what is known of them.
    Colour
);
index_type!(
    /// A value for each reward, as a position in an [`EarningsTable`].
    Earnings
);
/// Zero of each reward.
pub const NOTHING: Earnings = Earnings(0);

/// Numbers the combinations of rewards as they are met.
#[derive(Clone)]
pub struct EarningsTable(IndexSet<Vec<Num>, FxBuildHasher>);

impl EarningsTable {
    /// A table that has only [`NOTHING`].
    pub fn new(reward_count: usize) -> Self {
        Self(IndexSet::from_iter([vec![Num::ZERO; reward_count]]))
    }

    #[inline]
    pub fn intern(&mut self, values: &[Num]) -> Earnings {
        match self.0.get_index_of(values) {
            Some(position) => Earnings::at(position),
            None => Earnings::at(self.0.insert_full(values.to_vec()).0),
        }
    }
}

impl Index<Earnings> for EarningsTable {
    type Output = [Num];

    #[inline]
    fn index(&self, earnings: Earnings) -> &[Num] {
        &self.0[earnings.index()]
    }
}

/// Two tables are equal if each id means the same in both, so the order counts.
impl PartialEq for EarningsTable {
    fn eq(&self, other: &Self) -> bool {
        self.0.iter().eq(&other.0)
    }
}

/// What an action stands for.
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
    /// An immediate choice of the closed view whose name is kept, with what it earns.
    Named {
        action: ActionId,
        state: Earnings,
        step: Earnings,
    },
    /// The reward of one outcome. Decoding puts it back on the branch.
    Pay(Earnings),
    /// The labels change.
    Cross(Colour, Colour),
    /// A self-loop that shows a state's colour, where a partner may look at it.
    Show(Colour),
    /// A silent step that may change the colour that is shown.
    Change,
    /// Silent steps can go on for ever here.
    Diverge,
    /// A component's share in a joint step, with what it adds to the marker of that step in the whole model.
    Port {
        port: ActionId,
        changes_colour: bool,
        /// The mean of what it earns, if any outcome earns something.
        mean: Option<Earnings>,
    },
    /// All that a component of a CTMC does at a port, with the sum of the rates.
    TimedPort {
        port: ActionId,
        rate: Num,
    },
}

impl Marker {
    /// A step of the uniformised chain that earns nothing.
    pub const PLAIN_DELAY: Self = Self::Delay { state: NOTHING, steps: NOTHING };

    /// The paper's χ(exit rate), with no reward.
    pub fn chi(exit_rate: Num) -> Self {
        Self::Chi { exit_rate, state: NOTHING, step: NOTHING }
    }

    /// Whether the marker stands for all the rates of a state.
    pub fn is_timed(self) -> bool {
        matches!(self, Self::Chi { .. } | Self::Delay { .. })
    }

    /// The same marker with other ids for its earnings.
    fn with_earnings_renumbered(mut self, mut renumber: impl FnMut(Earnings) -> Earnings) -> Self {
        match &mut self {
            Self::Chi { state, step, .. }
            | Self::Gain { state, step }
            | Self::Named { state, step, .. }
            | Self::Delay { state, steps: step } => {
                *state = renumber(*state);
                *step = renumber(*step);
            }
            Self::Pay(earnings) | Self::Port { mean: Some(earnings), .. } => *earnings = renumber(*earnings),
            Self::Silent
            | Self::Visible(_)
            | Self::Cross(..)
            | Self::Show(_)
            | Self::Change
            | Self::Diverge
            | Self::Port { mean: None, .. }
            | Self::TimedPort { .. } => {}
        }
        self
    }
}

/// Numbers the markers of one automaton as they are met. The silent one comes first.
pub struct Alphabet {
    markers: IndexSet<Marker, FxBuildHasher>,
    /// What the earnings in the markers stand for.
    pub earnings: EarningsTable,
}

impl Alphabet {
    pub fn new(earnings: EarningsTable) -> Self {
        Self { markers: IndexSet::from_iter([Marker::Silent]), earnings }
    }

    /// The markers, in the order of their actions.
    pub fn markers(&self) -> impl ExactSizeIterator<Item = Marker> {
        self.markers.iter().copied()
    }

    #[inline]
    pub fn marker(&self, action: ActionId) -> Marker {
        self.markers[action.index()]
    }

    /// `None` for an action that is not in the alphabet.
    pub fn get(&self, action: ActionId) -> Option<Marker> {
        self.markers.get_index(action.index()).copied()
    }

    /// The action of a marker, which has one from now on.
    #[inline]
    pub fn action(&mut self, marker: Marker) -> ActionId {
        ActionId::at(self.markers.insert_full(marker).0)
    }

    /// The action that means what `action` means in another alphabet.
    pub fn translate(&mut self, action: ActionId, other: &Self) -> ActionId {
        let marker = other.marker(action).with_earnings_renumbered(|id| self.earnings.intern(&other.earnings[id]));
        self.action(marker)
    }

    /// The colour that a state with these actions shows by a self-loop.
    #[inline]
    pub fn shown_colour(&self, mut actions: impl Iterator<Item = ActionId>) -> Option<Colour> {
        actions.find_map(|action| match self.marker(action) {
            Marker::Show(colour) => Some(colour),
            _ => None,
        })
    }
}
