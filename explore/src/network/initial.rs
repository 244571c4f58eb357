//! Enumerates the initial states by backtracking, so that a narrow restriction on a huge product stays cheap.

use jani_reduce_model::{Error, Limits, Result, bail};

use crate::eval::{Compiler, Node};
use crate::search::state_layout;

/// Values tried in vain before the search gives up.
const MAX_FAILURES: u64 = 100_000_000;

/// The packed states in which the `open` slots take any values that satisfy `restriction`.
pub fn initial_states(compiler: &mut Compiler, open: &[u32], restriction: Node, limits: &Limits) -> Result<Vec<u64>> {
    let layout = state_layout(&compiler.slots);
    let (slots, machine) = (&compiler.slots, &mut compiler.machine);
    let stored: Vec<usize> = (0..slots.len()).filter(|&slot| !slots[slot].transient).collect();
    let (mut states, mut failures) = (Vec::new(), 0);
    // For each open slot with a value: the restriction before it got one, and the values still to try.
    let mut trail: Vec<(Node, std::ops::RangeInclusive<i64>)> = Vec::new();
    let mut read = Vec::new();
    restriction.visit_slots(&mut |slot| read.push(slot));
    let mut remaining = restriction;
    for slot in read.into_iter().filter(|slot| !open.contains(slot)) {
        remaining = machine.specialise(&remaining, slot, machine.slots[slot as usize]);
    }
    loop {
        if let Some(&slot) = open.get(trail.len()) {
            let variable = &slots[slot as usize].variable;
            let (lower, upper) = remaining.narrow(slot, (variable.lower, variable.upper));
            if lower <= upper && (lower == i64::MIN || upper == i64::MAX) {
                bail!(
                    "`{}` has infinitely many initial values", variable.name;
                    "give it an initial value or bounds, or bound it in \"restrict-initial\""
                );
            }
            failures += u64::from(lower > upper);
            trail.push((remaining, lower..=upper));
        } else if machine.evaluate(&remaining)? != 0 {
            let start = states.len();
            states.resize(start + layout.words, 0);
            for (&slot, field) in stored.iter().zip(&layout.fields) {
                field.set(&mut states[start..], machine.slots[slot]);
            }
            limits.check(states.len() / layout.words, 0, 0, 16 * states.len() as u64)?;
        } else {
            failures += 1;
        }
        if failures > MAX_FAILURES {
            let cause = format!("{MAX_FAILURES} candidates for initial states fail \"restrict-initial\"");
            return Err(Error::limit(cause).hint("give more variables an initial value"));
        }
        remaining = loop {
            let depth = trail.len();
            let Some((condition, values)) = trail.last_mut() else {
                if states.is_empty() {
                    bail!("the model has no initial state"; "loosen \"restrict-initial\"");
                }
                return Ok(states);
            };
            if let Some(value) = values.next() {
                machine.slots[open[depth - 1] as usize] = value;
                break machine.specialise(condition, open[depth - 1], value);
            }
            trail.pop();
        };
    }
}
