//! The outcomes of one move: all combinations of its edges' destinations, with their assignments.

use jani_reduce_model::{Branch, Context, Lists, Num, Result};

use super::moves::{System, Write};
use crate::explore::Cursor;

#[derive(Default)]
pub struct Firing {
    /// For each edge of the move, its destinations of positive probability.
    outcomes: Lists<Branch>,
    weights: Vec<Branch>,
    picks: Vec<usize>,
    pending: Vec<(usize, i64)>,
}

/// Steps to the next way of picking one item from each list; false after the last.
#[inline]
pub fn advance<T: Copy>(picks: &mut [usize], lists: &Lists<T>) -> bool {
    for (list, pick) in picks.iter_mut().enumerate().rev() {
        *pick += 1;
        if *pick < lists[list].len() {
            return true;
        }
        *pick = 0;
    }
    false
}

impl System {
    /// Reports the branches of a move.
    #[inline]
    pub fn fire(&self, cursor: &mut Cursor, edges: &[u32], firing: &mut Firing) -> Result<()> {
        self.branches(cursor, edges, firing).at(|| self.place(edges))
    }

    fn branches(&self, cursor: &mut Cursor, ids: &[u32], firing: &mut Firing) -> Result<()> {
        let edges = ids.iter().map(|&edge| &self.edges[edge as usize]);
        let mut rate = Num::ONE;
        for node in edges.clone().filter_map(|edge| edge.rate.as_ref()) {
            let factor = cursor.machine.nonnegative(node, "rate")?;
            rate = cursor.machine.numbers.mul(rate, factor);
        }
        if rate == Num::ZERO {
            return Ok(());
        }
        if edges.clone().all(|edge| edge.proper && edge.destinations.len() == 1) {
            self.assign(cursor, edges.flat_map(|edge| &edge.destinations[0].writes), &mut firing.pending)?;
            return cursor.end_branch(rate);
        }
        firing.outcomes.clear();
        for edge in edges.clone() {
            firing.weights.clear();
            for (destination, target) in edge.destinations.iter().zip(0..) {
                let weight = match edge.proper {
                    true => cursor.machine.number(&destination.probability),
                    false => cursor.machine.nonnegative(&destination.probability, "probability")?,
                };
                if weight != Num::ZERO {
                    firing.weights.push(Branch { target, weight });
                }
            }
            if !edge.proper {
                cursor.sums.normalise(&mut firing.weights, &mut cursor.machine.numbers)?;
            }
            firing.outcomes.push(firing.weights.iter().copied());
        }
        firing.picks.clear();
        firing.picks.resize(ids.len(), 0);
        loop {
            let picked = firing.picks.iter().enumerate().map(|(part, &pick)| firing.outcomes[part][pick]);
            let weight = picked.clone().fold(rate, |product, it| cursor.machine.numbers.mul(product, it.weight));
            let writes = edges.clone().zip(picked).flat_map(|(edge, it)| &edge.destinations[it.target as usize].writes);
            self.assign(cursor, writes, &mut firing.pending)?;
            cursor.end_branch(weight)?;
            if !advance(&mut firing.picks, &firing.outcomes) {
                return Ok(());
            }
        }
    }

    /// Runs the writes by rising index. Those of one index are all evaluated before any takes effect.
    #[inline]
    fn assign<'w>(
        &self,
        cursor: &mut Cursor,
        writes: impl Iterator<Item = &'w Write> + Clone,
        pending: &mut Vec<(usize, i64)>,
    ) -> Result<()> {
        let indices = writes.clone().map(|write| write.index);
        let mut next = if self.staged { indices.clone().min() } else { Some(0) };
        while let Some(index) = next {
            pending.clear();
            writes.clone().filter(|write| write.index == index).for_each(|write| {
                pending.push((cursor.machine.value(&write.slot) as usize, cursor.machine.value(&write.value)));
            });
            cursor.machine.check()?;
            for &(slot, value) in &*pending {
                cursor.write(slot, value)?;
            }
            cursor.next_group();
            next = if self.staged { indices.clone().filter(|&later| later > index).min() } else { None };
        }
        Ok(())
    }
}
