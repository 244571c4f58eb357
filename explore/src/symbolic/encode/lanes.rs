//! Sorts the edges that one participant of a vector offers into *lanes*, in each of which they exclude each other.
//!
//! A lane acts as one edge whose effect depends on the state. So a vector has a move for each way to pick lanes, and
//! mostly just one, where the ways to pick edges multiply with each participant.

use super::evaluator::Evaluator;
use crate::diagram::{Diagram, Halt};
use crate::network::Edge;
use crate::symbolic::stop::Stop;

/// An edge is offered to this many of the latest lanes, so that the work stays linear if most edges overlap.
const LANES_TRIED: usize = 16;

#[derive(Clone)]
pub struct Lane<'p> {
    /// Each with its guard.
    pub edges: Vec<(&'p Edge, Diagram)>,
    /// The states in which one of them is enabled, or in which the participant joins by standing still.
    pub enabled: Diagram,
}

impl<'p> Lane<'p> {
    pub fn of_edge(edge: &'p Edge, guard: Diagram) -> Self {
        Self { edges: vec![(edge, guard)], enabled: guard }
    }

    pub fn has_rate(&self) -> bool {
        self.edges.iter().any(|(edge, _)| edge.rate.is_some())
    }

    /// The most destinations that it has in any state.
    pub fn destination_count(&self) -> usize {
        self.edges.iter().map(|(edge, _)| edge.destinations.len()).max().unwrap_or(1)
    }
}

/// The lanes of a participant. Unless `may_share` is set, each edge gets its own, and so does standing still.
pub fn lanes<'p>(
    evaluator: &mut Evaluator,
    edges: impl Iterator<Item = &'p Edge>,
    is_input_enabled: bool,
    may_share: bool,
) -> Result<Vec<Lane<'p>>, Stop> {
    let tried = if may_share { LANES_TRIED } else { 0 };
    let mut lanes = Vec::new();
    let mut idle = Diagram::leaf(is_input_enabled.into());
    for edge in edges {
        let guard = evaluator.value(&edge.guard, Diagram::ONE)?;
        idle = evaluator.manager.without(idle, guard)?;
        merge(evaluator, &mut lanes, Lane::of_edge(edge, guard), tried)?;
    }
    merge(evaluator, &mut lanes, Lane { edges: Vec::new(), enabled: idle }, tried)?;
    Ok(lanes)
}

fn merge<'p>(evaluator: &mut Evaluator, lanes: &mut Vec<Lane<'p>>, new: Lane<'p>, tried: usize) -> Result<(), Halt> {
    if new.enabled.is_zero() {
        return Ok(());
    }
    for lane in lanes.iter_mut().rev().take(tried) {
        if !evaluator.manager.intersects(lane.enabled, new.enabled)? {
            lane.enabled = evaluator.manager.union(lane.enabled, new.enabled)?;
            lane.edges.extend(new.edges);
            return Ok(());
        }
    }
    lanes.push(new);
    Ok(())
}
