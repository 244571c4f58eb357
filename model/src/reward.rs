//! Rewards on states, choices and branches.

use crate::{Graph, Num, Numbers, StateId};

/// A reward structure. Entries past the end of a vector are zero.
#[derive(Clone, Debug, Default)]
pub struct Reward {
    pub name: String,
    /// Per unit of time in a timed model, else per step.
    pub states: Vec<Num>,
    pub choices: Vec<Num>,
    /// Earned on top of the choice's reward.
    pub branches: Vec<Num>,
}

impl Reward {
    pub fn named(name: impl Into<String>) -> Self {
        Self { name: name.into(), ..Self::default() }
    }

    /// Sets an entry of one of the three vectors.
    #[inline]
    pub fn set(values: &mut Vec<Num>, index: usize, value: Num) {
        if index < values.len() {
            values[index] = value;
        } else if value != Num::ZERO {
            values.resize(index, Num::ZERO);
            values.push(value);
        }
    }

    #[inline]
    pub fn of_state(&self, state: StateId) -> Num {
        self.states.get(state.index()).copied().unwrap_or_default()
    }

    #[inline]
    pub fn of_choice(&self, choice: usize) -> Num {
        self.choices.get(choice).copied().unwrap_or_default()
    }

    #[inline]
    pub fn of_branch(&self, position: usize) -> Num {
        self.branches.get(position).copied().unwrap_or_default()
    }

    pub fn has_state_rewards(&self) -> bool {
        self.states.iter().any(|&value| value != Num::ZERO)
    }

    pub fn has_step_rewards(&self) -> bool {
        self.choices.iter().chain(&self.branches).any(|&value| value != Num::ZERO)
    }

    /// What taking `choice` earns when it ends in the branch at `position`.
    pub fn of_step(&self, choice: usize, position: usize, numbers: &mut Numbers) -> Num {
        numbers.add(self.of_choice(choice), self.of_branch(position))
    }

    /// What each branch earns, its choice's reward included.
    pub fn by_branch(&self, graph: &Graph, numbers: &mut Numbers) -> Vec<Num> {
        let steps = (0..graph.choice_count()).flat_map(|choice| graph.branch_span(choice).map(move |at| (choice, at)));
        steps.map(|(choice, at)| self.of_step(choice, at, numbers)).collect()
    }

    /// What taking `choice` earns on average.
    #[inline]
    pub fn expected(&self, graph: &Graph, choice: usize, numbers: &mut Numbers) -> Num {
        if self.branches.is_empty() {
            return self.of_choice(choice);
        }
        let pairs = graph.branch_span(choice).map(|at| (graph.all_branches()[at].weight, self.of_branch(at)));
        let mean = numbers.mean(pairs);
        numbers.add(self.of_choice(choice), mean)
    }
}
