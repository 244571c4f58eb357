//! The public face of an explicit model.

use jani_reduce_model::{RATE, StateId};

use crate::{Rational, Size};

/// An explicit model. Its states are numbered from 0.
#[derive(Clone)]
pub struct Model(pub(crate) jani_reduce_model::Model);

/// One distribution of a state, or all its rates.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Choice {
    /// The action's name; `None` if the choice is silent or timed.
    pub action: Option<String>,
    /// Whether the branches have rates, not probabilities.
    pub timed: bool,
    /// Each target with its probability or rate.
    pub branches: Vec<(usize, Rational)>,
    /// The mean of what taking the choice earns, in the order of [`Model::reward_names`].
    pub rewards: Vec<Rational>,
}

impl Model {
    /// The model's type and size.
    pub fn size(&self) -> Size {
        self.0.size()
    }

    /// The initial states, in ascending order.
    pub fn initial_states(&self) -> Vec<usize> {
        self.0.initial.iter().map(|&state| state.index()).collect()
    }

    /// The choices of a state; none in a deadlock.
    ///
    /// # Panics
    /// If there is no such state. The same goes for the other methods that take one.
    pub fn choices(&self, state: usize) -> Vec<Choice> {
        let (model, mut numbers) = (&self.0, self.0.numbers.clone());
        let choice = |choice: usize| Choice {
            action: model.action_name(model.graph.action(choice)).map(String::from),
            timed: model.graph.action(choice) == RATE,
            branches: model
                .graph
                .branches(choice)
                .iter()
                .map(|it| (it.target.index(), model.numbers[it.weight].clone()))
                .collect(),
            rewards: model
                .rewards
                .iter()
                .map(|it| model.numbers[it.expected(&model.graph, choice, &mut numbers)].clone())
                .collect(),
        };
        model.graph.choices(self.checked(state)).map(choice).collect()
    }

    /// The labels that hold in a state.
    pub fn labels(&self, state: usize) -> Vec<&str> {
        let state = self.checked(state);
        self.0.labels.iter().filter(|label| label.holds(state)).map(|label| label.name.as_str()).collect()
    }

    /// The names of the properties.
    pub fn property_names(&self) -> Vec<&str> {
        self.0.properties.iter().map(|property| property.name.as_str()).collect()
    }

    /// The names of the rewards.
    pub fn reward_names(&self) -> Vec<&str> {
        self.0.rewards.iter().map(|reward| reward.name.as_str()).collect()
    }

    /// What a state earns per unit of time, or in discrete time per step, in the order of [`Self::reward_names`].
    pub fn state_rewards(&self, state: usize) -> Vec<Rational> {
        let state = self.checked(state);
        self.0.rewards.iter().map(|reward| self.0.numbers[reward.of_state(state)].clone()).collect()
    }

    fn checked(&self, state: usize) -> StateId {
        assert!(state < self.0.graph.state_count(), "the model has no state {state}");
        StateId::at(state)
    }
}

impl std::fmt::Debug for Model {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_tuple("Model").field(&self.size()).finish()
    }
}
