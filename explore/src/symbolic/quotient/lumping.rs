//! Takes the steps from the reachable states to their partition, one at a time.

use std::collections::VecDeque;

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
    FirstLayer(Layers),
    Layers(Layers),
    /// The first attempt of the agenda is due.
    Attempt(Layers),
    Fork(Layers, Fork),
    Refinement(Refinement),
    Done {
        partition: Diagram,
    },
}

/// A rule for silent regions, which is tried when the layers are stuck.
#[derive(Clone, Copy)]
struct Attempt {
    rule: Rule,
    /// Whether it is tried on [`Layers::reopened`]. A settled silent block may be a region's exit, or a part of it.
    reopens: bool,
}

#[derive(Clone, Copy)]
enum Rule {
    /// Sinks, funnels and lobbies.
    Funnels,
    Fork,
}

pub struct Lumping {
    graph: Graph,
    pub blocks: Blocks,
    /// By state: its observation.
    observed: Diagram,
    /// The diagrams of the phase.
    scope: Scope,
    phase: Phase,
    agenda: VecDeque<Attempt>,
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
        let rules: &[Rule] = match merging {
            Merging::Strong | Merging::CertainSteps => &[],
            Merging::Funnels => &[Rule::Funnels],
            Merging::Draws => &[Rule::Funnels, Rule::Fork],
        };
        Ok(Self {
            graph,
            blocks: Blocks::new(observations, merging),
            observed,
            scope: work.manager.open_scope(),
            phase: Phase::FirstLayer(Layers::new(reached)),
            agenda: rules.iter().flat_map(|&rule| [false, true].map(|reopens| Attempt { rule, reopens })).collect(),
            bookmarks: Bookmarks::default(),
        })
    }

    /// Takes a step, and returns the partition once it is stable. A step that fails can be taken again.
    pub fn step(&mut self, work: &mut Workspace, tuning: &SymbolicTuning) -> Result<Option<Diagram>, Halt> {
        let Self { graph, blocks, observed, scope, phase, agenda, bookmarks } = self;
        match phase {
            &mut Phase::FirstLayer(layers) => {
                let layers = layers.next(work, graph, blocks, *observed)?;
                self.phase = self.after_first_layer(layers, work);
            }
            // A settled block leads to settled ones alone, so the other states no longer matter.
            Phase::Layers(layers) if !work.manager.intersects(layers.pending, graph.initial)? => {
                *phase = Phase::Done { partition: layers.partition }
            }
            Phase::Layers(layers) if !layers.is_stuck() => {
                *layers = layers.next(work, graph, blocks, *observed)?;
                work.manager.tidy(scope, layers.roots());
            }
            Phase::Layers(layers) if !agenda.is_empty() => *phase = Phase::Attempt(*layers),
            Phase::Layers(layers) => {
                let refinement = Refinement::new(*layers, work, graph, bookmarks, blocks, *observed)?;
                log::debug!("diagrams: refinement starts after {} steps", work.manager.steps());
                *phase = Phase::Refinement(refinement);
            }
            &mut Phase::Attempt(layers) => self.phase = self.attempt(layers, work, tuning)?,
            Phase::Fork(layers, fork) if fork.is_stable() => {
                let settled = fork.settle(work, blocks)?;
                *phase = Phase::Layers(layers.with_settled(&mut work.manager, graph, settled)?);
            }
            Phase::Fork(layers, fork) if fork.is_hopeless(tuning) => {
                log::debug!("diagrams: no fork, since its odds keep rising after {} steps", work.manager.steps());
                *phase = Phase::Layers(*layers);
            }
            Phase::Fork(layers, fork) => {
                fork.step(work, graph)?;
                work.manager.tidy(scope, layers.roots().into_iter().chain(fork.roots()));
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
        self.bookmarks = Bookmarks::default();
        Ok(None)
    }

    /// If the one block so far is a goal, and nothing else is observed, then all other states are one silent region.
    /// It is tried at once, since its layers may be many and large.
    fn after_first_layer(&mut self, layers: Layers, work: &Workspace) -> Phase {
        let observations = work.manager.nonzero_leaves(self.observed);
        let is_one_region = self.blocks.count() == 1 && observations.len() == 2 && work.measures.are_all_silent();
        match self.agenda.front() {
            Some(&first) if is_one_region => {
                self.agenda.push_front(first);
                Phase::Attempt(layers)
            }
            _ => Phase::Layers(layers),
        }
    }

    /// Makes the first attempt of the agenda, and returns the next phase.
    fn attempt(&mut self, layers: Layers, work: &mut Workspace, tuning: &SymbolicTuning) -> Result<Phase, Halt> {
        let Self { graph, blocks, observed, agenda, bookmarks, .. } = self;
        let Attempt { rule, reopens } = agenda[0];
        let candidates = if reopens { layers.reopened(work, blocks, *observed)? } else { layers };
        let is_repetition = reopens && candidates.pending == layers.pending;
        let next = match rule {
            _ if is_repetition => Phase::Layers(layers),
            Rule::Funnels => {
                let quiet = QuietStates::new(candidates, work, graph, blocks, *observed)?;
                let mut settle = |exits| quiet.settle(exits, tuning.max_funnels, work, graph, bookmarks, blocks);
                let sinks = if reopens { Diagram::ZERO } else { settle(Exits::None)? };
                if !sinks.is_zero() {
                    // A sink is a new exit, so the attempt stays on the agenda.
                    return Ok(Phase::Layers(layers.with_settled(&mut work.manager, graph, sinks)?));
                }
                let settled = settle(Exits::One)?;
                Phase::Layers(layers.with_settled(&mut work.manager, graph, settled)?)
            }
            Rule::Fork => match Fork::new(candidates, work, graph, bookmarks, blocks, *observed)? {
                Some(fork) => Phase::Fork(layers, fork),
                None => Phase::Layers(layers),
            },
        };
        agenda.pop_front();
        Ok(next)
    }

    /// The model whose states are the blocks that these ones reach.
    pub fn quotient(&self, initial_blocks: &[u32], work: &Workspace, space: &Space, request: &Request) -> Model {
        list_blocks(initial_blocks, &self.blocks, work, space, request)
    }
}
