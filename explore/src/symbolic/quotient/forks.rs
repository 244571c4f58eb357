//! Settles the pending states if they form a *fork*: they look the same, and every scheduler leaves them silently and
//! almost surely for one of two *ends*, such as a goal and a dead end.
//!
//! If each state has a choice that keeps its odds, or a free pick of the ends, then its odds are all that tells it from
//! others. It is equivalent to a draw between the two ends and a free pick. The odds are found by value iteration in
//! exact numbers, which ends if the best choices form no cycle, apart from self-loops and those that are sure of an end.

use std::collections::{BTreeMap, BTreeSet};

use jani_reduce_model::Num;

use super::blocks::{Block, Blocks, PENDING};
use super::graph::{Graph, Loops, Workspace};
use super::layers::Layers;
use super::odds::{Odds, OddsTable};
use super::searches::{Bookmarks, Searches};
use crate::diagram::{Diagram, Halt, Operation, Zero};
use crate::symbolic::measures::{Outcome, TagId};
use crate::symbolic::tuning::SymbolicTuning;

pub struct Fork {
    pub layers: Layers,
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
        let signatures = graph.signatures(work, layers.pending, layers.partition)?;
        let signatures = work.manager.leaves(signatures);
        let Some(Outlet { ends, odds_by_block }) = Outlet::new(&signatures, observation, work, blocks) else {
            return Ok(None);
        };
        let mut searches = Searches { manager: &mut work.manager, graph, bookmarks };
        if !searches.recurrent_part(layers.pending)?.is_zero() {
            return Ok(None);
        }

        let mut sure = [Diagram::ZERO; 2];
        for (end, states) in sure.iter_mut().enumerate() {
            let is_sure = |block| odds_by_block.get(&block).is_some_and(|odds: &Odds| odds.greatest[end] == Num::ONE);
            let havens = searches.manager.select(layers.partition, is_sure)?;
            *states = searches.able_to_keep_within(layers.pending, havens)?;
        }
        let manager = &mut work.manager;
        let mut table = OddsTable::default();
        let numbers = &work.measures.numbers;
        let of_pending = manager
            .zip(Zero::Ordinary, sure, |first, second| table.leaf(Odds::certain([first != 0, second != 0]), numbers))?;
        let of_settled = manager
            .map(layers.partition, |block| odds_by_block.get(&block).map_or(0, |&odds| table.leaf(odds, numbers)))?;
        let odds = manager.if_then_else(layers.pending, of_pending, of_settled)?;
        Ok(Some(Self {
            layers,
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
                let mut odds = Odds::of_choice(outcomes.iter(), |leaf| table.get(leaf), &mut measures.numbers);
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
        self.dirty = graph.predecessors(manager, self.layers.pending, risen)?;
        self.odds = odds;
        self.rounds += 1;
        if ever_risen != self.ever_risen {
            self.ever_risen = ever_risen;
            self.depth = self.rounds;
        }
        Ok(())
    }

    /// Once it is stable: the layers with all states settled, or as they were if some state does not fit.
    pub fn settle(&self, work: &mut Workspace, graph: &Graph, blocks: &mut Blocks) -> Result<Layers, Halt> {
        let odds = work.manager.within(self.odds, self.layers.pending)?;
        let mut leaves = work.manager.leaves(odds);
        leaves.retain(|&leaf| leaf != 0);
        if !leaves.iter().all(|&leaf| self.table.get(leaf).fit_a_fork()) {
            log::debug!("diagrams: no fork, since some state has no choice that is best for both ends");
            return Ok(self.layers);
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
        let settled = work.manager.map(odds, |leaf| block_by_leaf[&leaf])?;
        self.layers.with_settled(&mut work.manager, graph, self.layers.pending, settled)
    }

    pub fn roots(&mut self) -> impl Iterator<Item = &mut Diagram> {
        self.layers.roots().into_iter().chain([&mut self.odds, &mut self.dirty, &mut self.ever_risen])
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
    Ok(match work.manager.leaves(observed)[..] {
        [0, only] | [only] if only != 0 && blocks.observations.earns_nothing(only) => Some(only),
        _ => None,
    })
}

/// The settled blocks that a fork leads to. Those that look like it and have only silent steps belong to it.
struct Outlet {
    ends: [u32; 2],
    /// For the ends, and the blocks on the way there.
    odds_by_block: BTreeMap<u32, Odds>,
}

impl Outlet {
    /// `None` unless these signatures are silent and lead to two ends, through blocks that fit a fork.
    fn new(signatures: &[u32], observation: u32, work: &mut Workspace, blocks: &Blocks) -> Option<Self> {
        let mut unvisited = BTreeSet::new();
        for &signature in signatures {
            unvisited.extend(silent_targets(signature, work)?);
        }
        let mut ends = Vec::new();
        let mut passed = Vec::new();
        // A block comes after its successors, so none is met again.
        while let Some(id) = unvisited.pop_last() {
            let block = blocks.all[id as usize];
            match silent_targets(block.signature, work) {
                Some(targets) if block.observation == observation && must_leave(block, work) => {
                    unvisited.extend(targets);
                    passed.push(id);
                }
                _ => ends.push(id),
            }
        }
        let ends: [u32; 2] = ends.try_into().ok()?;

        let mut odds_by_block = BTreeMap::from([0, 1].map(|end| (ends[end], Odds::certain([end == 0, end == 1]))));
        for &id in passed.iter().rev() {
            let odds = odds_of(blocks.all[id as usize], &odds_by_block, work).filter(|odds| odds.fit_a_fork())?;
            odds_by_block.insert(id, odds);
        }
        Some(Self { ends, odds_by_block })
    }
}

fn leaves_its_block(outcome: &&Outcome) -> bool {
    outcome.block != PENDING
}

/// The settled blocks that a signature leads to, if all its steps are silent.
fn silent_targets(signature: u32, work: &Workspace) -> Option<Vec<u32>> {
    let outcomes = work.signatures.outcomes(signature, &work.measures);
    let is_silent = outcomes.clone().all(|outcome| outcome.tag == TagId::SILENT);
    is_silent.then(|| outcomes.filter(leaves_its_block).map(|outcome| outcome.block).collect())
}

/// Whether a block has choices, and each may leave it.
fn must_leave(block: Block, work: &Workspace) -> bool {
    let choices = work.signatures.choices(block.signature);
    let may_leave = |&choice: &u32| work.measures.outcomes(choice).iter().any(|outcome| leaves_its_block(&outcome));
    !choices.is_empty() && choices.iter().all(may_leave)
}

/// `None` for a block without choices.
fn odds_of(block: Block, odds_by_block: &BTreeMap<u32, Odds>, work: &mut Workspace) -> Option<Odds> {
    let Workspace { measures, signatures, .. } = work;
    let mut best: Option<Odds> = None;
    for &choice in signatures.choices(block.signature) {
        let outcomes = measures.outcomes(choice).to_vec();
        let leaving = outcomes.iter().filter(leaves_its_block);
        let odds = Odds::of_choice(leaving, |target| odds_by_block[&target], &mut measures.numbers);
        best = Some(best.map_or(odds, |best| best.or(odds, &measures.numbers)));
    }
    best
}
