//! Finds *funnels*: regions that look the same throughout, and that every scheduler leaves silently and almost surely
//! for one block. All states of a funnel are equivalent to one that has just a silent step into that block.

use std::collections::BTreeSet;

use indexmap::IndexSet;
use jani_reduce_model::Num;

use super::blocks::{Block, Blocks, PENDING};
use super::graph::{Graph, Workspace};
use super::layers::Layers;
use super::searches::{Bookmarks, Searches};
use super::signatures::Signatures;
use crate::diagram::{Diagram, Halt, Zero};
use crate::symbolic::measures::{Measures, Outcome, TagId};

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
        let is_quiet = |outcome: &Outcome| outcome.tag == TagId::SILENT && [PENDING, exit].contains(&outcome.block);
        let are_quiet = signatures.outcomes(signature, measures).all(is_quiet);
        (are_quiet && blocks.observations.earns_nothing(observation)).then_some(Self { observation, exit })
    }
}

/// Settles the funnels among the pending states, unless there are more than `limit` regions to try.
pub fn settle_funnels(
    layers: Layers,
    work: &mut Workspace,
    graph: &Graph,
    bookmarks: &mut Bookmarks,
    blocks: &mut Blocks,
    observed: Diagram,
    limit: usize,
) -> Result<Layers, Halt> {
    let signatures = graph.signatures(work, layers.pending, layers.partition)?;
    let mut kinds = IndexSet::from([None]);
    let kind_by_state = work.manager.zip(Zero::Absorbing, [observed, signatures], |observation, signature| {
        let kind = Quiet::of(Block { observation, signature }, &work.signatures, &work.measures, blocks);
        kinds.insert_full(kind).0 as u32
    })?;
    let mouths: BTreeSet<Quiet> = kinds.iter().flatten().copied().filter(|kind| kind.exit != PENDING).collect();
    if mouths.len() > limit {
        return Ok(layers);
    }

    let mut funnels = Diagram::ZERO;
    let mut settled = Diagram::ZERO;
    for mouth in mouths {
        let manager = &mut work.manager;
        let members = [Some(mouth), Some(Quiet { exit: PENDING, ..mouth })];
        let region = manager.select(kind_by_state, |kind| members.contains(&kinds[kind as usize]))?;
        let elsewhere = manager.without(layers.pending, region)?;
        let mut searches = Searches { manager, graph, bookmarks };
        let closed = searches.avoiding(region, elsewhere)?;
        let recurrent = searches.recurrent_part(closed)?;
        let funnel = searches.avoiding(closed, recurrent)?;
        if funnel.is_zero() {
            continue;
        }
        let block = blocks.settle_silent(mouth.observation, &[&[(mouth.exit, Num::ONE)]], work)?;
        funnels = work.manager.union(funnels, funnel)?;
        settled = work.manager.if_then_else(funnel, Diagram::leaf(block), settled)?;
    }
    layers.with_settled(&mut work.manager, graph, funnels, settled)
}
