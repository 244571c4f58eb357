//! Remembers the values of long rate expressions, which mostly read two or three small variables.

use jani_reduce_model::{Lists, Num, Result};

use super::program::Program;
use crate::eval::{Machine, Node};

/// The values share the 64 bits of a key.
const MOST_SLOTS: usize = 10;
const ENTRIES: usize = 1 << 15;

/// By edge: the slots that its rate reads, if the rate is worth remembering.
pub fn rate_inputs(program: &Program) -> Lists<u32> {
    let inputs = |rate: &Node| Some(program.space.machine.reads([rate])).filter(|slots| slots.len() <= MOST_SLOTS);
    program.edges.iter().map(|edge| edge.rate.as_ref().and_then(inputs).unwrap_or_default()).collect()
}

#[derive(Default)]
pub struct RateCache {
    /// The values, the edge plus one, and the rate.
    entries: Vec<(u64, u32, Num)>,
    misses: usize,
}

impl RateCache {
    #[inline]
    pub fn rate(&mut self, machine: &mut Machine, edge: u32, node: &Node, inputs: &[u32]) -> Result<Num> {
        let bits = [16, 16, 16, 16, 16, 12, 10, 9, 8, 7, 6][inputs.len()];
        let pack = |key: u64, &slot: &u32| {
            Some(key << bits | u64::try_from(machine.slots[slot as usize]).ok().filter(|value| value >> bits == 0)?)
        };
        let Some(key) = inputs.iter().try_fold(0, pack).filter(|_| !inputs.is_empty()) else {
            return machine.nonnegative(node, "rate");
        };
        let at =
            ((key ^ u64::from(edge).rotate_right(13)).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40) as usize % ENTRIES;
        if let Some(&(_, _, rate)) = self.entries.get(at).filter(|entry| (entry.0, entry.1) == (key, edge + 1)) {
            return Ok(rate);
        }
        let rate = machine.nonnegative(node, "rate")?;
        // A small model is done before the table pays.
        self.misses += 1;
        if self.misses == ENTRIES / 8 {
            self.entries.resize(ENTRIES, (0, 0, Num::ZERO));
        }
        self.entries.get_mut(at).into_iter().for_each(|entry| *entry = (key, edge + 1, rate));
        Ok(rate)
    }
}
