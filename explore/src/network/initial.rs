//! Enumerates the initial states by bisection, so that a narrow restriction on a huge product stays cheap.
//!
//! The variables' intervals are halved in turn. Each half keeps only what is left of the restriction there, and is
//! narrowed by what that implies. The states come out in lexicographic order.

use std::rc::Rc;

use jani_reduce_model::limits::MAX_INDEX;
use jani_reduce_model::{Error, Limits, Result, bail};

use crate::eval::{Compiler, Interval, Language, Machine, Node, Region};
use crate::search::state_layout;

/// Regions that turn out to have no initial state, before the search gives up.
const MAX_FAILURES: u64 = 100_000_000;
/// Rounds of narrowing per region. Conditions such as `x<y & y<x` would go on for as long as there are values.
const MAX_NARROWING_ROUNDS: usize = 3;
/// An interval this wide comes from a variable without bounds.
const UNBOUNDED_WIDTH: u64 = 1 << 62;

/// A half that is still to be searched.
struct Half {
    /// The mark of the region that was halved, and what is left of the restriction there.
    mark: usize,
    restriction: Rc<Node>,
    /// The position of the halved slot among the open ones. Those before it have one value.
    position: usize,
    interval: Interval,
}

/// What is left of the restriction once the region is narrowed by it; `None` if no state is left.
fn narrow(machine: &mut Machine, region: &mut Region, restriction: &Node) -> Option<Node> {
    let mut left = machine.restrict(restriction, region);
    for _ in 0..MAX_NARROWING_ROUNDS {
        let mark = region.mark();
        if !region.assume(&left) {
            return None;
        }
        if region.mark() == mark {
            break;
        }
        left = machine.restrict(&left, region);
    }
    Some(left)
}

/// Calls `visit` whenever the machine holds a state in which the `open` slots satisfy `restriction`.
fn visit_solutions(
    compiler: &mut Compiler,
    open: &[u32],
    restriction: Node,
    mut visit: impl FnMut(&Machine) -> Result<()>,
) -> Result<()> {
    let (slots, machine) = (&compiler.slots, &mut compiler.machine);
    let mut intervals: Vec<Interval> = machine.slots.iter().map(|&value| (value, value)).collect();
    for &slot in open {
        let variable = &slots[slot as usize].variable;
        intervals[slot as usize] = (variable.lower, variable.upper);
    }
    let mut region = Region::default();
    for (slot, interval) in (0..).zip(intervals) {
        region.narrow(slot, interval);
    }
    let whole = (i64::MIN, i64::MAX);
    let mut pending =
        vec![Half { mark: region.mark(), restriction: Rc::new(restriction), position: 0, interval: whole }];
    let mut failures = 0;
    while let Some(half) = pending.pop() {
        if failures > MAX_FAILURES {
            let cause = format!("{MAX_FAILURES} candidates for initial states fail {}", name_of_restriction(machine));
            return Err(Error::limit(cause).hint("fix the initial values of more variables"));
        }
        region.undo(half.mark);
        if let Some(&slot) = open.get(half.position) {
            region.narrow(slot, half.interval);
        }
        let Some(restriction) = narrow(machine, &mut region, &half.restriction) else {
            failures += 1;
            continue;
        };
        let has_choice = |&position: &usize| region.interval(open[position]).0 < region.interval(open[position]).1;
        let Some(position) = (half.position..open.len()).find(has_choice) else {
            for &slot in open {
                machine.slots[slot as usize] = region.interval(slot).0;
            }
            if machine.evaluate(&restriction)? != 0 {
                visit(machine)?;
            } else {
                failures += 1;
            }
            continue;
        };
        let (lower, upper) = restriction.narrow(open[position], region.interval(open[position]));
        if lower > upper {
            failures += 1;
            continue;
        }
        let variable = &slots[open[position] as usize].variable;
        let lacks_a_bound = variable.lower == i64::MIN || variable.upper == i64::MAX;
        if lacks_a_bound && upper.abs_diff(lower) >= UNBOUNDED_WIDTH {
            bail!(
                "`{}` has infinitely many initial values", variable.name;
                format!("give it an initial value or bounds, or bound it in {}", name_of_restriction(machine))
            );
        }
        let middle = lower + (upper.abs_diff(lower) / 2) as i64;
        let restriction = Rc::new(restriction);
        for interval in [(middle + 1, upper), (lower, middle)] {
            if interval.0 <= interval.1 {
                pending.push(Half { mark: region.mark(), restriction: restriction.clone(), position, interval });
            }
        }
    }
    Ok(())
}

pub fn name_of_restriction(machine: &Machine) -> &'static str {
    match machine.language {
        Language::Jani => "\"restrict-initial\"",
        Language::Prism => "the `init` block",
    }
}

/// The combinations of values of the open slots that the restriction does not read. Each initial state comes in all.
fn free_combinations(compiler: &Compiler, open: &[u32], restriction: &Node) -> usize {
    let read = compiler.machine.reads([restriction]);
    let mut combinations: u64 = 1;
    for &slot in open.iter().filter(|slot| read.binary_search(slot).is_err()) {
        let variable = &compiler.slots[slot as usize].variable;
        combinations = combinations.saturating_mul(variable.upper.abs_diff(variable.lower).saturating_add(1));
    }
    combinations.min(MAX_INDEX as u64 + 1) as usize
}

/// Fails if the initial states are too many to list. Counting them takes only the slots that the restriction reads.
fn check_count(
    compiler: &mut Compiler,
    open: &[u32],
    restriction: &Node,
    mut check: impl FnMut(usize) -> Result<()>,
) -> Result<()> {
    let free = free_combinations(compiler, open, restriction);
    if free == 1 || free > MAX_INDEX {
        return Ok(());
    }
    let read = compiler.machine.reads([restriction]);
    let restricted: Vec<u32> = open.iter().copied().filter(|slot| read.binary_search(slot).is_ok()).collect();
    let mut count = 0;
    visit_solutions(compiler, &restricted, restriction.clone(), |_| {
        count += free;
        check(count)
    })
}

/// The packed states in which the `open` slots take any values that satisfy `restriction`.
pub fn initial_states(compiler: &mut Compiler, open: &[u32], restriction: Node, limits: &Limits) -> Result<Vec<u64>> {
    let layout = state_layout(&compiler.slots);
    let stored: Vec<usize> = (0..compiler.slots.len()).filter(|&slot| !compiler.slots[slot].transient).collect();
    let fewest = free_combinations(compiler, open, &restriction);
    let check = |count: usize| limits.check(fewest.max(count), 0, 0, 16 * (count * layout.words) as u64);
    check_count(compiler, open, &restriction, check)?;
    let mut states = Vec::new();
    visit_solutions(compiler, open, restriction, |machine| {
        let start = states.len();
        states.resize(start + layout.words, 0);
        for (&slot, field) in stored.iter().zip(&layout.fields) {
            field.set(&mut states[start..], machine.slots[slot]);
        }
        check(states.len() / layout.words)
    })?;
    if states.is_empty() {
        bail!("the model has no initial state"; format!("loosen {}", name_of_restriction(&compiler.machine)));
    }
    Ok(states)
}
