//! What the threads of one search have in common.

use std::sync::atomic::{AtomicBool, Ordering};

use jani_reduce_model::Field;

use super::normalise::{Buffers, Normaliser};
use super::observer::Observer;
use super::pruning::Pruning;
use super::space::{Packing, Space};
use crate::eval::Slot;
use crate::request::Request;

/// What a search is to build. It stays the same from turn to turn.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub space: &'a Space,
    pub request: &'a Request,
    pub pruning: Option<&'a Pruning>,
}

pub struct Context<'a> {
    pub slots: &'a [Slot],
    /// By slot.
    pub packed_slots: Vec<PackedSlot>,
    pub packing: &'a Packing,
    /// The slots that are part of the state, with their fields.
    pub stored: Vec<(usize, Field)>,
    pub observer: &'a Observer,
    pub request: &'a Request,
    pub initial_count: usize,
    normaliser: Option<Normaliser<'a>>,
    /// Whether an integer without bounds has outgrown its bits.
    overflowed: AtomicBool,
}

/// Where a slot is packed, and the values that need no closer check.
pub struct PackedSlot {
    pub field: Field,
    pub lower: i64,
    pub upper: i64,
}

impl<'a> Context<'a> {
    pub fn new(task: Task<'a>, packing: &'a Packing, initial_count: usize) -> Self {
        Self {
            slots: &task.space.slots,
            packed_slots: packed_slots(&task.space.slots, packing),
            packing,
            stored: packing.stored.iter().map(|&slot| (slot, packing.fields[slot])).collect(),
            observer: &task.space.observer,
            request: task.request,
            initial_count,
            normaliser: task.pruning.map(|pruning| Normaliser::new(pruning, packing)),
            overflowed: AtomicBool::new(false),
        }
    }

    /// Replaces a state by its representative, if the search is pruned.
    #[inline]
    pub fn normalise(&self, state: &mut [u64], buffers: &mut Buffers) {
        if let Some(normaliser) = &self.normaliser {
            normaliser.apply(state, buffers);
        }
    }

    pub fn note_overflow(&self) {
        self.overflowed.store(true, Ordering::Relaxed);
    }

    pub fn has_overflowed(&self) -> bool {
        self.overflowed.load(Ordering::Relaxed)
    }
}

fn packed_slots(slots: &[Slot], packing: &Packing) -> Vec<PackedSlot> {
    let mut packed = Vec::with_capacity(slots.len());
    for (slot, &field) in slots.iter().zip(&packing.fields) {
        packed.push(PackedSlot { field, lower: slot.variable.lower, upper: slot.variable.upper });
    }
    // The layout has narrower bounds for the integers that are declared without any.
    for (&slot, variable) in packing.stored.iter().zip(&packing.layout.variables) {
        packed[slot].lower = variable.lower;
        packed[slot].upper = variable.upper;
    }
    // The id of a real says nothing about its bounds, so every id must get the closer check.
    for (packed, slot) in packed.iter_mut().zip(slots) {
        if slot.real_bounds != [None, None] {
            packed.upper = -1;
        }
    }
    packed
}
