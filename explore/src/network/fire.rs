//! The outcomes of one move: all combinations of its edges' destinations, with their assignments.

use jani_reduce_model::{Branch, Error, Lists, Num, Result, StateId};

use super::program::{Program, Write};
use crate::eval::{Language, Machine};
use crate::search::Cursor;

#[derive(Default)]
pub struct Firing {
    /// Whether any assignment has an index other than 0.
    staged: bool,
    /// For each edge of the move, its destinations of positive probability; a branch's target is their position.
    outcomes: Lists<Branch>,
    weights: Vec<Branch>,
    picks: Vec<usize>,
    /// Slots with the values that they are about to get.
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

/// Names the reward structure of a model in the PRISM language, if it is the cause of a move's error.
#[cold]
fn blame_reward(program: &Program, machine: &mut Machine, edges: &[u32], error: Error) -> Error {
    if machine.language != Language::Prism {
        return error;
    }
    for write in edges.iter().flat_map(|&edge| program.edges[edge as usize].writes()) {
        let Some(slot) = write.slot.constant().map(|slot| &program.space.slots[slot as usize]) else { continue };
        if slot.transient && machine.evaluate(&write.value).is_err_and(|fault| fault.cause() == error.cause()) {
            return error.at(&slot.variable.name);
        }
    }
    error
}

impl Firing {
    pub fn new(staged: bool) -> Self {
        Self { staged, ..Self::default() }
    }

    /// Reports the branches of a move.
    #[inline]
    pub fn fire(&mut self, program: &Program, cursor: &mut Cursor, edges: &[u32]) -> Result<()> {
        let fired = self.branches(program, cursor, edges);
        fired.map_err(|error| blame_reward(program, &mut cursor.machine, edges, error).at(program.place(edges)))
    }

    fn branches(&mut self, program: &Program, cursor: &mut Cursor, ids: &[u32]) -> Result<()> {
        let edges = ids.iter().map(|&edge| &program.edges[edge as usize]);
        let mut rate = Num::ONE;
        for node in edges.clone().filter_map(|edge| edge.rate.as_ref()) {
            let factor = cursor.machine.nonnegative(node, "rate")?;
            rate = cursor.machine.numbers.mul(rate, factor);
        }
        if rate == Num::ZERO {
            return Ok(());
        }
        if edges.clone().all(|edge| edge.proper && edge.destinations.len() == 1) {
            assign(cursor, edges.map(|edge| &edge.destinations[0].writes[..]), self.staged, &mut self.pending)?;
            return cursor.end_branch(rate);
        }
        self.outcomes.clear();
        for edge in edges.clone() {
            self.weights.clear();
            for (position, destination) in edge.destinations.iter().enumerate() {
                let weight = match edge.proper {
                    true => cursor.machine.number(&destination.probability),
                    false => cursor.machine.nonnegative(&destination.probability, "probability")?,
                };
                if weight != Num::ZERO {
                    self.weights.push(Branch { target: StateId::at(position), weight });
                }
            }
            if !edge.proper {
                cursor.sums.normalise(&mut self.weights, &mut cursor.machine.numbers)?;
            }
            self.outcomes.push(self.weights.iter().copied());
        }
        self.picks.clear();
        self.picks.resize(ids.len(), 0);
        loop {
            let picked = self.picks.iter().enumerate().map(|(part, &pick)| self.outcomes[part][pick]);
            let weight = picked.clone().fold(rate, |product, it| cursor.machine.numbers.mul(product, it.weight));
            let writes = edges.clone().zip(picked).map(|(edge, it)| &edge.destinations[it.target].writes[..]);
            assign(cursor, writes, self.staged, &mut self.pending)?;
            cursor.end_branch(weight)?;
            if !advance(&mut self.picks, &self.outcomes) {
                return Ok(());
            }
        }
    }
}

/// Runs the writes by rising index. Those of one index are all evaluated before any takes effect.
#[inline]
fn assign<'w>(
    cursor: &mut Cursor,
    lists: impl Iterator<Item = &'w [Write]> + Clone,
    staged: bool,
    pending: &mut Vec<(usize, i64)>,
) -> Result<()> {
    if !staged {
        pending.clear();
        for write in lists.flatten() {
            pending.push((cursor.machine.value(&write.slot) as usize, cursor.machine.value(&write.value)));
        }
        cursor.machine.check()?;
        return pending.iter().try_for_each(|&(slot, value)| cursor.write(slot, value));
    }
    let indices = lists.clone().flatten().map(|write| write.index);
    let mut next = indices.clone().min();
    while let Some(index) = next {
        pending.clear();
        for writes in lists.clone() {
            for write in writes.iter().filter(|write| write.index == index) {
                pending.push((cursor.machine.value(&write.slot) as usize, cursor.machine.value(&write.value)));
            }
        }
        cursor.machine.check()?;
        for &(slot, value) in &*pending {
            cursor.write(slot, value)?;
        }
        cursor.next_group();
        next = indices.clone().filter(|&later| later > index).min();
    }
    Ok(())
}
