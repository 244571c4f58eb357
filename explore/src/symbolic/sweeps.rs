//! Closes a set under several relations. A *sweep* closes it under each in turn.

use crate::diagram::{Diagram, Direction, Halt, Manager};

pub struct Sweeps {
    direction: Direction,
    /// The steps that one closure may take. It doubles when that is too few, since a closure starts from the top again.
    allowance: u64,
    is_done: bool,
}

impl Sweeps {
    pub fn new(manager: &Manager, direction: Direction) -> Self {
        Self { direction, allowance: manager.steps_between_collections(), is_done: false }
    }

    /// Whether the last sweep has shown the set to be closed.
    pub fn is_done(&self) -> bool {
        self.is_done
    }

    /// Makes one sweep. Each relation comes with the states in which it may be taken. Nothing changes if it fails.
    pub fn next(
        &mut self,
        manager: &mut Manager,
        relations: &[(Diagram, Diagram)],
        start: Diagram,
    ) -> Result<Diagram, Halt> {
        let mut scope = manager.open_scope();
        let mut states = start;
        let mut is_complete = true;
        for &(relation, domain) in relations {
            let closure = manager.closure(self.direction, [relation, domain, states], self.allowance)?;
            states = closure.states;
            is_complete &= closure.is_complete;
            manager.tidy(&mut scope, [&mut states]);
        }
        if !is_complete {
            self.allowance = self.allowance.saturating_mul(2);
        }
        self.is_done = is_complete && states == start;
        Ok(states)
    }
}
