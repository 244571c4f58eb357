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
#[derive(Default)]
pub struct Partition {
    /// How many states were alone from the start. Their ids count down from `KEEPS`, and have no entry in `blocks`.
    loners: u32,
    blocks: Vec<Block>,
    members: Vec<StateId>,
    /// By group: its size, and then its new block.
    groups: Vec<u32>,
    touched: Vec<BlockId>,
}

impl Partition {
    /// One block, whose id is 0.
    pub fn new(states: usize) -> Self {
        let mut partition = Self { members: StateId::below(states).collect(), ..Self::default() };
        partition.add_block(states as u32, 0, states as u32);
        partition
    }

    /// The partition, and the block of each state, if each state's block starts with its leader.
    pub fn from_leaders(leaders: &[StateId]) -> (Self, Vec<BlockId>) {
        // Until a state gets its block, its entry counts its followers.
        let (mut partition, mut block_of, mut start) = (Self::default(), vec![BlockId(0); leaders.len()], 0);
        leaders.iter().for_each(|&leader| block_of[leader].0 += 1);
        let shared = block_of.iter().map(|size| if size.0 > 1 { size.index() } else { 0 }).sum();
        partition.members = vec![StateId::NONE; shared];
        for (state, &leader) in StateId::below(leaders.len()).zip(leaders) {
            let id = match block_of[state].0 {
                0 => block_of[leader],
                1 => {
                    partition.loners += 1;
                    block_of[state] = BlockId(KEEPS - partition.loners);
                    continue;
                }
                size => {
                    start += size as usize;
                    partition.add_block(size, start - size as usize, 0)
                }
            };
            block_of[state] = id;
            partition.list(id, state);
        }
        (partition, block_of)
    }

    /// For each state, the first of its block.
    pub fn leaders(&self, block_of: Vec<BlockId>) -> Vec<StateId> {
        let mut first = vec![StateId::NONE; self.blocks.len()];
        let leader = |(block, state): (BlockId, u32)| match first.get_mut(block.index()) {
            Some(first) => {
                *first = (*first).min(StateId(state));
                *first
            }
            None => StateId(state),
        };
        block_of.into_iter().zip(0..).map(leader).collect()
    }

    #[inline]
    fn list(&mut self, id: BlockId, state: StateId) {
        let block = &mut self.blocks[id];
        self.members[block.start + block.listed as usize] = state;
        block.listed += 1;
    }

    fn add_block(&mut self, size: u32, start: usize, listed: u32) -> BlockId {
        self.blocks.push(Block { size, start, listed, rest: 0, largest: NONE });
        BlockId::at(self.blocks.len() - 1)
    }

    pub fn len(&self) -> usize {
        self.blocks.len() + self.loners as usize
    }

    #[inline]
    pub fn is_singleton(&self, block: BlockId) -> bool {
        self.blocks.get(block.index()).is_none_or(|block| block.size == 1)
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
                self.list(new, state);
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
