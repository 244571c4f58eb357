//! Takes the steps from the reachable states to their partition, one at a time.

use jani_reduce_model::Model;

use super::blocks::{Blocks, Merging, Observations};
use super::extract::list_blocks;
use super::forks::Fork;
use super::funnels::{Exits, QuietStates};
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
    Regions(Exits),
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
        let sequel = if merging >= Merging::Funnels { Sequel::Regions(Exits::None) } else { Sequel::Refinement };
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
        let partition = self.try_step(work, tuning)?;
        self.bookmarks = Bookmarks::default();
        Ok(partition)
    }

    fn try_step(&mut self, work: &mut Workspace, tuning: &SymbolicTuning) -> Result<Option<Diagram>, Halt> {
        let Self { graph, blocks, observed, scope, phase, bookmarks } = self;
        match phase {
            // A settled block leads to settled ones alone, so the other states no longer matter.
            Phase::Layers(layers, _) if !work.manager.intersects(layers.pending, graph.initial)? => {
                *phase = Phase::Done { partition: layers.partition }
            }
            Phase::Layers(layers, _) if !layers.is_stuck() => {
                *layers = layers.next(work, graph, blocks, *observed)?;
                work.manager.tidy(scope, layers.roots());
            }
            Phase::Layers(layers, Sequel::Regions(exits)) => {
                let quiet = QuietStates::new(*layers, work, graph, blocks, *observed)?;
                if *exits == Exits::None {
                    let with_sinks = quiet.settle(Exits::None, tuning.max_funnels, work, graph, bookmarks, blocks)?;
                    // A sink is a new exit, so the states must be sorted again.
                    if with_sinks.pending != layers.pending {
                        *phase = Phase::Layers(with_sinks, Sequel::Regions(Exits::One));
                        return Ok(None);
                    }
                }
                let layers = quiet.settle(Exits::One, tuning.max_funnels, work, graph, bookmarks, blocks)?;
                let sequel = if blocks.merging == Merging::Draws { Sequel::Fork } else { Sequel::Refinement };
                *phase = Phase::Layers(layers, sequel);
            }
            Phase::Layers(layers, Sequel::Fork) => {
                let fork = Fork::new(*layers, work, graph, bookmarks, blocks, *observed)?;
                *phase = fork.map_or(Phase::Layers(*layers, Sequel::Refinement), Phase::Fork);
            }
            Phase::Fork(fork) if fork.is_stable() => {
                *phase = Phase::Layers(fork.settle(work, graph, blocks)?, Sequel::Refinement);
            }
            Phase::Fork(fork) if fork.is_hopeless(tuning) => {
                log::debug!("diagrams: no fork, since its odds keep rising after {} steps", work.manager.steps());
                *phase = Phase::Layers(fork.layers, Sequel::Refinement);
            }
            Phase::Fork(fork) => {
                fork.step(work, graph)?;
                work.manager.tidy(scope, fork.roots());
            }
            Phase::Layers(layers, Sequel::Refinement) => {
                log::debug!(
                    "diagrams: refinement starts beside {} settled blocks, after {} steps",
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
        Ok(None)
    }

    /// The model whose states are the blocks that these ones reach.
    pub fn quotient(&self, initial_blocks: &[u32], work: &Workspace, space: &Space, request: &Request) -> Model {
        list_blocks(initial_blocks, &self.blocks, work, space, request)
    }
}
