//! Counts the *tokens* of a state: the sum of all its variables, each from its least value on.

use super::layout::Layout;
use crate::diagram::{Diagram, Halt, Manager};

/// By state: its tokens. It is 0 throughout if a state can have more than `limit`.
pub fn token_count(manager: &mut Manager, layout: &Layout, limit: u32) -> Result<Diagram, Halt> {
    let fields = layout.fields();
    let most: u64 = fields.iter().map(|(_, field)| (1 << field.width()) - 1).sum();
    if most > u64::from(limit) {
        return Ok(Diagram::ZERO);
    }
    // By the tokens in the earlier bits: the count, as a function of the later ones.
    let mut counts: Vec<Diagram> = (0..=most as u32).map(Diagram::leaf).collect();
    for (_, field) in fields.iter().rev() {
        for power in 0..field.width() {
            manager.charge(counts.len() as u64)?;
            let pairs = counts.iter().zip(&counts[1 << power..]);
            counts = pairs.map(|(&without, &with)| manager.branch(field.bit(power), [without, with])).collect();
        }
    }
    Ok(counts[0])
}
