//! A partition of states that only gets finer.
//!
//! When a block splits, its largest part keeps the block's id, as in Hopcroft's algorithm. So a state changes its id at
//! most log2(n) times, and a split takes amortised time linear in the number of states that it is given.
//!
//! The *leader* of a block or a group is its first state.

use jani_reduce_model::{StateId, index_type};

index_type!(
/// A block of one partition.
BlockId
);

/// During a split, this bit in a state's block marks it as one of the group that keeps the block's id.
const KEEPS_ID: u32 = 1 << 31;
/// The `largest_group` of a block that is not being split.
const NO_GROUP: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Block {
    size: u32,
    /// Where the block's range of `members` starts.
    start: usize,
    /// The length of that range. It may still list states that have left, so leaving costs no search.
    listed: u32,
    /// During a split: how many of the block's states are in no group.
    ungrouped: u32,
    /// During a split: the block's largest group.
    largest_group: u32,
}

/// The block of each state lives outside, in a `block_of`, so that signatures can read it.
#[derive(Default)]
pub struct Partition {
    /// How many states were alone from the start. Their ids count down from `KEEPS_ID`, and have no entry in `blocks`.
    initial_singletons: u32,
    blocks: Vec<Block>,
    members: Vec<StateId>,
    /// During a split, by group: its size, and once it is placed, its new block.
    groups: Vec<u32>,
    /// During a split: the blocks that have a group.
    touched: Vec<BlockId>,
}

impl Partition {
    /// One block, whose id is 0.
    pub fn new(states: usize) -> Self {
        let mut partition = Self { members: StateId::below(states).collect(), ..Self::default() };
        partition.add_block(states as u32, 0, states as u32);
        partition
    }

    /// The partition in which each state has this leader, and the block of each state.
    pub fn from_leaders(leaders: &[StateId]) -> (Self, Vec<BlockId>) {
        // Until a state gets its block, its entry counts the states that it leads.
        let mut block_of = vec![BlockId(0); leaders.len()];
        for &leader in leaders {
            block_of[leader].0 += 1;
        }
        let listed_states = block_of.iter().map(|size| if size.0 > 1 { size.index() } else { 0 }).sum();
        let mut partition = Self { members: vec![StateId::NONE; listed_states], ..Self::default() };
        let mut next_start = 0;
        for (state, &leader) in StateId::below(leaders.len()).zip(leaders) {
            let led_states = block_of[state].0;
            if led_states == 1 {
                partition.initial_singletons += 1;
                block_of[state] = BlockId(KEEPS_ID - partition.initial_singletons);
                continue;
            }
            if state == leader {
                block_of[state] = partition.add_block(led_states, next_start, 0);
                next_start += led_states as usize;
            } else {
                block_of[state] = block_of[leader];
            }
            partition.list(block_of[state], state);
        }
        (partition, block_of)
    }

    /// For each state, the leader of its block.
    pub fn leaders(&self, block_of: Vec<BlockId>) -> Vec<StateId> {
        let mut leaders = vec![StateId::NONE; self.blocks.len()];
        let leader_of = |(block, state): (BlockId, u32)| match leaders.get_mut(block.index()) {
            Some(leader) => {
                *leader = (*leader).min(StateId(state));
                *leader
            }
            // The state was alone from the start.
            None => StateId(state),
        };
        // Collecting reuses the memory of `block_of`.
        block_of.into_iter().zip(0..).map(leader_of).collect()
    }

    pub fn block_count(&self) -> usize {
        self.blocks.len() + self.initial_singletons as usize
    }

    #[inline]
    pub fn is_singleton(&self, block: BlockId) -> bool {
        self.blocks.get(block.index()).is_none_or(|block| block.size == 1)
    }

    /// Separates groups of `states` from each other and from the rest of their blocks. Appends the states that change
    /// their block to `moved`.
    ///
    /// `group_of[i]` is the position in `states` of the leader of the group of `states[i]`. A group lies within one block.
    pub fn split(&mut self, block_of: &mut [BlockId], states: &[StateId], group_of: &[u32], moved: &mut Vec<StateId>) {
        self.measure_groups(block_of, states, group_of);
        for (position, (&state, &group)) in states.iter().zip(group_of).enumerate() {
            let old_block = block_of[state];
            let is_leader = group as usize == position;
            if is_leader {
                self.groups[position] = self.place_group(old_block, group).0;
            }
            let new_block = BlockId(self.groups[group as usize]);
            block_of[state] = new_block;
            if new_block != old_block && new_block.0 & KEEPS_ID == 0 {
                self.list(new_block, state);
                moved.push(state);
            }
        }
        while let Some(block) = self.touched.pop() {
            self.finish_split(block, block_of, moved);
        }
    }

    /// Finds the size of each group, and for each block with a group its largest one and its ungrouped states.
    fn measure_groups(&mut self, block_of: &[BlockId], states: &[StateId], group_of: &[u32]) {
        self.groups.clear();
        self.groups.resize(states.len(), 0);
        for &group in group_of {
            self.groups[group as usize] += 1;
        }
        for (group, &size) in self.groups.iter().enumerate() {
            if size == 0 {
                continue;
            }
            let id = block_of[states[group]];
            let block = &mut self.blocks[id];
            if block.largest_group == NO_GROUP {
                block.ungrouped = block.size;
                block.largest_group = group as u32;
                self.touched.push(id);
            } else if size > self.groups[block.largest_group as usize] {
                block.largest_group = group as u32;
            }
            block.ungrouped -= size;
        }
    }

    /// The block that a group of the block `id` goes to, with `KEEPS_ID` if the ungrouped states must leave instead.
    fn place_group(&mut self, id: BlockId, group: u32) -> BlockId {
        let size = self.groups[group as usize];
        let block = &mut self.blocks[id];
        let is_largest_part = block.largest_group == group && size > block.ungrouped;
        if is_largest_part {
            return if block.ungrouped == 0 { id } else { BlockId(id.0 | KEEPS_ID) };
        }
        block.size -= size;
        let start = self.members.len();
        self.members.resize(start + size as usize, StateId::NONE);
        self.add_block(size, start, 0)
    }

    /// Moves the ungrouped states of a block out, if a group has taken the block's id.
    fn finish_split(&mut self, id: BlockId, block_of: &mut [BlockId], moved: &mut Vec<StateId>) {
        let Block { size, start, listed, ungrouped, .. } = self.blocks[id];
        self.blocks[id].largest_group = NO_GROUP;
        let has_one_part_left = ungrouped == 0 || ungrouped == size;
        if has_one_part_left {
            return;
        }
        let new_block = self.add_block(ungrouped, self.members.len(), ungrouped);
        let mut kept = 0;
        for position in start..start + listed as usize {
            let state = self.members[position];
            let block = &mut block_of[state];
            if *block == id {
                *block = new_block;
                self.members.push(state);
                moved.push(state);
            } else if *block == BlockId(id.0 | KEEPS_ID) {
                *block = id;
                self.members[start + kept as usize] = state;
                kept += 1;
            }
        }
        self.blocks[id].size = kept;
        self.blocks[id].listed = kept;
    }

    #[inline]
    fn list(&mut self, id: BlockId, state: StateId) {
        let block = &mut self.blocks[id];
        self.members[block.start + block.listed as usize] = state;
        block.listed += 1;
    }

    fn add_block(&mut self, size: u32, start: usize, listed: u32) -> BlockId {
        self.blocks.push(Block { size, start, listed, ungrouped: 0, largest_group: NO_GROUP });
        BlockId::at(self.blocks.len() - 1)
    }
}
