//! Enumerates the initial states by bisection, so that a narrow restriction on a huge product stays cheap.
//!
//! The variables' intervals are halved in turn. Each half keeps only what is left of the restriction there, and is
//! narrowed by what that implies. The states come out in lexicographic order.

use std::rc::Rc;

use jani_reduce_model::limits::MAX_INDEX;
use jani_reduce_model::{Error, Limits, Result, bail};

use crate::eval::{Compiler, Interval, Language, Machine, Node, Region, Slot};
use crate::search::state_layout;

/// Regions that turn out to have no initial state, before the search gives up. Each is a pass over the restriction.
const MAX_FAILURES: u64 = 100_000_000;
/// Rounds of narrowing per region. Conditions such as `x<y & y<x` would go on for as long as there are values.
const MAX_NARROWING_ROUNDS: usize = 3;
/// An interval this wide comes from a variable without bounds.
const UNBOUNDED_WIDTH: u64 = 1 << 62;

/// The bytes that a word of a listed state may take, since the list grows by doubling.
const BYTES_PER_LISTED_WORD: u64 = 2 * size_of::<u64>() as u64;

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

/// The states in which the `open` slots have any value within their bounds, and the others those of the machine.
fn whole_region(machine: &Machine, slots: &[Slot], open: &[u32]) -> Region {
    let mut intervals: Vec<Interval> = machine.slots.iter().map(|&value| (value, value)).collect();
    for &slot in open {
        let variable = &slots[slot as usize].variable;
        intervals[slot as usize] = (variable.lower, variable.upper);
    }
    let mut region = Region::default();
    for (slot, interval) in (0..).zip(intervals) {
        region.narrow(slot, interval);
    }
    region
}

/// A depth-first search through the halves of a region.
struct Bisection<'a> {
    machine: &'a mut Machine,
    slots: &'a [Slot],
    open: &'a [u32],
    region: Region,
    pending: Vec<Half>,
    /// The halves that had no initial state.
    failures: u64,
}

impl<'a> Bisection<'a> {
    fn new(compiler: &'a mut Compiler, open: &'a [u32], restriction: Node) -> Self {
        let region = whole_region(&compiler.machine, &compiler.slots, open);
        let interval = (i64::MIN, i64::MAX);
        let pending = vec![Half { mark: region.mark(), restriction: Rc::new(restriction), position: 0, interval }];
        Self { machine: &mut compiler.machine, slots: &compiler.slots, open, region, pending, failures: 0 }
    }

    /// Calls `visit` whenever the machine holds a state in which the open slots satisfy the restriction.
    fn visit_solutions(mut self, mut visit: impl FnMut(&Machine) -> Result<()>) -> Result<()> {
        while let Some(half) = self.pending.pop() {
            if self.failures > MAX_FAILURES {
                let restriction = name_of_restriction(self.machine);
                let cause = format!("{MAX_FAILURES} candidates for initial states fail {restriction}");
                return Err(Error::limit(cause).hint("fix the initial values of more variables"));
            }
            let Some(restriction) = self.enter(&half) else {
                self.failures += 1;
                continue;
            };
            if let Some(position) = self.first_undecided(half.position) {
                self.halve(position, restriction)?;
            } else if self.only_state_satisfies(&restriction)? {
                visit(self.machine)?;
            } else {
                self.failures += 1;
            }
        }
        Ok(())
    }

    /// Makes the half the current region. Returns what is left of the restriction there; `None` if no state is left.
    fn enter(&mut self, half: &Half) -> Option<Node> {
        self.region.undo(half.mark);
        if let Some(&slot) = self.open.get(half.position) {
            self.region.narrow(slot, half.interval);
        }
        narrow(self.machine, &mut self.region, &half.restriction)
    }

    /// The first position from `start` on whose open slot still has several values.
    fn first_undecided(&self, start: usize) -> Option<usize> {
        (start..self.open.len()).find(|&position| {
            let (lower, upper) = self.region.interval(self.open[position]);
            lower < upper
        })
    }

    /// Puts the region's only state into the machine, and evaluates the restriction there.
    fn only_state_satisfies(&mut self, restriction: &Node) -> Result<bool> {
        for &slot in self.open {
            let (value, _) = self.region.interval(slot);
            self.machine.slots[slot as usize] = value;
        }
        Ok(self.machine.evaluate(restriction)? != 0)
    }

    /// Splits the values of the open slot at this position. The lower half is searched first.
    fn halve(&mut self, position: usize, restriction: Node) -> Result<()> {
        let slot = self.open[position];
        let (lower, upper) = restriction.narrow(slot, self.region.interval(slot));
        if lower > upper {
            self.failures += 1;
            return Ok(());
        }
        let variable = &self.slots[slot as usize].variable;
        let lacks_a_bound = variable.lower == i64::MIN || variable.upper == i64::MAX;
        if lacks_a_bound && upper.abs_diff(lower) >= UNBOUNDED_WIDTH {
            bail!(
                "`{}` has infinitely many initial values", variable.name;
                format!("give it an initial value or bounds, or bound it in {}", name_of_restriction(self.machine))
            );
        }
        let middle = lower + (upper.abs_diff(lower) / 2) as i64;
        let mark = self.region.mark();
        let restriction = Rc::new(restriction);
        for interval in [(middle + 1, upper), (lower, middle)] {
            if interval.0 <= interval.1 {
                self.pending.push(Half { mark, restriction: restriction.clone(), position, interval });
            }
        }
        Ok(())
    }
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
    Bisection::new(compiler, &restricted, restriction.clone()).visit_solutions(|_| {
        count += free;
        check(count)
    })
}

/// The packed states in which the `open` slots take any values that satisfy `restriction`.
pub fn initial_states(compiler: &mut Compiler, open: &[u32], restriction: Node, limits: &Limits) -> Result<Vec<u64>> {
    let layout = state_layout(&compiler.slots);
    let stored: Vec<usize> = (0..compiler.slots.len()).filter(|&slot| !compiler.slots[slot].transient).collect();
    let fewest = free_combinations(compiler, open, &restriction);
    let check =
        |count: usize| limits.check(fewest.max(count), 0, 0, BYTES_PER_LISTED_WORD * (count * layout.words) as u64);
    check_count(compiler, open, &restriction, check)?;
    let mut states = Vec::new();
    Bisection::new(compiler, open, restriction).visit_solutions(|machine| {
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
