//! Takes the steps from the reachable states to their partition, one at a time.

use jani_reduce_model::Model;

use super::blocks::{Blocks, Merging, Observations};
use super::extract::list_blocks;
use super::funnels::settle_funnels;
use super::graph::{Graph, Workspace};
use super::layers::Layers;
use super::refinement::Refinement;
use crate::diagram::{Diagram, Halt, Scope};
use crate::request::Request;
use crate::search::Space;
use crate::symbolic::system::System;
use crate::symbolic::tuning::SymbolicTuning;

enum Phase {
    Layers { layers: Layers, may_have_funnels: bool },
    Refinement(Refinement),
    Done { partition: Diagram },
}

pub struct Lumping {
    graph: Graph,
    pub blocks: Blocks,
    /// By state: its observation.
    observed: Diagram,
    /// The diagrams of the phase.
    scope: Scope,
    phase: Phase,
}

impl Lumping {
    pub fn new(
        work: &mut Workspace,
        system: &System,
        reached: Diagram,
        request: &Request,
        merging: Merging,
    ) -> Result<Self, Halt> {
        let graph = Graph::new(&mut work.manager, system, reached)?;
        let (observations, observed) = Observations::new(&mut work.manager, system, reached, request.labels.len())?;
        let phase = Phase::Layers { layers: Layers::new(reached), may_have_funnels: merging == Merging::Funnels };
        Ok(Self {
            graph,
            blocks: Blocks::new(observations, merging),
            observed,
            scope: work.manager.open_scope(),
            phase,
        })
    }

    /// Takes a step, and returns the partition once it is stable. A step that fails can be taken again.
    pub fn step(&mut self, work: &mut Workspace, tuning: &SymbolicTuning) -> Result<Option<Diagram>, Halt> {
        let Self { graph, blocks, observed, scope, phase } = self;
        match phase {
            Phase::Layers { layers, .. } if layers.pending.is_zero() => {
                *phase = Phase::Done { partition: layers.partition }
            }
            Phase::Layers { layers, .. } if !layers.is_stuck() => {
                *layers = layers.next(work, graph, blocks, *observed)?;
                work.manager.tidy(scope, layers.roots());
            }
            Phase::Layers { layers, may_have_funnels } if *may_have_funnels => {
                *layers = settle_funnels(*layers, work, graph, blocks, *observed, tuning.max_funnels)?;
                *may_have_funnels = false;
            }
            Phase::Layers { layers, .. } => {
                log::debug!(
                    "diagrams: {} blocks lead to no cycle, after {} steps",
                    blocks.count(),
                    work.manager.steps()
                );
                *phase = Phase::Refinement(Refinement::new(*layers, work, graph, blocks, *observed)?);
            }
            Phase::Refinement(refinement) if refinement.is_stable() => {
                *phase = Phase::Done { partition: refinement.partition }
            }
            Phase::Refinement(refinement) => {
                refinement.step(work, graph, blocks)?;
                work.manager.tidy(scope, refinement.roots());
            }
            Phase::Done { partition } => return Ok(Some(*partition)),
        }
        Ok(None)
    }

    /// The model whose states are the blocks that these ones reach.
    pub fn quotient(&self, initial_blocks: &[u32], work: &Workspace, space: &Space, request: &Request) -> Model {
        list_blocks(initial_blocks, &self.blocks, work, space, request)
    }
}
