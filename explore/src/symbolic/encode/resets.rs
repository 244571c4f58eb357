//! Resets dead variables, so that the diagrams do not tell apart values that nothing will read.

use std::collections::BTreeMap;

use super::evaluator::Evaluator;
use crate::diagram::{Diagram, Halt};
use crate::search::DeadByValue;

/// A slot that is dead for some values of a control.
pub struct Reset {
    control: u32,
    slot: u32,
    /// In ascending order.
    control_values: Vec<i64>,
    /// The value that the slot gets.
    resting: i64,
}

impl Evaluator<'_> {
    /// `starts` has, by slot, the least and the greatest initial value.
    pub fn plan_resets(&self, dead_variables: &[DeadByValue], starts: &[(i64, i64)]) -> Vec<Reset> {
        let mut resets = Vec::new();
        for &DeadByValue { control, ref dead } in dead_variables {
            let mut values_by_slot = BTreeMap::<u32, Vec<i64>>::new();
            for (row, value) in (0..dead.len() as u32).zip(self.slots[control as usize].variable.lower..) {
                for &slot in &dead[row] {
                    values_by_slot.entry(slot).or_default().push(value);
                }
            }
            for (slot, control_values) in values_by_slot {
                if self.layout.field(control).is_some() && self.layout.field(slot).is_some() {
                    resets.push(Reset { control, slot, control_values, resting: starts[slot as usize].0 });
                }
            }
        }
        resets
    }

    /// Resets what the writes so far may have made dead, in the states of the context.
    pub fn reset_dead(&mut self, resets: &[Reset], context: Diagram) -> Result<(), Halt> {
        for reset in resets {
            if !self.written.contains_key(&reset.control) && !self.written.contains_key(&reset.slot) {
                continue;
            }
            let control = self.read(reset.control)?;
            let is_dead = self.select(control, |value| reset.control_values.binary_search(&value).is_ok())?;
            let dying = self.manager.within(is_dead, context)?;
            if dying.is_zero() {
                continue;
            }
            let old = self.read(reset.slot)?;
            let resting = self.constant(reset.resting);
            let new = if dying == context { resting } else { self.manager.if_then_else(is_dead, resting, old)? };
            self.written.insert(reset.slot, new);
        }
        Ok(())
    }
}
