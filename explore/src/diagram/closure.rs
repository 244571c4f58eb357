//! The states that any number of steps lead to, or come from.
//!
//! The states with one value of the first bit are closed under the steps that keep that bit, by recursion, before a step
//! changes it. That is saturation, on a relation that need not be split by levels. It avoids the sets "within so many
//! steps" of a breadth-first search, which are often far larger than the final one.

use super::cache::{Key, Kind};
use super::handle::Diagram;
use super::manager::{Halt, Manager};

#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    Forward,
    Backward,
}

/// A set on its way to being closed.
#[derive(Clone, Copy)]
pub struct Closure {
    pub states: Diagram,
    pub is_complete: bool,
}

impl Manager {
    /// Closes a set under the steps whose sources lie in the domain.
    ///
    /// After about `allowance` steps it returns what it has found, since no garbage is collected meanwhile.
    pub fn closure(
        &mut self,
        direction: Direction,
        [relation, domain, states]: [Diagram; 3],
        allowance: u64,
    ) -> Result<Closure, Halt> {
        self.close(direction, [relation, domain, states], self.steps().saturating_add(allowance))
    }

    fn close(
        &mut self,
        direction: Direction,
        [relation, domain, states]: [Diagram; 3],
        deadline: u64,
    ) -> Result<Closure, Halt> {
        if relation.as_leaf().is_some() || states.as_leaf().is_some() || domain.is_zero() {
            return Ok(Closure { states, is_complete: true });
        }
        let kind = if direction == Direction::Forward { Kind::Descendants } else { Kind::Ancestors };
        let key = |states: Diagram| Key::new(kind, relation, domain, states.0);
        if let Some(states) = self.cache.get(key(states)) {
            return Ok(Closure { states, is_complete: true });
        }
        self.step()?;
        let bit = self.first_bit([relation, domain, states]);
        let quadrants = self.quadrants(relation, bit);
        let domains = self.halves(domain, bit);
        let mut halves = self.halves(states, bit);
        // By half: whether it has states that have not been followed yet.
        let mut is_open = [true; 2];
        while let Some(own) = is_open.iter().position(|&is_open| is_open) {
            if self.steps() > deadline {
                break;
            }
            let inner = self.close(direction, [quadrants[own][own], domains[own], halves[own]], deadline)?;
            halves[own] = inner.states;
            if !inner.is_complete {
                break;
            }
            is_open[own] = false;

            let other = 1 - own;
            let found = match direction {
                Direction::Forward => self.image(quadrants[own][other], domains[own], halves[own])?,
                Direction::Backward => self.preimage(quadrants[other][own], domains[other], halves[own])?,
            };
            let grown = self.union(halves[other], found)?;
            is_open[other] |= grown != halves[other];
            halves[other] = grown;
        }
        let grown = self.node_or_operand(bit.current(), halves, [states]);
        let closure = Closure { states: grown, is_complete: is_open == [false; 2] };
        if closure.is_complete {
            self.cache.insert(key(states), closure.states);
            self.cache.insert(key(closure.states), closure.states);
        }
        Ok(closure)
    }
}
