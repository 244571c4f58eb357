//! Splits the blocks of the states that lead to cycles, until all states of a block have one signature.
//!
//! Only *dirty* states are looked at: those with a successor that has moved to a new block. Their signatures name that
//! block, so they differ from those of all other states. A *follower*, whose one step is silent and certain, has no
//! signature of its own, but moves with its successor. Its block is noted only if it is initial or comes after a leader.
//!
//! Invariant: each state that is neither dirty nor a follower has the signature of its block.

use indexmap::IndexSet;
use jani_reduce_model::Rational;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::blocks::{Block, Blocks, Merging};
use super::graph::{Graph, Workspace};
use super::layers::Layers;
use super::searches::{Bookmarks, Searches};
use crate::diagram::{Diagram, Halt, Manager, Zero};

pub struct Refinement {
    pub partition: Diagram,
    /// The states that are refined by their signatures, and those that follow them.
    leaders: Diagram,
    followers: Diagram,
    /// The followers whose blocks are asked for. The others have the leaf 0 in the partition.
    entries: Diagram,
    dirty: Diagram,
    /// By block: the number of its leaders.
    sizes: FxHashMap<u32, Rational>,
}

/// The dirty states of one block that have one signature.
struct Part {
    /// Its leaf in the diagram of all parts.
    leaf: u32,
    block: u32,
    signature: u32,
    size: Rational,
    /// The block that it ends in.
    destination: u32,
}

impl Refinement {
    /// Starts with a block for each observation of the pending states.
    pub fn new(
        layers: Layers,
        work: &mut Workspace,
        graph: &Graph,
        bookmarks: &mut Bookmarks,
        blocks: &mut Blocks,
        observed: Diagram,
    ) -> Result<Self, Halt> {
        let observed = work.manager.within(observed, layers.pending)?;
        let mut observations = IndexSet::new();
        let first_blocks = work.manager.zip(Zero::Absorbing, [observed, observed], |observation, _| {
            blocks.next_id() + observations.insert_full(observation).0 as u32
        })?;
        let partition = work.manager.if_then_else(layers.pending, first_blocks, layers.partition)?;

        let mut followers = Diagram::ZERO;
        if blocks.merging > Merging::Strong {
            let unrewarded =
                work.manager.select(observed, |leaf| leaf != 0 && blocks.observations.earns_nothing(leaf))?;
            followers = find_followers(work, graph, bookmarks, unrewarded, partition)?;
        }
        let leaders = work.manager.without(layers.pending, followers)?;
        let asked_for = graph.successors(&mut work.manager, leaders)?;
        let asked_for = work.manager.union(asked_for, graph.initial)?;
        let entries = work.manager.within(followers, asked_for)?;
        let passed_through = work.manager.without(followers, entries)?;
        let partition = work.manager.without(partition, passed_through)?;
        let by_leader = work.manager.within(first_blocks, leaders)?;
        let sizes = work.manager.census(by_leader).into_iter().collect();
        blocks.all.extend(observations.into_iter().map(|observation| Block { observation, signature: 0 }));
        Ok(Self { partition, leaders, followers, entries, dirty: leaders, sizes })
    }

    pub fn is_stable(&self) -> bool {
        self.dirty.is_zero()
    }

    /// Splits the dirty states off their blocks. Nothing changes if it fails.
    pub fn step(&mut self, work: &mut Workspace, graph: &Graph, blocks: &mut Blocks) -> Result<(), Halt> {
        let signatures = graph.signatures(work, self.dirty, self.partition)?;
        // A pending state has a step, so its signature is not 0.
        let mut pairs = IndexSet::<_, FxBuildHasher>::from_iter([(0, 0)]);
        let by_part = work.manager.zip(Zero::Absorbing, [self.partition, signatures], |block, signature| {
            pairs.insert_full((block, signature)).0 as u32
        })?;
        let part = |(leaf, size): (u32, Rational)| {
            let (block, signature) = pairs[leaf as usize];
            Part { leaf, block, signature, size, destination: block }
        };
        let mut parts: Vec<Part> = work.manager.census(by_part).into_iter().map(part).collect();
        self.choose_destinations(&mut parts, blocks.next_id());

        let mut new_blocks = vec![0; pairs.len()];
        for part in parts.iter().filter(|part| part.destination != part.block) {
            new_blocks[part.leaf as usize] = part.destination;
        }
        let moved = work.manager.map(by_part, |leaf| new_blocks[leaf as usize])?;
        let moved = self.with_followers(&mut work.manager, graph, moved)?;
        let partition = work.manager.if_then_else(moved, moved, self.partition)?;
        let moved = work.manager.support(moved)?;
        let dirty = graph.predecessors_or_loops(&mut work.manager, self.leaders, moved)?;

        self.partition = partition;
        self.dirty = dirty;
        self.record(parts, blocks);
        Ok(())
    }

    /// Gives each part a new block, except that a block keeps its largest part if all its leaders are dirty.
    fn choose_destinations(&self, parts: &mut [Part], mut next_id: u32) {
        parts.sort_by(|left, right| left.block.cmp(&right.block).then(right.size.cmp(&left.size)));
        for siblings in parts.chunk_by_mut(|left, right| left.block == right.block) {
            let dirty_count: Rational = siblings.iter().map(|part| &part.size).sum();
            let are_all_dirty = dirty_count == self.sizes[&siblings[0].block];
            for part in &mut siblings[usize::from(are_all_dirty)..] {
                part.destination = next_id;
                next_id += 1;
            }
        }
    }

    fn record(&mut self, parts: Vec<Part>, blocks: &mut Blocks) {
        for Part { block, signature, size, destination, .. } in parts {
            if destination == block {
                blocks.all[block as usize].signature = signature;
                continue;
            }
            debug_assert_eq!(destination, blocks.next_id(), "new blocks come in the order of their ids");
            blocks.all.push(Block { signature, ..blocks.all[block as usize] });
            self.sizes.insert(block, &self.sizes[&block] - &size);
            self.sizes.insert(destination, size);
        }
    }

    /// Adds the entries that follow the states that move. `moved` gives each of those its new block, and the others 0.
    fn with_followers(&self, manager: &mut Manager, graph: &Graph, mut moved: Diagram) -> Result<Diagram, Halt> {
        let mut scope = manager.open_scope();
        let mut latest = moved;
        while !latest.is_zero() {
            latest = graph.pull(manager, self.followers, latest)?;
            let noted = manager.within(latest, self.entries)?;
            moved = manager.if_then_else(noted, noted, moved)?;
            manager.tidy(&mut scope, [&mut moved, &mut latest]);
        }
        Ok(moved)
    }

    pub fn roots(&mut self) -> [&mut Diagram; 5] {
        [&mut self.partition, &mut self.leaders, &mut self.followers, &mut self.entries, &mut self.dirty]
    }
}

/// Those of the candidates that have one silent step to one state of their own block, and lead to no cycle of such.
fn find_followers(
    work: &mut Workspace,
    graph: &Graph,
    bookmarks: &mut Bookmarks,
    candidates: Diagram,
    partition: Diagram,
) -> Result<Diagram, Halt> {
    let deterministic = graph.deterministic(work, candidates)?;
    let signatures = graph.signatures(work, deterministic, partition)?;
    let inert = work.manager.zip(Zero::Absorbing, [partition, signatures], |block, signature| {
        (work.signatures.only_silent_target(signature, &work.measures) == Some(block)).into()
    })?;
    let endless = Searches { manager: &mut work.manager, graph, bookmarks }.trap(inert)?;
    work.manager.without(inert, endless)
}
