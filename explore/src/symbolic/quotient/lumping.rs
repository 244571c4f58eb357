//! Takes the steps from the reachable states to their partition, one at a time.

use jani_reduce_model::Model;

use super::blocks::{Blocks, Merging, Observations};
use super::extract::list_blocks;
use super::forks::Fork;
use super::funnels::settle_funnels;
use super::graph::{Graph, Workspace};
use super::layers::Layers;
use super::refinement::Refinement;
use super::searches::Bookmarks;
use crate::diagram::{Diagram, Halt, Scope};
use crate::request::Request;
use crate::search::Space;
use crate::symbolic::system::System;
use crate::symbolic::tuning::SymbolicTuning;

enum Phase {
    Layers(Layers, Sequel),
    Fork(Fork),
    Refinement(Refinement),
    Done { partition: Diagram },
}

/// What is tried when the layers are stuck.
#[derive(Clone, Copy)]
enum Sequel {
    Funnels,
    Fork,
    Refinement,
}

pub struct Lumping {
    graph: Graph,
    pub blocks: Blocks,
    /// By state: its observation.
    observed: Diagram,
    /// The diagrams of the phase.
    scope: Scope,
    phase: Phase,
    /// Those of the step that has failed last.
    bookmarks: Bookmarks,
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
        let sequel = if merging >= Merging::Funnels { Sequel::Funnels } else { Sequel::Refinement };
        let phase = Phase::Layers(Layers::new(reached), sequel);
        Ok(Self {
            graph,
            blocks: Blocks::new(observations, merging),
            observed,
            scope: work.manager.open_scope(),
            phase,
            bookmarks: Bookmarks::default(),
        })
    }

    /// Takes a step, and returns the partition once it is stable. A step that fails can be taken again.
    pub fn step(&mut self, work: &mut Workspace, tuning: &SymbolicTuning) -> Result<Option<Diagram>, Halt> {
        let Self { graph, blocks, observed, scope, phase, bookmarks } = self;
        match phase {
            Phase::Layers(layers, _) if layers.pending.is_zero() => {
                *phase = Phase::Done { partition: layers.partition }
            }
            Phase::Layers(layers, _) if !layers.is_stuck() => {
                *layers = layers.next(work, graph, blocks, *observed)?;
                work.manager.tidy(scope, layers.roots());
            }
            Phase::Layers(layers, Sequel::Funnels) => {
                let layers = settle_funnels(*layers, work, graph, bookmarks, blocks, *observed, tuning.max_funnels)?;
                let sequel = if blocks.merging == Merging::Forks { Sequel::Fork } else { Sequel::Refinement };
                *phase = Phase::Layers(layers, sequel);
            }
            Phase::Layers(layers, Sequel::Fork) => {
                let fork = Fork::new(*layers, work, graph, bookmarks, blocks, *observed)?;
                *phase = fork.map_or(Phase::Layers(*layers, Sequel::Refinement), Phase::Fork);
            }
            Phase::Fork(fork) if fork.is_stable() => {
                *phase = Phase::Layers(fork.settle(work, graph, blocks)?, Sequel::Refinement);
            }
            Phase::Fork(fork) if fork.is_hopeless(work, tuning) => {
                *phase = Phase::Layers(fork.layers, Sequel::Refinement);
            }
            Phase::Fork(fork) => {
                fork.step(work, graph)?;
                work.manager.tidy(scope, fork.roots());
            }
            Phase::Layers(layers, Sequel::Refinement) => {
                log::debug!(
                    "diagrams: {} blocks lead to no cycle, after {} steps",
                    blocks.count(),
                    work.manager.steps()
                );
                *phase = Phase::Refinement(Refinement::new(*layers, work, graph, bookmarks, blocks, *observed)?);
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
        *bookmarks = Bookmarks::default();
        Ok(None)
    }

    /// The model whose states are the blocks that these ones reach.
    pub fn quotient(&self, initial_blocks: &[u32], work: &Workspace, space: &Space, request: &Request) -> Model {
        list_blocks(initial_blocks, &self.blocks, work, space, request)
    }
}
