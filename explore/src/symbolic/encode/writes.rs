//! Carries out assignments in all states at once, and turns their effect into a relation.

use rustc_hash::FxHashMap;

use super::evaluator::Evaluator;
use super::layout::Field;
use crate::diagram::{Diagram, Halt};
use crate::network::Write;
use crate::symbolic::stop::Stop;
use crate::symbolic::system::Incident;

/// Assignments that take effect at once. By slot: the states in which one of them has set it.
pub type Group = FxHashMap<u32, Diagram>;

/// An assignment that is carried out only in the states of a set.
#[derive(Clone, Copy)]
pub struct GuardedWrite<'w> {
    pub write: &'w Write,
    pub guard: Diagram,
}

/// An assignment whose target and value are evaluated.
pub struct Pending {
    slot: Diagram,
    value: Diagram,
}

impl Evaluator<'_> {
    pub fn prepare(&mut self, write: &Write, context: Diagram) -> Result<Pending, Stop> {
        Ok(Pending { slot: self.value(&write.slot, context)?, value: self.value(&write.value, context)? })
    }

    /// Carries out an assignment in the states of `set`. Its faults count within the context.
    pub fn commit(&mut self, pending: Pending, set: Diagram, context: Diagram, group: &mut Group) -> Result<(), Stop> {
        for leaf in self.manager.leaves(pending.slot) {
            // A target that fails has a fault noted already, and may be any number.
            let slot = usize::try_from(self.values[leaf as usize]).ok();
            let Some(slot) = slot.filter(|&slot| slot < self.slots.len()) else { continue };
            let targeted = self.manager.select(pending.slot, |other| other == leaf)?;
            let targeted = self.manager.within(targeted, set)?;
            self.write(slot as u32, pending.value, targeted, context, group)?;
        }
        Ok(())
    }

    /// Gives a slot a value in the states of `set`. Its faults count within the context.
    fn write(
        &mut self,
        slot: u32,
        value: Diagram,
        set: Diagram,
        context: Diagram,
        group: &mut Group,
    ) -> Result<(), Stop> {
        let context = self.manager.within(set, context)?;
        let declared = &self.slots[slot as usize];
        let value = self.checked(value, context, |machine, value| declared.check(value, &machine.numbers).is_ok())?;
        let old = self.read(slot)?;
        let earlier = group.get(&slot).copied().unwrap_or(Diagram::ZERO);
        if !earlier.is_zero() {
            let different = self.differ([old, value])?;
            let conflicting = self.manager.within(different, earlier)?;
            self.note(Incident::Fault, conflicting, context)?;
        }
        group.insert(slot, self.manager.union(earlier, set)?);
        let new = self.manager.if_then_else(set, value, old)?;
        self.written.insert(slot, new);
        Ok(())
    }

    /// Carries out the assignments of one outcome by rising index. Those of one index are all evaluated first.
    pub fn assign(&mut self, writes: &mut [GuardedWrite], context: Diagram) -> Result<(), Stop> {
        writes.sort_by_key(|guarded| guarded.write.index);
        for simultaneous in writes.chunk_by(|left, right| left.write.index == right.write.index) {
            let mut prepared = Vec::new();
            for &GuardedWrite { write, guard } in simultaneous {
                let context = self.manager.within(guard, context)?;
                if !context.is_zero() {
                    prepared.push((self.prepare(write, context)?, guard));
                }
            }
            let mut group = Group::default();
            for (pending, guard) in prepared {
                self.commit(pending, guard, context, &mut group)?;
            }
        }
        Ok(())
    }

    /// The relation that leads to the written values, which are then taken back. It has no step where a field overflows.
    pub fn take_relation(&mut self, context: Diagram) -> Result<Diagram, Halt> {
        let written = std::mem::take(&mut self.written).into_iter();
        let mut stored: Vec<_> =
            written.filter_map(|(slot, value)| Some((slot, self.layout.field(slot)?, value))).collect();
        stored.sort_unstable_by_key(|&(slot, field, _)| std::cmp::Reverse((field.first_bit, slot)));
        let mut relation = Diagram::ONE;
        for (slot, field, value) in stored {
            let overflowing = self.select(value, |value| !field.holds(value))?;
            self.note(Incident::Overflow(slot), overflowing, context)?;
            let assignment = self.assignment(field, value)?;
            let assignment = self.manager.without(assignment, overflowing)?;
            relation = self.manager.within(relation, assignment)?;
        }
        Ok(relation)
    }

    fn assignment(&mut self, field: Field, value: Diagram) -> Result<Diagram, Halt> {
        let mut relation = Diagram::ONE;
        for power in 0..field.width() {
            let is_set = self.select(value, |value| field.digit(value, power))?;
            let of_bit = self.manager.assignment(field.bit(power), is_set)?;
            relation = self.manager.within(relation, of_bit)?;
        }
        Ok(relation)
    }
}
