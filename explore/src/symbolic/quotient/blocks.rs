//! The blocks of a partition, and what is observed in them.

use jani_reduce_model::Num;
use rustc_hash::FxHashMap;

use super::graph::Workspace;
use super::signatures::{Signatures, silent_target};
use crate::diagram::{Diagram, Halt, Manager, Zero};
use crate::symbolic::measures::{ListTable, Measures, Outcome, TagId};
use crate::symbolic::system::System;

/// Which states may share a block.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Merging {
    /// Only strongly bisimilar ones.
    Strong,
    /// Also a state and the target of its silent, certain step.
    CertainSteps,
    /// Also the states of a funnel or a sink. That needs the closed view, in which a change of labels is not part of a step.
    Funnels,
    /// Also those of a lobby or a fork. That needs the relation on distributions, under which a state may stand for a draw.
    Draws,
}

/// The leaf of the reachable states that have no block yet. In the signature of a block it stands for that block.
pub const PENDING: u32 = 1;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Block {
    pub observation: u32,
    pub signature: u32,
}

/// What is observed in the reachable states.
pub struct Observations {
    /// Each list starts with a 1, which keeps it from being the empty one, and goes on as [`System::observed`].
    table: ListTable<i64>,
    label_count: usize,
}

impl Observations {
    /// Also returns the diagram that gives each reachable state its observation, and the others 0.
    pub fn new(
        manager: &mut Manager,
        system: &System,
        reached: Diagram,
        label_count: usize,
    ) -> Result<(Self, Diagram), Halt> {
        let mut table = ListTable::new();
        let first = table.intern(&[1]);
        let mut by_state = manager.within(Diagram::leaf(first), reached)?;
        for &observed in &system.observed {
            by_state = manager.zip(Zero::AbsorbingOnLeft, [by_state, observed], |so_far, leaf| {
                table.intern(&[table.get(so_far), &[system.values[leaf as usize]]].concat())
            })?;
        }
        Ok((Self { table, label_count }, by_state))
    }

    pub fn labels(&self, observation: u32) -> impl Iterator<Item = bool> {
        self.table.get(observation)[1..][..self.label_count].iter().map(|&value| value != 0)
    }

    /// Each reward for being in the state, then each for leaving it.
    pub fn rewards(&self, observation: u32) -> impl Iterator<Item = Num> {
        self.table.get(observation)[1 + self.label_count..].iter().map(|&value| Num(value as u32))
    }

    pub fn earns_nothing(&self, observation: u32) -> bool {
        self.rewards(observation).all(|value| value == Num::ZERO)
    }
}

pub struct Blocks {
    /// By leaf. The first two entries stand for the unreachable states and the pending ones.
    pub all: Vec<Block>,
    pub observations: Observations,
    pub merging: Merging,
    /// The blocks whose signatures can no longer change.
    settled: FxHashMap<Block, u32>,
}

impl Blocks {
    pub fn new(observations: Observations, merging: Merging) -> Self {
        let placeholders = vec![Block { observation: 0, signature: 0 }; PENDING as usize + 1];
        Self { all: placeholders, observations, merging, settled: FxHashMap::default() }
    }

    pub fn count(&self) -> usize {
        self.all.len() - (PENDING as usize + 1)
    }

    pub fn bytes(&self) -> u64 {
        (self.all.capacity() * size_of::<Block>() + self.settled.capacity() * size_of::<[u32; 4]>()) as u64
    }

    /// The id that the next block gets.
    pub fn next_id(&self) -> u32 {
        self.all.len() as u32
    }

    /// The block of the states that look like this, and whose successors are settled or themselves.
    pub fn settle(&mut self, states: Block, signatures: &Signatures, measures: &Measures) -> u32 {
        if let Some(&known) = self.settled.get(&states) {
            return known;
        }
        let id = self.inert_target(states, signatures, measures).unwrap_or(self.next_id());
        if id == self.next_id() {
            self.all.push(states);
        }
        self.settled.insert(states, id);
        id
    }

    /// The block of the states that have just these silent choices, each a distribution over settled blocks and their own.
    pub fn settle_silent(
        &mut self,
        observation: u32,
        choices: &[Vec<(u32, Num)>],
        work: &mut Workspace,
    ) -> Result<u32, Halt> {
        let mut signature = 0;
        for choice in choices {
            let outcomes = choice.iter().map(|&(block, weight)| Outcome { block, tag: TagId::SILENT, weight });
            let measure = work.measures.intern(outcomes)?;
            signature = work.signatures.insert(signature, measure, &mut work.measures)?;
        }
        Ok(self.settle(Block { observation, signature }, &work.signatures, &work.measures))
    }

    /// A block that the states reach by a silent, certain step, and that looks the same and has all their other choices.
    fn inert_target(&self, states: Block, signatures: &Signatures, measures: &Measures) -> Option<u32> {
        if self.merging == Merging::Strong || !self.observations.earns_nothing(states.observation) {
            return None;
        }
        if signatures.outcomes(states.signature, measures).any(|outcome| outcome.block == PENDING) {
            return None;
        }
        let choices = signatures.choices(states.signature);
        choices.iter().find_map(|&step| {
            let id = silent_target(step, measures)?;
            let target = self.all[id as usize];
            let is_offered = |choice: &u32| signatures.choices(target.signature).binary_search(choice).is_ok();
            let has_the_rest = choices.iter().filter(|&&choice| choice != step).all(is_offered);
            (target.observation == states.observation && has_the_rest).then_some(id)
        })
    }
}
