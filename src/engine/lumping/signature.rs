//! A state's *signature*: its block and the set of its transitions, with blocks for targets.
//!
//! A signature is a sequence of words, and two are equal exactly if their words are. The first word is the block. Each
//! transition then has a word with its action and length, and a word for each target block with its total weight.
//! Blocks and transitions are sorted, so a state with b branches takes O(b log b) time.

use std::ops::Range;

use jani_reduce_model::{Graph, Id, Num, Numbers, StateId};

use crate::engine::common::packing::{high_half, low_half, pack};
use crate::engine::common::weight_kind::WeightKind;

/// Writes signatures. Each thread needs its own.
#[derive(Clone)]
pub struct SignatureWriter {
    numbers: Numbers,
    weight_kind: WeightKind,
    /// The words of one state's transitions, before those are sorted.
    unsorted: Vec<u64>,
    /// The range of each transition in `unsorted`.
    ranges: Vec<Range<usize>>,
}

impl SignatureWriter {
    pub fn new(numbers: &Numbers, weight_kind: WeightKind) -> Self {
        Self { numbers: numbers.clone(), weight_kind, unsorted: Vec::new(), ranges: Vec::new() }
    }

    /// Appends the signature of `state` to `words`.
    #[inline]
    pub fn append<Block: Id>(&mut self, graph: &Graph, block_of: &[Block], state: StateId, words: &mut Vec<u64>) {
        let choices = graph.choices(state);
        let own_block = block_of[state];
        words.push(own_block.index() as u64);
        if choices.len() == 1 {
            let ignored = if self.weight_kind == WeightKind::Rates { Some(own_block) } else { None };
            append_transition(graph, choices.start, block_of, ignored, words, &mut self.numbers);
            return;
        }
        self.unsorted.clear();
        self.ranges.clear();
        for choice in choices {
            let start = self.unsorted.len();
            append_transition(graph, choice, block_of, None, &mut self.unsorted, &mut self.numbers);
            self.ranges.push(start..self.unsorted.len());
        }
        let transition = |range: &Range<usize>| self.unsorted[range.clone()].iter().copied();
        self.ranges.sort_unstable_by(|a, b| transition(a).cmp(transition(b)));
        self.ranges.dedup_by(|a, b| transition(a).eq(transition(b)));
        for range in &self.ranges {
            words.extend(transition(range));
        }
    }
}

/// Appends the words of one transition, without its branches into the `ignored` block.
#[inline(always)]
fn append_transition<Block: Id>(
    graph: &Graph,
    choice: usize,
    block_of: &[Block],
    ignored: Option<Block>,
    words: &mut Vec<u64>,
    numbers: &mut Numbers,
) {
    // The first word is filled in once the length is known.
    let head = words.len();
    words.push(0);
    for branch in graph.branches(choice) {
        let block = block_of[branch.target];
        if Some(block) != ignored {
            words.push(pack(block.index() as u32, branch.weight.0));
        }
    }
    let entries = &mut words[head + 1..];
    let mut length = entries.len();
    if length > 1 {
        length = sum_by_block(entries, numbers);
        words.truncate(head + 1 + length);
    }
    words[head] = pack(graph.action(choice).0, length as u32);
}

/// Sorts entries of a block and a weight, and leaves one entry per block at the front. Returns how many those are.
#[inline(always)]
fn sum_by_block(entries: &mut [u64], numbers: &mut Numbers) -> usize {
    entries.sort_unstable();
    let mut read = 0;
    let mut written = 0;
    let mut sum = Num::ZERO;
    while let Some(&entry) = entries.get(read) {
        // Wide distributions are mostly uniform, so equal entries are counted, not added.
        let repeats = entries[read..].iter().take_while(|&&other| other == entry).count();
        let factor = if repeats == 1 { Num::ONE } else { numbers.integer(repeats as i64) };
        let term = numbers.mul(Num(low_half(entry)), factor);
        sum = numbers.add(sum, term);
        read += repeats;

        let block = high_half(entry);
        let is_last_of_block = entries.get(read).is_none_or(|&next| high_half(next) != block);
        if is_last_of_block {
            entries[written] = pack(block, sum.0);
            written += 1;
            sum = Num::ZERO;
        }
    }
    written
}
