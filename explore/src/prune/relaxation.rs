//! Cuts a network's edges down to what relaxed reachability needs.

use indexmap::IndexSet;
use jani_reduce_model::Lists;

use super::budget::Budget;
use crate::network::Program;
use crate::search::Relaxation;

/// `observed` has the slots that count as always live.
pub fn relaxation(program: &Program, observed: &[bool], budget: &Budget) -> Option<Relaxation> {
    let (space, mut tests) = (&program.space, IndexSet::new());
    let is_stored = |slot: u32| !space.slots[slot as usize].transient;
    let unobserved: Vec<u32> =
        (0..space.slots.len() as u32).filter(|&slot| is_stored(slot) && !observed[slot as usize]).collect();
    (!unobserved.is_empty()).then_some(())?;
    let needs: Lists<u32> = program
        .edges
        .iter()
        .map(|edge| {
            // Leaving out a guard's other parts only enables more.
            let own = edge.guard.conjuncts().into_iter().filter(|test| is_stored(test.slot));
            own.map(|test| tests.insert_full(test).0 as u32).collect::<IndexSet<u32>>()
        })
        .collect();
    let by_slot = Lists::grouped(space.slots.len(), || tests.iter().map(|test| test.slot).zip(0u32..));
    let mut achieves = Lists::default();
    for edge in &program.edges {
        let (mut own, mut work) = (IndexSet::new(), 0);
        for write in edge.writes() {
            let may_hold = |test: &&u32| write.value.constant().is_none_or(|value| tests[**test as usize].holds(value));
            write.slot.visit_targets(&mut |slot| {
                own.extend(by_slot[slot].iter().filter(may_hold).copied());
                work += by_slot[slot].len();
            });
        }
        budget.spend(work / 8)?;
        achieves.push(own);
    }
    let waiting = Lists::grouped(tests.len(), || {
        needs.iter().zip(0..).flat_map(|(own, edge)| own.iter().map(move |&test| (test, edge)))
    });
    let reads = program.edges.iter().map(|edge| space.machine.reads(edge.nodes())).collect();
    Some(Relaxation { tests: tests.into_iter().collect(), needs, achieves, reads, waiting, unobserved })
}
