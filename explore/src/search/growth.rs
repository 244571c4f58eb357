//! Tells the user which variable may be to blame when a search does not end.

use jani_reduce_model::{Domain, Field, Num, Variable};

use super::builder::ModelBuilder;
use super::context::Context;
use super::space::is_unbounded;

/// The number of states that are looked at in each of three places: the start, the middle and the end of the search.
const INSPECTED_STATES: usize = 4096;

/// A value, ordered by its magnitude; or by its length, if it is a fraction that grows longer rather than larger.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Measured {
    magnitude: u64,
    value: i64,
}

/// Names a variable without bounds whose newest values lie beyond all its early ones.
pub fn growing_variable(context: &Context, builder: &ModelBuilder) -> Option<String> {
    let growing = context.stored.iter().filter_map(|&(slot, field)| {
        let variable = &context.slots[slot].variable;
        Some((variable, newest_if_growing(variable, field, builder)?))
    });
    let (variable, newest) = growing.max_by_key(|(_, newest)| newest.magnitude)?;
    let value = variable.display(newest.value, builder.numbers());
    Some(format!("`{}` keeps growing (now {value:.40})", variable.name))
}

fn newest_if_growing(variable: &Variable, field: Field, builder: &ModelBuilder) -> Option<Measured> {
    let is_real = variable.domain == Domain::Real;
    if !is_real && !is_unbounded(variable) {
        return None;
    }
    let measure = |state: usize| {
        let value = field.get(builder.states(state..state + 1));
        if !is_real {
            return Measured { magnitude: value.unsigned_abs(), value };
        }
        let number = &builder.numbers()[Num(value as u32)];
        Measured { magnitude: number.bits().max(number.to_f64().abs() as u64), value }
    };
    let first_half = 0..builder.found() / 2;
    let second_half = first_half.end..builder.found();
    let early_states = first_half.clone().take(INSPECTED_STATES).chain(first_half.rev().take(INSPECTED_STATES));
    let early = early_states.map(measure).max()?;
    let late = second_half.rev().take(INSPECTED_STATES).map(measure).max()?;
    (late.magnitude > early.magnitude).then_some(late)
}
