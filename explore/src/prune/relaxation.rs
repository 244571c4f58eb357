//! Cuts a network's edges down to what relaxed reachability needs.

use indexmap::IndexSet;
use jani_reduce_model::{Lists, Meter};

use crate::eval::Test;
use crate::network::Program;
use crate::search::Relaxation;

/// So many tests are compared with an assignment in one unit of work.
const TESTS_PER_WORK: usize = 8;

/// The slots that are `exempt` are never dead. `None` if all are, or if the budget ends.
pub fn relaxation(program: &Program, exempt: &[bool], meter: &Meter) -> Option<Relaxation> {
    let space = &program.space;
    let is_stored = |slot: u32| !space.slots[slot as usize].transient;
    let candidates: Vec<u32> =
        (0..space.slots.len() as u32).filter(|&slot| is_stored(slot) && !exempt[slot as usize]).collect();
    if candidates.is_empty() {
        return None;
    }

    let mut tests = IndexSet::new();
    let mut needs = Lists::default();
    for edge in &program.edges {
        // Leaving out a guard's other parts only enables more.
        let conjuncts = edge.guard.conjuncts().into_iter().filter(|test| is_stored(test.slot));
        let ids: IndexSet<u32> = conjuncts.map(|test| tests.insert_full(test).0 as u32).collect();
        needs.push(ids);
    }
    let tests: Vec<Test> = tests.into_iter().collect();
    let achieves = achieved_tests(program, &tests, meter)?;
    let waiting = Lists::grouped(tests.len(), || {
        needs.iter().zip(0..).flat_map(|(needed, edge)| needed.iter().map(move |&test| (test, edge)))
    });
    let reads = program.edges.iter().map(|edge| space.machine.reads(edge.nodes())).collect();
    Some(Relaxation { tests, needs, achieves, reads, waiting, candidates })
}

/// By edge: the tests that its assignments may make true.
fn achieved_tests(program: &Program, tests: &[Test], meter: &Meter) -> Option<Lists<u32>> {
    let tests_of_slot = Lists::grouped(program.space.slots.len(), || tests.iter().map(|test| test.slot).zip(0u32..));
    let mut achieves = Lists::default();
    for edge in &program.edges {
        let mut achieved = IndexSet::new();
        let mut compared = 0;
        for write in edge.writes() {
            let may_hold = |&test: &u32| write.value.constant().is_none_or(|value| tests[test as usize].holds(value));
            write.slot.visit_targets(&mut |slot| {
                achieved.extend(tests_of_slot[slot].iter().copied().filter(may_hold));
                compared += tests_of_slot[slot].len();
            });
        }
        meter.charge((compared / TESTS_PER_WORK) as u64).ok()?;
        achieves.push(achieved);
    }
    Some(achieves)
}
