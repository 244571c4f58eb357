//! Settles the states that lead to no cycle, from the last to the first.
//!
//! Once all successors of a state have their final blocks, its signature is final too. So each state is looked at once,
//! where refinement would look at it in round after round.

use super::blocks::{Block, Blocks, PENDING};
use super::graph::{Graph, Workspace};
use crate::diagram::{Diagram, Halt, Manager, Zero};

#[derive(Clone, Copy)]
pub struct Layers {
    pub partition: Diagram,
    /// The states whose leaf is [`PENDING`].
    pub pending: Diagram,
    /// Those of them that may have no pending successor any more.
    candidates: Diagram,
}

impl Layers {
    pub fn new(reached: Diagram) -> Self {
        // The leaf of a set is that of the pending states.
        const _: () = assert!(PENDING == 1);
        Self { partition: reached, pending: reached, candidates: reached }
    }

    pub fn is_stuck(&self) -> bool {
        self.candidates.is_zero()
    }

    /// Settles one layer. `observed` gives each state its observation.
    pub fn next(
        self,
        work: &mut Workspace,
        graph: &Graph,
        blocks: &mut Blocks,
        observed: Diagram,
    ) -> Result<Self, Halt> {
        let waiting = graph.predecessors(&mut work.manager, self.candidates, self.pending)?;
        let layer = work.manager.without(self.candidates, waiting)?;
        let signatures = graph.signatures(work, layer, self.partition)?;
        let observed = work.manager.within(observed, layer)?;
        let settled = work.manager.zip(Zero::AbsorbingOnLeft, [observed, signatures], |observation, signature| {
            blocks.settle(Block { observation, signature }, &work.signatures, &work.measures)
        })?;
        Self { candidates: Diagram::ZERO, ..self }.with_settled(&mut work.manager, graph, settled)
    }

    /// Gives states their blocks, where `blocks` is not 0.
    pub fn with_settled(self, manager: &mut Manager, graph: &Graph, blocks: Diagram) -> Result<Self, Halt> {
        let states = manager.support(blocks)?;
        let partition = manager.if_then_else(states, blocks, self.partition)?;
        let pending = manager.without(self.pending, states)?;
        let earlier = manager.without(self.candidates, states)?;
        let predecessors = graph.predecessors(manager, pending, states)?;
        Ok(Self { partition, pending, candidates: manager.union(earlier, predecessors)? })
    }

    /// The same, but the settled states that look like a pending one and leave their blocks silently are pending again.
    /// They may belong to a silent region, which would otherwise have an exit for each of their blocks.
    pub fn reopened(self, work: &mut Workspace, blocks: &Blocks, observed: Diagram) -> Result<Self, Halt> {
        let Workspace { manager, measures, signatures } = work;
        let observed = manager.within(observed, self.pending)?;
        let observations = manager.nonzero_leaves(observed);
        let is_passed_through = |id: u32| {
            let block = blocks.all[id as usize];
            id > PENDING
                && observations.binary_search(&block.observation).is_ok()
                && blocks.observations.earns_nothing(block.observation)
                && signatures.is_silent(block.signature, measures)
                && signatures.outcomes(block.signature, measures).any(|outcome| outcome.block != PENDING)
        };
        let states = manager.select(self.partition, is_passed_through)?;
        let partition = manager.if_then_else(states, Diagram::leaf(PENDING), self.partition)?;
        Ok(Self { partition, pending: manager.union(self.pending, states)?, candidates: states })
    }

    pub fn roots(&mut self) -> [&mut Diagram; 3] {
        [&mut self.partition, &mut self.pending, &mut self.candidates]
    }
}
