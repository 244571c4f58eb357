//! The set of the initial states: from their list, or from their restriction if they are too many to list.

use super::evaluator::Evaluator;
use crate::diagram::{Diagram, Halt};
use crate::network::UnlistedStart;
use crate::search::Space;
use crate::symbolic::stop::Stop;

/// By slot: bounds on its initial values.
pub fn ranges(space: &Space, unlisted: Option<&UnlistedStart>) -> Vec<(i64, i64)> {
    if let Some(start) = unlisted {
        let mut ranges: Vec<_> = space.machine.slots.iter().map(|&value| (value, value)).collect();
        for &slot in &start.open {
            let variable = &space.slots[slot as usize].variable;
            ranges[slot as usize] = start.restriction.narrow(slot, (variable.lower, variable.upper));
        }
        return ranges;
    }
    let mut ranges = vec![(i64::MAX, i64::MIN); space.slots.len()];
    for values in space.initial_values() {
        for ((least, greatest), value) in ranges.iter_mut().zip(values) {
            *least = value.min(*least);
            *greatest = value.max(*greatest);
        }
    }
    ranges
}

pub fn states(evaluator: &mut Evaluator, space: &Space, unlisted: Option<&UnlistedStart>) -> Result<Diagram, Stop> {
    let Some(start) = unlisted else { return Ok(listed(evaluator, space)?) };
    let ranges = ranges(space, unlisted);
    let mut candidates = Diagram::ONE;
    for &(slot, field) in evaluator.layout.fields().iter().rev() {
        let (least, greatest) = ranges[slot as usize];
        let in_range = evaluator.between(field, least, greatest)?;
        candidates = evaluator.manager.within(candidates, in_range)?;
    }
    let restriction = evaluator.value(&start.restriction, candidates)?;
    let initial = evaluator.manager.within(candidates, restriction)?;
    if initial.is_zero() || !evaluator.incidents.is_empty() {
        return Err(Stop::Inapplicable("the initial states have an error"));
    }
    Ok(initial)
}

fn listed(evaluator: &mut Evaluator, space: &Space) -> Result<Diagram, Halt> {
    let manager = &mut *evaluator.manager;
    let fields = evaluator.layout.fields();
    let mut initial = Diagram::ZERO;
    for values in space.initial_values() {
        manager.charge(evaluator.layout.bit_count.into())?;
        let mut state = Diagram::ONE;
        for &(slot, field) in fields.iter().rev() {
            for power in 0..field.width() {
                let mut children = [Diagram::ZERO; 2];
                children[usize::from(field.digit(values[slot as usize], power))] = state;
                state = manager.branch(field.bit(power), children);
            }
        }
        initial = manager.union(initial, state)?;
    }
    Ok(initial)
}
