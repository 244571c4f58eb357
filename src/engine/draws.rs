//! Moves a probabilistic draw in front of the action that it follows.
//!
//! This is no bisimulation. It keeps the distribution of traces, which is all that comparing closed models needs.

use indexmap::IndexSet;
use jani_reduce_model::{ActionId, Branch, StateId};

use super::common::substitution::Substitution;
use super::common::system::{SilentLoops, TransitionSystem};

impl TransitionSystem {
    /// Moves each draw that follows an instant action in front of it, unless one of its targets has an instant action
    /// too. A state with such an action must have no other transition. Returns whether any draw was moved.
    pub fn move_draws_before(&mut self, is_instant: impl Fn(ActionId) -> bool) -> bool {
        let graph = &self.graph;
        let instant_transition = |state| graph.transitions(state).next().filter(|(action, _)| is_instant(*action));
        // Each new state does an action, and then goes to one target for sure.
        let mut new_states: IndexSet<(ActionId, StateId)> = IndexSet::new();
        let mut moved_draws = Vec::new();
        for state in graph.states() {
            let Some((action, draw)) = instant_transition(state) else { continue };
            if draw.len() < 2 || draw.iter().any(|branch| instant_transition(branch.target).is_some()) {
                continue;
            }
            let mut image = Vec::with_capacity(draw.len());
            for branch in draw {
                let (index, _) = new_states.insert_full((action, branch.target));
                image.push(Branch { target: StateId::at(graph.state_count() + index), weight: branch.weight });
            }
            moved_draws.push((state, image));
        }
        if moved_draws.is_empty() {
            return false;
        }
        for (action, target) in new_states {
            self.graph.push_choice(action, [Branch::certain(target)]);
            self.graph.close_state();
        }
        let mut images = Substitution::identity(self.graph.state_count());
        for (state, image) in &moved_draws {
            images.set(*state, image);
        }
        self.substitute(&images, SilentLoops::Keep);
        true
    }
}
