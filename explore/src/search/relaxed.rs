//! Finds the variables that are dead in one state, by relaxed reachability.
//!
//! A test that may once hold is taken to hold for good, so the edges found include all that can ever be taken. A
//! variable is live if such an edge reads it, or if it is all that keeps some other edge disabled. Whatever values the
//! rest have, the same edges are found, and none of those reads them.

use jani_reduce_model::Field;

use super::pruning::Relaxation;

/// The buffers of one thread.
#[derive(Default)]
pub struct RelaxedReachability {
    /// By test: whether it may once hold.
    may_hold: Vec<bool>,
    /// By edge: how many of its tests are not known to hold once.
    missing: Vec<u32>,
    /// The edges that are found to be reachable, and not yet taken.
    pending: Vec<u32>,
    /// By slot.
    is_live: Vec<bool>,
}

impl RelaxedReachability {
    pub fn dead_slots<'a>(
        &'a mut self,
        edges: &'a Relaxation,
        fields: &[Field],
        state: &[u64],
    ) -> impl Iterator<Item = u32> + use<'a> {
        self.start(edges, fields, state);
        self.take_reachable_edges(edges);
        self.keep_other_edges_disabled(edges);
        edges.candidates.iter().copied().filter(|&slot| !self.is_live[slot as usize])
    }

    fn start(&mut self, edges: &Relaxation, fields: &[Field], state: &[u64]) {
        self.may_hold.clear();
        self.may_hold.extend(edges.tests.iter().map(|test| test.holds(fields[test.slot as usize].get(state))));
        self.missing.clear();
        for (edge, tests) in edges.needs.iter().enumerate() {
            let missing = tests.iter().filter(|&&test| !self.may_hold[test as usize]).count();
            self.missing.push(missing as u32);
            if missing == 0 {
                self.pending.push(edge as u32);
            }
        }
        self.is_live.clear();
        self.is_live.resize(fields.len(), true);
        for &slot in &edges.candidates {
            self.is_live[slot as usize] = false;
        }
    }

    fn take_reachable_edges(&mut self, edges: &Relaxation) {
        while let Some(edge) = self.pending.pop() {
            for &slot in &edges.reads[edge] {
                self.is_live[slot as usize] = true;
            }
            for &test in &edges.achieves[edge] {
                if self.may_hold[test as usize] {
                    continue;
                }
                self.may_hold[test as usize] = true;
                for &waiting in &edges.waiting[test] {
                    self.missing[waiting as usize] -= 1;
                    if self.missing[waiting as usize] == 0 {
                        self.pending.push(waiting);
                    }
                }
            }
        }
    }

    /// Makes sure that each edge that was not reached has a live slot that disables it.
    fn keep_other_edges_disabled(&mut self, edges: &Relaxation) {
        for (tests, &missing) in edges.needs.iter().zip(&self.missing) {
            if missing == 0 {
                continue;
            }
            let failing = tests.iter().filter(|&&test| !self.may_hold[test as usize]);
            let mut obstacles = failing.map(|&test| edges.tests[test as usize].slot as usize);
            let stays_disabled = obstacles.clone().any(|slot| self.is_live[slot]);
            if !stays_disabled && let Some(slot) = obstacles.next() {
                self.is_live[slot] = true;
            }
        }
    }
}
