//! Settles the pending states if they form a *fork*: they look the same, and every scheduler leaves them silently and
//! almost surely for one of two *ends*, such as a goal and a dead end.
//!
//! If each state has a choice that keeps its odds, or a free pick of the ends, then its odds are all that tells it from
//! others. It is equivalent to a draw between the two ends and a free pick. The odds are found by value iteration in
//! exact numbers, which ends if the best choices form no cycle, apart from self-loops and those that are sure of an end.

use std::collections::{BTreeMap, BTreeSet};

use jani_reduce_model::Num;

use super::blocks::{Blocks, PENDING};
use super::graph::{Graph, Loops, Workspace};
use super::layers::Layers;
use super::odds::{Odds, OddsTable};
use super::searches::{Bookmarks, Searches};
use crate::diagram::{Diagram, Halt, Operation, Zero};
use crate::symbolic::tuning::SymbolicTuning;

pub struct Fork {
    states: Diagram,
    observation: u32,
    ends: [u32; 2],
    table: OddsTable,
    /// By state: its odds so far, which never exceed the true ones.
    odds: Diagram,
    /// The pending states with a successor whose odds have risen.
    dirty: Diagram,
    /// Names the addition of a choice to a state's odds.
    addition: Operation,
    /// The states whose odds have ever risen.
    ever_risen: Diagram,
    rounds: usize,
    /// The last round in which some state's odds rose for the first time.
    depth: usize,
}

impl Fork {
    /// `None` if the pending states are no fork.
    pub fn new(
        layers: Layers,
        work: &mut Workspace,
        graph: &Graph,
        bookmarks: &mut Bookmarks,
        blocks: &Blocks,
        observed: Diagram,
    ) -> Result<Option<Self>, Halt> {
        let Some(observation) = common_observation(layers, work, blocks, observed)? else { return Ok(None) };
        let Some(ends) = two_ends(layers, work, graph)? else { return Ok(None) };
        let mut searches = Searches { manager: &mut work.manager, graph, bookmarks };
        if !searches.recurrent_part(layers.pending)?.is_zero() {
            return Ok(None);
        }

        let mut sure = [Diagram::ZERO; 2];
        for (states, end) in sure.iter_mut().zip(ends) {
            let havens = searches.manager.select(layers.partition, |block| block == end)?;
            *states = searches.able_to_keep_within(layers.pending, havens)?;
        }
        let manager = &mut work.manager;
        let mut table = OddsTable::default();
        let numbers = &work.measures.numbers;
        let of_pending = manager
            .zip(Zero::Ordinary, sure, |first, second| table.leaf(Odds::certain([first != 0, second != 0]), numbers))?;
        let of_ends = manager.map(layers.partition, |block| match ends.map(|end| end == block) {
            [false, false] => 0,
            is_end => table.leaf(Odds::certain(is_end), numbers),
        })?;
        let odds = manager.if_then_else(layers.pending, of_pending, of_ends)?;
        Ok(Some(Self {
            states: layers.pending,
            observation,
            ends,
            table,
            odds,
            dirty: layers.pending,
            addition: manager.new_operation(),
            ever_risen: Diagram::ZERO,
            rounds: 0,
            depth: 0,
        }))
    }

    pub fn is_stable(&self) -> bool {
        self.dirty.is_zero()
    }

    /// Whether the iteration may well never end, or is too dear.
    pub fn is_hopeless(&self, tuning: &SymbolicTuning) -> bool {
        let most_rounds = tuning.free_fork_rounds + tuning.fork_rounds_per_depth * self.depth;
        self.rounds > most_rounds || self.table.bits() > tuning.max_odds_bits
    }

    /// Gives each dirty state the best odds of its choices. Nothing changes if it fails.
    pub fn step(&mut self, work: &mut Workspace, graph: &Graph) -> Result<(), Halt> {
        let Workspace { manager, measures, .. } = work;
        let table = &mut self.table;
        let operands = [self.dirty, self.odds];
        let best = graph.fold_choices(
            manager,
            measures,
            self.addition,
            operands,
            Loops::Dropped,
            |so_far, sum, measures| {
                let outcomes = measures.outcomes(sum).to_vec();
                measures.count_work(outcomes.len());
                let mut odds = Odds::of_choice(&outcomes, |leaf| table.get(leaf), &mut measures.numbers);
                if so_far != 0 {
                    odds = odds.or(table.get(so_far), &measures.numbers);
                }
                Ok(table.leaf(odds, &measures.numbers))
            },
        )?;
        let risen = manager.zip(Zero::AbsorbingOnLeft, [best, self.odds], |new, old| {
            (table.get(new).greatest != table.get(old).greatest).into()
        })?;
        let odds = manager.if_then_else(best, best, self.odds)?;
        let ever_risen = manager.union(self.ever_risen, risen)?;
        self.dirty = graph.predecessors(manager, self.states, risen)?;
        self.odds = odds;
        self.rounds += 1;
        if ever_risen != self.ever_risen {
            self.ever_risen = ever_risen;
            self.depth = self.rounds;
        }
        Ok(())
    }

    /// Once it is stable, by state: its block. It is 0 outside the fork, and throughout if some state does not fit.
    pub fn settle(&self, work: &mut Workspace, blocks: &mut Blocks) -> Result<Diagram, Halt> {
        let odds = work.manager.within(self.odds, self.states)?;
        let leaves = work.manager.nonzero_leaves(odds);
        if !leaves.iter().all(|&leaf| self.table.get(leaf).fit_a_fork()) {
            log::debug!("diagrams: no fork, since some state has no choice that is best for both ends");
            return Ok(Diagram::ZERO);
        }
        let [first, second] = self.ends;
        let free_pick = blocks.settle_silent(self.observation, &self.ends.map(|end| vec![(end, Num::ONE)]), work)?;
        let mut block_by_leaf = BTreeMap::from([(0, 0)]);
        for leaf in leaves {
            let shares = self.table.get(leaf).shares(&mut work.measures.numbers);
            let mut draw: Vec<(u32, Num)> = [first, second, free_pick].into_iter().zip(shares).collect();
            draw.retain(|&(_, share)| share != Num::ZERO);
            block_by_leaf.insert(leaf, blocks.settle_silent(self.observation, &[draw], work)?);
        }
        work.manager.map(odds, |leaf| block_by_leaf[&leaf])
    }

    pub fn roots(&mut self) -> [&mut Diagram; 4] {
        [&mut self.states, &mut self.odds, &mut self.dirty, &mut self.ever_risen]
    }
}

/// What is observed in all pending states, if that is the same and earns nothing.
fn common_observation(
    layers: Layers,
    work: &mut Workspace,
    blocks: &Blocks,
    observed: Diagram,
) -> Result<Option<u32>, Halt> {
    let observed = work.manager.within(observed, layers.pending)?;
    Ok(match work.manager.nonzero_leaves(observed)[..] {
        [only] if blocks.observations.earns_nothing(only) => Some(only),
        _ => None,
    })
}

/// The blocks that the pending states lead to, if they are two and all steps are silent.
fn two_ends(layers: Layers, work: &mut Workspace, graph: &Graph) -> Result<Option<[u32; 2]>, Halt> {
    let signatures = graph.signatures(work, layers.pending, layers.partition)?;
    let mut ends = BTreeSet::new();
    for signature in work.manager.leaves(signatures) {
        if !work.signatures.is_silent(signature, &work.measures) {
            return Ok(None);
        }
        ends.extend(work.signatures.outcomes(signature, &work.measures).map(|outcome| outcome.block));
    }
    ends.remove(&PENDING);
    Ok(Vec::from_iter(ends).try_into().ok())
}
