//! The limits that keep hostile or runaway input from exhausting the machine. `docs/usage.md` lists them.

use crate::{Error, Result, memory};

/// Levels of JSON, of XML and of expressions.
pub const MAX_NESTING: usize = 2000;
/// Elements of one array, nested ones included.
pub const MAX_ARRAY_LENGTH: usize = 1 << 16;
/// Operators after functions are inlined and arrays unrolled.
pub const MAX_OPERATORS: usize = 10_000_000;
/// Nested calls of recursive functions.
pub const MAX_CALL_DEPTH: usize = 1000;
/// Calls of recursive functions to evaluate one expression.
pub const MAX_CALLS: usize = 10_000_000;
/// The length of a number that an expression computes.
pub const MAX_NUMBER_BITS: u64 = 1 << 21;
/// Values of one nondeterministic selection, and combinations of those on one edge.
pub const MAX_SELECTIONS: usize = 10_000;
/// Moves of one state.
pub const MAX_MOVES: usize = 10_000_000;
/// States, choices and branches have 32-bit indices; encoding may add as many again.
pub const MAX_INDEX: usize = 1 << 30;

/// The bytes per state that lumping needs besides the graph: for the partition, the fingerprints and the predecessors.
const LUMPING_BYTES_PER_STATE: u64 = 28;
/// The graphs that a reduction holds at once: the model's, and that of its encoding.
const GRAPHS_HELD: u64 = 2;
/// The least memory for a reduction, divided by this, is the margin within which most reductions stay.
const MARGIN_DIVISOR: u64 = 2;
/// A vector that grows by doubling may have this many times the room that its items need.
const VECTOR_GROWTH: u64 = 2;
/// The bytes of memory for each byte of the largest file, since what is parsed from it takes several times its size.
const MEMORY_PER_FILE_BYTE: u64 = 8;
/// A compressed file may expand to this many times its size. More is taken for a decompression bomb.
const MAX_COMPRESSION_RATIO: u64 = 1024;
/// The bytes to which any compressed file may expand, since a small regular model can exceed the ratio.
const ALWAYS_EXPANDS_TO: u64 = 256 << 20;

/// The way forward when memory does not suffice.
pub const MEMORY_HINT: &str = "choose smaller constants, fewer properties (-p), or allow more memory";

pub fn too_deep() -> Error {
    Error::limit(format!("the input is nested more than {MAX_NESTING} levels deep"))
        .hint("balance long chains of operators, or split them into functions")
}

/// How large a model may grow.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub max_states: Option<usize>,
    /// The bytes that the process may use.
    pub memory: u64,
}

impl Limits {
    pub fn new(max_states: Option<usize>) -> Self {
        Self { max_states, memory: memory::usable_bytes() }
    }

    /// Checks that a model of this size can be held now, beside `extra` bytes of the caller's, and be reduced later.
    pub fn check(&self, states: usize, choices: usize, branches: usize, extra: u64) -> Result<()> {
        if let Some(most) = self.max_states
            && states > most
        {
            let hint = "raise --max-states, or choose smaller constants";
            return Err(Error::limit(format!("the model has more than {most} states")).hint(hint));
        }
        let needed_now = growing_graph_bytes(states, choices, branches).saturating_add(extra);
        let needed = needed_now.max(self.needed_later(states, choices, branches));
        if needed > self.memory || states.max(choices).max(branches) > MAX_INDEX {
            let cause = format!(
                "stopped at {states} states and {branches} transitions: more would not fit in {} MB of memory",
                self.memory >> 20
            );
            return Err(Error::limit(cause).hint(MEMORY_HINT));
        }
        Ok(())
    }

    /// The bytes to keep free for reducing a model of this size.
    fn needed_later(&self, states: usize, choices: usize, branches: usize) -> u64 {
        // In the encoding, every state has a transition.
        let graph = graph_bytes(states, choices.max(states), branches.max(states));
        let lumping = LUMPING_BYTES_PER_STATE.saturating_mul(states as u64);
        let least = graph.saturating_mul(GRAPHS_HELD).saturating_add(lumping);
        // A program can try its luck, since it ends cleanly if memory does run out. A library may abort its host then,
        // so it keeps what most models need, unless the user has said how large the model may be.
        let may_try = memory::last_resort().is_some() || self.max_states.is_some();
        if may_try { least } else { least.saturating_add(least / MARGIN_DIVISOR) }
    }

    /// How far a compressed file of this size may expand.
    pub fn max_expansion(&self, compressed: usize) -> u64 {
        (compressed as u64 * MAX_COMPRESSION_RATIO).max(ALWAYS_EXPANDS_TO).min(self.max_file())
    }

    /// The bytes of the largest file.
    pub fn max_file(&self) -> u64 {
        self.memory / MEMORY_PER_FILE_BYTE
    }
}

/// The bytes of a graph: an offset per state, an action and an offset per choice, a target and a weight per branch.
pub fn graph_bytes(states: usize, choices: usize, branches: usize) -> u64 {
    let pairs = (choices as u64).saturating_add(branches as u64);
    let words = pairs.saturating_mul(2).saturating_add(states as u64);
    words.saturating_mul(size_of::<u32>() as u64)
}

/// The most bytes that a graph takes while it is built.
pub fn growing_graph_bytes(states: usize, choices: usize, branches: usize) -> u64 {
    graph_bytes(states, choices, branches).saturating_mul(VECTOR_GROWTH)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_model_is_refused_only_near_the_memory_that_it_takes() {
        // A queue of this size is reduced in 4.1 GB.
        let (states, branches) = (33_550_000, 117_400_000);
        let fits = |megabytes: u64, max_states| {
            Limits { max_states, memory: megabytes << 20 }.check(states, states, branches, 0).is_ok()
        };
        assert!(fits(5600, None));
        assert!(!fits(4000, None));
        assert!(fits(4000, Some(states)));
        assert!(!fits(3000, Some(states)));
    }
}
