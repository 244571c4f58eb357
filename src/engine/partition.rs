//! A partition of states that only gets finer.
//!
//! When a block splits, its largest part keeps the block's id. So a state changes its id at most log2(n) times.

use jani_reduce_model::{StateId, index_type};

index_type!(
/// A block of one partition.
BlockId
);

/// Marks, for a moment, a state of the part that keeps the id.
const KEEPS: u32 = 1 << 31;
const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Block {
    size: u32,
    /// A range of `members`. It may still list states that have left, so leaving costs no search.
    start: usize,
    listed: u32,
    /// During a split: how many of its states are in no group, and its largest group.
    rest: u32,
    largest: u32,
}

/// The block of each state lives outside, so that signatures can read it.
pub struct Partition {
    blocks: Vec<Block>,
    members: Vec<StateId>,
    /// By group: its size, and then its new block.
    groups: Vec<u32>,
    touched: Vec<BlockId>,
}

impl Partition {
    /// One block, whose id is 0.
    pub fn new(states: usize) -> Self {
        let mut partition = Self {
            blocks: Vec::new(),
            members: StateId::below(states).collect(),
            groups: Vec::new(),
            touched: Vec::new(),
        };
        partition.add_block(states as u32, 0, states as u32);
        partition
    }

    fn add_block(&mut self, size: u32, start: usize, listed: u32) -> BlockId {
        self.blocks.push(Block { size, start, listed, rest: 0, largest: NONE });
        BlockId::at(self.blocks.len() - 1)
    }

    pub fn len(&self) -> usize {
        self.blocks.len()
    }

    #[inline]
    pub fn is_singleton(&self, block: BlockId) -> bool {
        self.blocks[block].size == 1
    }

    /// Separates groups of states from each other and from the rest of their blocks, and lists the states that move.
    ///
    /// `leaders[i]` is the position in `states` of the first state of the same group. A group lies within one block.
    pub fn split(&mut self, block_of: &mut [BlockId], states: &[StateId], leaders: &[u32], moved: &mut Vec<StateId>) {
        self.groups.clear();
        self.groups.resize(states.len(), 0);
        leaders.iter().for_each(|&leader| self.groups[leader as usize] += 1);
        for (group, &size) in self.groups.iter().enumerate().filter(|group| *group.1 > 0) {
            let id = block_of[states[group]];
            let block = &mut self.blocks[id];
            if block.largest == NONE {
                (block.rest, block.largest) = (block.size, group as u32);
                self.touched.push(id);
            } else if size > self.groups[block.largest as usize] {
                block.largest = group as u32;
            }
            block.rest -= size;
        }
        for (at, (&state, &leader)) in states.iter().zip(leaders).enumerate() {
            if leader as usize == at {
                self.groups[at] = self.place(block_of[state], at as u32).0;
            }
            let new = BlockId(self.groups[leader as usize]);
            if std::mem::replace(&mut block_of[state], new) != new && new.0 & KEEPS == 0 {
                let block = &mut self.blocks[new];
                self.members[block.start + block.listed as usize] = state;
                block.listed += 1;
                moved.push(state);
            }
        }
        while let Some(id) = self.touched.pop() {
            self.settle(id, block_of, moved);
        }
    }

    /// The block that a group goes to.
    fn place(&mut self, id: BlockId, group: u32) -> BlockId {
        let (size, block) = (self.groups[group as usize], &mut self.blocks[id]);
        if block.largest == group && size > block.rest {
            return if block.rest == 0 { id } else { BlockId(id.0 | KEEPS) };
        }
        block.size -= size;
        self.members.resize(self.members.len() + size as usize, StateId::NONE);
        self.add_block(size, self.members.len() - size as usize, 0)
    }

    /// Moves the rest of a block out, if a group took its id.
    fn settle(&mut self, id: BlockId, block_of: &mut [BlockId], moved: &mut Vec<StateId>) {
        let Block { size, start, listed, rest, .. } = self.blocks[id];
        self.blocks[id].largest = NONE;
        if rest == 0 || rest == size {
            return;
        }
        let (new, mut kept) = (self.add_block(rest, self.members.len(), rest), 0);
        for at in start..start + listed as usize {
            let state = self.members[at];
            let block = &mut block_of[state];
            if *block == id {
                *block = new;
                self.members.push(state);
                moved.push(state);
            } else if *block == BlockId(id.0 | KEEPS) {
                (*block, self.members[start + kept as usize]) = (id, state);
                kept += 1;
            }
        }
        let block = &mut self.blocks[id];
        (block.size, block.listed) = (kept, kept);
    }
}
