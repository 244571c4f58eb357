//! The outcomes of one move. An outcome is one branch of its distribution: a destination of each of its edges.

use jani_reduce_model::{Branch, Error, Lists, Num, Result, StateId};

use super::program::{Edge, Program, Write};
use crate::eval::{Language, Machine};
use crate::search::Expander;

#[derive(Default)]
pub struct Firing {
    /// Whether any assignment has an index other than 0.
    staged: bool,
    /// For each edge of the move, its destinations of positive probability; a branch's target is their position.
    destinations: Lists<Branch>,
    /// Those of one edge, while they are weighed.
    weights: Vec<Branch>,
    /// For each edge, the destination of the current outcome.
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

    /// Reports the outcomes of a move.
    #[inline]
    pub fn fire(&mut self, program: &Program, expander: &mut Expander, edges: &[u32]) -> Result<()> {
        let fired = self.report_outcomes(program, expander, edges);
        fired.map_err(|error| blame_reward(program, &mut expander.machine, edges, error).at(program.place(edges)))
    }

    fn report_outcomes(&mut self, program: &Program, expander: &mut Expander, ids: &[u32]) -> Result<()> {
        let edges = ids.iter().map(|&edge| &program.edges[edge as usize]);
        let mut rate = Num::ONE;
        for node in edges.clone().filter_map(|edge| edge.rate.as_ref()) {
            let factor = expander.machine.nonnegative(node, "rate")?;
            rate = expander.machine.numbers.mul(rate, factor);
        }
        if rate == Num::ZERO {
            return Ok(());
        }
        let has_one_outcome = edges.clone().all(|edge| edge.proper && edge.destinations.len() == 1);
        if has_one_outcome {
            assign(expander, edges.map(|edge| &edge.destinations[0].writes[..]), self.staged, &mut self.pending)?;
            return expander.end_branch(rate);
        }
        self.destinations.clear();
        for edge in edges.clone() {
            self.weigh_destinations(edge, expander)?;
        }
        self.picks.clear();
        self.picks.resize(ids.len(), 0);
        loop {
            let picked = self.picks.iter().enumerate().map(|(edge, &pick)| self.destinations[edge][pick]);
            let weight = picked.clone().fold(rate, |product, it| expander.machine.numbers.mul(product, it.weight));
            let writes = edges.clone().zip(picked).map(|(edge, it)| &edge.destinations[it.target].writes[..]);
            assign(expander, writes, self.staged, &mut self.pending)?;
            expander.end_branch(weight)?;
            if !advance(&mut self.picks, &self.destinations) {
                return Ok(());
            }
        }
    }

    /// Adds the list of an edge's destinations of positive probability.
    #[inline]
    fn weigh_destinations(&mut self, edge: &Edge, expander: &mut Expander) -> Result<()> {
        self.weights.clear();
        for (position, destination) in edge.destinations.iter().enumerate() {
            let weight = if edge.proper {
                expander.machine.number(&destination.probability)
            } else {
                expander.machine.nonnegative(&destination.probability, "probability")?
            };
            if weight != Num::ZERO {
                self.weights.push(Branch { target: StateId::at(position), weight });
            }
        }
        if !edge.proper {
            expander.sums.normalise(&mut self.weights, &mut expander.machine.numbers)?;
        }
        self.destinations.push(self.weights.iter().copied());
        Ok(())
    }
}

/// Runs the writes by rising index.
#[inline]
fn assign<'w>(
    expander: &mut Expander,
    lists: impl Iterator<Item = &'w [Write]> + Clone,
    staged: bool,
    pending: &mut Vec<(usize, i64)>,
) -> Result<()> {
    let writes = lists.flatten();
    if !staged {
        return assign_at_once(expander, writes, pending);
    }
    let indices = writes.clone().map(|write| write.index);
    let mut next = indices.clone().min();
    while let Some(index) = next {
        assign_at_once(expander, writes.clone().filter(|write| write.index == index), pending)?;
        expander.next_group();
        next = indices.clone().filter(|&later| later > index).min();
    }
    Ok(())
}

/// Evaluates all writes before any takes effect.
#[inline]
fn assign_at_once<'w>(
    expander: &mut Expander,
    writes: impl Iterator<Item = &'w Write>,
    pending: &mut Vec<(usize, i64)>,
) -> Result<()> {
    pending.clear();
    for write in writes {
        let slot = expander.machine.value(&write.slot) as usize;
        pending.push((slot, expander.machine.value(&write.value)));
    }
    expander.machine.check()?;
    for &(slot, value) in &*pending {
        expander.write(slot, value)?;
    }
    Ok(())
}
