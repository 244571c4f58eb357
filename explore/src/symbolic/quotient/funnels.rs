//! Settles the regions that look the same throughout, have only silent steps, and lead to at most one block.
//!
//! Every scheduler leaves a *funnel* almost surely for that block, so its states are equivalent to one that has just a
//! silent step there. None leaves a *sink*, whose states are equivalent to a silent loop. In a *lobby* a scheduler can
//! stay for ever, and can always leave. Its states are equivalent to one that has both the loop and the step.

use std::collections::BTreeSet;

use indexmap::IndexSet;
use jani_reduce_model::Num;

use super::blocks::{Block, Blocks, Merging, PENDING};
use super::graph::{Graph, Workspace};
use super::layers::Layers;
use super::searches::{Bookmarks, Searches};
use super::signatures::Signatures;
use crate::diagram::{Diagram, Halt, Zero};
use crate::symbolic::measures::Measures;

/// Pending states with one observation and only silent steps, which lead to pending states or to the block `exit`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Quiet {
    observation: u32,
    /// [`PENDING`] if they lead to no block.
    exit: u32,
}

impl Quiet {
    fn of(states: Block, signatures: &Signatures, measures: &Measures, blocks: &Blocks) -> Option<Self> {
        let Block { observation, signature } = states;
        let exit = signatures.outcomes(signature, measures).map(|outcome| outcome.block).max()?;
        let has_no_other_exit =
            signatures.outcomes(signature, measures).all(|outcome| [PENDING, exit].contains(&outcome.block));
        let are_quiet = has_no_other_exit && signatures.is_silent(signature, measures);
        (are_quiet && blocks.observations.earns_nothing(observation)).then_some(Self { observation, exit })
    }
}

/// Which regions are looked for.
#[derive(Clone, Copy, PartialEq)]
pub enum Exits {
    /// Sinks.
    None,
    /// Funnels and lobbies.
    One,
}

/// The pending states, sorted by their kind.
pub struct QuietStates {
    pending: Diagram,
    /// By state: its position in `kinds`.
    kind_by_state: Diagram,
    kinds: IndexSet<Option<Quiet>>,
}

/// States that are equivalent to one with a certain, silent step to each of these blocks. [`PENDING`] stands for itself.
struct Region {
    states: Diagram,
    targets: Vec<u32>,
}

impl QuietStates {
    pub fn new(
        layers: Layers,
        work: &mut Workspace,
        graph: &Graph,
        blocks: &Blocks,
        observed: Diagram,
    ) -> Result<Self, Halt> {
        let signatures = graph.signatures(work, layers.pending, layers.partition)?;
        let mut kinds = IndexSet::from([None]);
        let kind_by_state = work.manager.zip(Zero::Absorbing, [observed, signatures], |observation, signature| {
            let kind = Quiet::of(Block { observation, signature }, &work.signatures, &work.measures, blocks);
            kinds.insert_full(kind).0 as u32
        })?;
        Ok(Self { pending: layers.pending, kind_by_state, kinds })
    }

    /// By state: its block if it is in a region with so many exits, and else 0. No more than `limit` kinds are tried.
    pub fn settle(
        &self,
        exits: Exits,
        limit: usize,
        work: &mut Workspace,
        graph: &Graph,
        bookmarks: &mut Bookmarks,
        blocks: &mut Blocks,
    ) -> Result<Diagram, Halt> {
        let is_sought = |kind: &Quiet| (kind.exit == PENDING) == (exits == Exits::None);
        let sought: BTreeSet<Quiet> = self.kinds.iter().flatten().copied().filter(is_sought).collect();
        if sought.len() > limit {
            return Ok(Diagram::ZERO);
        }
        let mut settled = Diagram::ZERO;
        for kind in sought {
            let mut searches = Searches { manager: &mut work.manager, graph, bookmarks };
            for Region { states, targets } in self.regions(kind, blocks.merging, &mut searches)? {
                if !states.is_zero() {
                    let steps: Vec<_> = targets.into_iter().map(|target| vec![(target, Num::ONE)]).collect();
                    let block = blocks.settle_silent(kind.observation, &steps, work)?;
                    settled = work.manager.if_then_else(states, Diagram::leaf(block), settled)?;
                }
            }
        }
        Ok(settled)
    }

    fn regions(&self, kind: Quiet, merging: Merging, searches: &mut Searches) -> Result<Vec<Region>, Halt> {
        let mouths = self.of_kind(kind, searches)?;
        let inner = self.of_kind(Quiet { exit: PENDING, ..kind }, searches)?;
        let region = searches.manager.union(mouths, inner)?;
        let elsewhere = searches.manager.without(self.pending, region)?;
        let closed = searches.avoiding(region, elsewhere)?;
        if kind.exit == PENDING {
            return Ok(vec![Region { states: closed, targets: vec![PENDING] }]);
        }
        let recurrent = searches.recurrent_part(closed)?;
        let funnel = Region { states: searches.avoiding(closed, recurrent)?, targets: vec![kind.exit] };
        if recurrent.is_zero() || merging != Merging::Draws {
            return Ok(vec![funnel]);
        }
        let without_way_out = searches.avoiding(closed, mouths)?;
        let with_way_out = searches.avoiding(closed, without_way_out)?;
        let lobby = Region { states: searches.trap(with_way_out)?, targets: vec![PENDING, kind.exit] };
        Ok(vec![funnel, lobby])
    }

    fn of_kind(&self, kind: Quiet, searches: &mut Searches) -> Result<Diagram, Halt> {
        searches.manager.select(self.kind_by_state, |position| self.kinds[position as usize] == Some(kind))
    }
}
