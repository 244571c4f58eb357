//! What the threads of one search have in common.

use std::sync::atomic::AtomicBool;

use jani_reduce_model::Field;

use super::normalise::{Buffers, Normaliser};
use super::observer::Observer;
use super::pruning::Pruning;
use super::space::{Packing, Space};
use crate::Request;
use crate::eval::Slot;

pub struct Shared<'a> {
    pub slots: &'a [Slot],
    pub stores: Vec<Store>,
    pub packing: &'a Packing,
    /// The slots that are part of the state.
    pub unpacked: Vec<(usize, Field)>,

    pub observer: &'a Observer,
    pub request: &'a Request,
    pub initial_count: usize,
    normaliser: Option<Normaliser<'a>>,
    /// Whether an integer without bounds has outgrown its bits.
    pub overflowed: AtomicBool,
}

/// Where a slot is packed, and the values that need no closer check.
pub struct Store {
    pub field: Field,
    pub lower: i64,
    pub upper: i64,
}

impl<'a> Shared<'a> {
    pub fn new(space: &'a Space, packing: &'a Packing, pruning: Option<&'a Pruning>, request: &'a Request) -> Self {
        let (Space { slots, observer, .. }, Packing { layout, fields, stored }) = (space, packing);
        let store =
            |(slot, &field): (&Slot, &Field)| Store { field, lower: slot.variable.lower, upper: slot.variable.upper };
        let mut stores: Vec<Store> = slots.iter().zip(fields).map(store).collect();
        for (&slot, variable) in stored.iter().zip(&layout.variables) {
            (stores[slot].lower, stores[slot].upper) = (variable.lower, variable.upper);
        }
        stores
            .iter_mut()
            .zip(slots)
            .filter(|(_, slot)| slot.real_bounds != [None, None])
            .for_each(|(store, _)| store.upper = -1);
        let (unpacked, normaliser) =
            (stored.iter().map(|&slot| (slot, fields[slot])).collect(), pruning.map(|it| Normaliser::new(it, packing)));
        Self {
            slots,
            stores,
            packing,
            unpacked,
            observer,
            request,
            initial_count: 0,
            normaliser,
            overflowed: AtomicBool::new(false),
        }
    }

    #[inline]
    pub fn normalise(&self, state: &mut [u64], buffers: &mut Buffers) {
        if let Some(normaliser) = &self.normaliser {
            normaliser.apply(state, buffers);
        }
    }
}
