//! Finds the variables that are dead in one state, by relaxed reachability.
//!
//! A test that may once hold is taken to hold for good, so the edges found include all that can ever be taken. A
//! variable is live if such an edge reads it, or if it is all that keeps some other edge disabled. Whatever values the
//! rest have, the same edges are found, and none of those reads them.

use jani_reduce_model::Field;

use super::pruning::Relaxation;

#[derive(Default)]
pub struct Closure {
    holds: Vec<bool>,
    /// By edge: how many of its tests do not hold yet.
    missing: Vec<u32>,
    pending: Vec<u32>,
    live: Vec<bool>,
}

impl Closure {
    pub fn dead_slots<'a>(
        &'a mut self,
        edges: &'a Relaxation,
        fields: &[Field],
        state: &[u64],
    ) -> impl Iterator<Item = u32> + use<'a> {
        let Self { holds, missing, pending, live } = self;
        holds.clear();
        holds.extend(edges.tests.iter().map(|test| test.holds(fields[test.slot as usize].get(state))));
        missing.clear();
        missing
            .extend(edges.needs.iter().map(|tests| tests.iter().filter(|&&test| !holds[test as usize]).count() as u32));
        pending.extend((0..).zip(&*missing).filter(|entry| *entry.1 == 0).map(|entry| entry.0));
        live.clear();
        live.resize(fields.len(), true);
        edges.unobserved.iter().for_each(|&slot| live[slot as usize] = false);
        while let Some(edge) = pending.pop() {
            edges.reads[edge].iter().for_each(|&slot| live[slot as usize] = true);
            for &test in
                edges.achieves[edge].iter().filter(|&&test| !std::mem::replace(&mut holds[test as usize], true))
            {
                for &other in &edges.waiting[test] {
                    missing[other as usize] -= 1;
                    pending.extend((missing[other as usize] == 0).then_some(other));
                }
            }
        }
        for (tests, _) in edges.needs.iter().zip(&*missing).filter(|entry| *entry.1 > 0) {
            let mut obstacles = tests
                .iter()
                .filter(|&&test| !holds[test as usize])
                .map(|&test| edges.tests[test as usize].slot as usize);
            if !obstacles.clone().any(|slot| live[slot])
                && let Some(slot) = obstacles.next()
            {
                live[slot] = true;
            }
        }
        edges.unobserved.iter().copied().filter(|&slot| !live[slot as usize])
    }
}
