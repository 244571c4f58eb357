//! The backward searches that show where a scheduler can stay. Each goes on where it was when a step is taken again.

use rustc_hash::FxHashMap;

use super::graph::Graph;
use crate::diagram::{Diagram, Direction, Halt, Manager};
use crate::symbolic::sweeps::Sweeps;

/// How far each search has got, by its operands. Clear it before a scope that is older than those searches is tidied.
#[derive(Default)]
pub struct Bookmarks {
    ancestors: FxHashMap<[Diagram; 2], Diagram>,
    /// What is left of the region, and those of its states that must be looked at again.
    kept: FxHashMap<[Diagram; 2], [Diagram; 2]>,
}

pub struct Searches<'a> {
    pub manager: &'a mut Manager,
    pub graph: &'a Graph,
    pub bookmarks: &'a mut Bookmarks,
}

impl Searches<'_> {
    /// The region without the states from which a path within it leads to a target.
    pub fn avoiding(&mut self, region: Diagram, targets: Diagram) -> Result<Diagram, Halt> {
        let Self { manager, graph, bookmarks } = self;
        let relations = graph.steps_within(manager, region)?;
        let ancestors = bookmarks.ancestors.entry([region, targets]).or_insert(targets);
        let mut scope = manager.open_scope();
        let mut sweeps = Sweeps::new(manager, Direction::Backward);
        while !sweeps.is_done() {
            *ancestors = sweeps.next(manager, &relations, *ancestors)?;
            manager.tidy(&mut scope, [&mut *ancestors]);
        }
        manager.without(region, *ancestors)
    }

    /// A part of the region in which some scheduler can stay for ever, and which has all its end components.
    pub fn recurrent_part(&mut self, region: Diagram) -> Result<Diagram, Halt> {
        let mut recurrent = Diagram::ZERO;
        for stratum in self.strata(region)? {
            let trap = self.trap(stratum)?;
            recurrent = self.manager.union(recurrent, trap)?;
        }
        Ok(recurrent)
    }

    /// Splits the region by the number of tokens, if no step within it makes a token. A cycle then loses none either.
    /// That spares a search the sets "so many steps from the last token", which have large diagrams.
    fn strata(&mut self, region: Diagram) -> Result<Vec<Diagram>, Halt> {
        let Self { manager, graph, .. } = self;
        let mut strata = Vec::new();
        let mut higher = region;
        for count in manager.leaves(graph.tokens) {
            let with_count = manager.select(graph.tokens, |tokens| tokens == count)?;
            let stratum = manager.within(higher, with_count)?;
            higher = manager.without(higher, with_count)?;
            if !graph.predecessors(manager, stratum, higher)?.is_zero() {
                return Ok(vec![region]);
            }
            strata.push(stratum);
        }
        Ok(strata)
    }

    /// The greatest part of the region in which some scheduler can stay for ever.
    pub fn trap(&mut self, region: Diagram) -> Result<Diagram, Halt> {
        self.able_to_keep_within(region, Diagram::ZERO)
    }

    /// The greatest part of the region that some scheduler never leaves, except for a haven.
    pub fn able_to_keep_within(&mut self, region: Diagram, havens: Diagram) -> Result<Diagram, Halt> {
        let Self { manager, graph, bookmarks } = self;
        let [kept, candidates] = bookmarks.kept.entry([region, havens]).or_insert([region; 2]);
        let mut scope = manager.open_scope();
        while !candidates.is_zero() {
            let allowed = manager.union(*kept, havens)?;
            let lost = graph.unable_to_stay(manager, *candidates, allowed)?;
            let rest = manager.without(*kept, lost)?;
            *candidates = graph.predecessors(manager, rest, lost)?;
            *kept = rest;
            manager.tidy(&mut scope, [&mut *kept, &mut *candidates]);
        }
        Ok(*kept)
    }
}
