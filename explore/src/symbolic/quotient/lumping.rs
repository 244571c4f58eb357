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
    Fork(Layers, Fork),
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
    /// Whether all steps are silent, and the states are of two kinds that earn nothing, as when only a goal is observed.
    is_plain_goal: bool,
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
        let mut kinds = work.manager.leaves(observed);
        kinds.retain(|&observation| observation != 0);
        let earn_nothing = kinds.iter().all(|&observation| observations.earns_nothing(observation));
        let is_plain_goal = work.measures.are_all_silent() && kinds.len() == 2 && earn_nothing;
        let sequel = if merging >= Merging::Funnels { Sequel::Regions(Exits::None) } else { Sequel::Refinement };
        let phase = Phase::Layers(Layers::new(reached), sequel);
        Ok(Self {
            graph,
            blocks: Blocks::new(observations, merging),
            observed,
            is_plain_goal,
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
        let Self { graph, blocks, observed, is_plain_goal, scope, phase, bookmarks } = self;
        // If the first layer is just the goal, then all other states are one region, and further layers would be wasted.
        let is_one_region =
            *is_plain_goal && blocks.count() == 1 && matches!(phase, Phase::Layers(_, Sequel::Regions(Exits::None)));
        match phase {
            // A settled block leads to settled ones alone, so the other states no longer matter.
            Phase::Layers(layers, _) if !work.manager.intersects(layers.pending, graph.initial)? => {
                *phase = Phase::Done { partition: layers.partition }
            }
            Phase::Layers(layers, _) if !layers.is_stuck() && !is_one_region => {
                *layers = layers.next(work, graph, blocks, *observed)?;
                work.manager.tidy(scope, layers.roots());
            }
            Phase::Layers(layers, Sequel::Regions(exits)) => {
                let reopened = layers.reopened(work, blocks, *observed)?;
                let quiet = QuietStates::new(reopened, work, graph, blocks, *observed)?;
                let mut settle = |exits| quiet.settle(exits, tuning.max_funnels, work, graph, bookmarks, blocks);
                let sinks = if *exits == Exits::None { settle(Exits::None)? } else { Diagram::ZERO };
                let (settled, sequel) = match sinks {
                    Diagram::ZERO => (settle(Exits::One)?, Sequel::Fork),
                    // A sink is a new exit, so the states must be sorted again.
                    _ => (sinks, Sequel::Regions(Exits::One)),
                };
                *phase = Phase::Layers(layers.with_settled(&mut work.manager, graph, settled)?, sequel);
            }
            Phase::Layers(layers, Sequel::Fork) if blocks.merging == Merging::Draws => {
                let reopened = layers.reopened(work, blocks, *observed)?;
                *phase = match Fork::new(reopened, work, graph, bookmarks, blocks, *observed)? {
                    Some(fork) => Phase::Fork(*layers, fork),
                    None => Phase::Layers(*layers, Sequel::Refinement),
                };
            }
            Phase::Fork(layers, fork) if fork.is_stable() => {
                let settled = fork.settle(work, blocks)?;
                *phase = Phase::Layers(layers.with_settled(&mut work.manager, graph, settled)?, Sequel::Refinement);
            }
            Phase::Fork(layers, fork) if fork.is_hopeless(tuning) => {
                log::debug!("diagrams: no fork, since its odds keep rising after {} steps", work.manager.steps());
                *phase = Phase::Layers(*layers, Sequel::Refinement);
            }
            Phase::Fork(layers, fork) => {
                fork.step(work, graph)?;
                work.manager.tidy(scope, layers.roots().into_iter().chain(fork.roots()));
            }
            Phase::Layers(layers, Sequel::Fork | Sequel::Refinement) => {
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
