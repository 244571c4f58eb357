//! Named sets of states. They list their members, so that many small labels take little room.

use crate::StateId;

/// A set of states with a name.
#[derive(Clone, Debug)]
pub struct Label {
    pub name: String,
    /// In ascending order, each once.
    pub states: Vec<StateId>,
}

impl Label {
    pub fn new(name: impl Into<String>, states: impl IntoIterator<Item = StateId>) -> Self {
        let mut states: Vec<StateId> = states.into_iter().collect();
        states.sort_unstable();
        states.dedup();
        Self { name: name.into(), states }
    }

    pub fn holds(&self, state: StateId) -> bool {
        self.states.binary_search(&state).is_ok()
    }
}
