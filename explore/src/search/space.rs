//! The variables and initial states of a compiled model, and how its states are packed.

use jani_reduce_model::{Domain, Field, Layout, ModelType, Variable};

use super::observer::Observer;
use crate::eval::{Machine, Slot};

/// What a compiled model has besides its dynamics.
#[derive(Clone)]
pub struct Space {
    pub kind: ModelType,
    pub slots: Vec<Slot>,
    /// Its transient slots hold their initial values.
    pub machine: Machine,
    pub observer: Observer,
    /// Packed in the [`state_layout`] of the slots.
    pub initial: Vec<u64>,
    pub actions: Vec<String>,
}

/// The layout of the slots that make up a state.
pub fn state_layout(slots: &[Slot]) -> Layout {
    Layout::new(slots.iter().filter(|slot| !slot.transient).map(|slot| slot.variable.clone()).collect())
}

pub fn is_unbounded(variable: &Variable) -> bool {
    variable.domain == Domain::Int && (variable.lower == i64::MIN || variable.upper == i64::MAX)
}

/// Where each slot lies in a state. An integer without bounds gets a few bits, and more when those run out.
pub struct Packing {
    pub layout: Layout,
    /// By slot. A transient one has a field without bits.
    pub fields: Vec<Field>,
    /// The slots of the layout's variables.
    pub stored: Vec<usize>,
}

impl Space {
    /// The numbers of bits to try for the integers without bounds, in turn.
    pub fn widths(&self) -> impl Iterator<Item = u32> + use<> {
        let count = self.slots.iter().filter(|slot| !slot.transient && is_unbounded(&slot.variable)).count() as u32;
        [4, 8, 16, 64].into_iter().filter(move |&bits| bits >= 16 || count * bits * 2 > 64)
    }

    pub fn packing(&self, bits: u32) -> Packing {
        let stored: Vec<usize> = (0..self.slots.len()).filter(|&slot| !self.slots[slot].transient).collect();
        let narrowed = |&slot: &usize| {
            let mut variable = self.slots[slot].variable.clone();
            if is_unbounded(&variable) && bits < 64 {
                if variable.lower == i64::MIN {
                    variable.lower = variable.upper.min(3 << (bits - 2)).saturating_sub((1 << bits) - 1);
                }
                variable.upper = variable.upper.min(variable.lower.saturating_add((1 << bits) - 1));
            }
            variable
        };
        let (layout, mut fields) =
            (Layout::new(stored.iter().map(narrowed).collect()), vec![Field::default(); self.slots.len()]);
        stored.iter().zip(&layout.fields).for_each(|(&slot, &field)| fields[slot] = field);
        Packing { layout, fields, stored }
    }

    /// The values of all slots in each initial state.
    pub fn initial_values(&self) -> impl Iterator<Item = Vec<i64>> {
        let Packing { layout, fields, stored } = self.packing(64);
        self.initial.chunks(layout.words).map(move |words| {
            let mut values = self.machine.slots.clone();
            stored.iter().for_each(|&slot| values[slot] = fields[slot].get(words));
            values
        })
    }
}

impl Packing {
    /// The bits of a state that hold these slots.
    pub fn mask(&self, slots: &[u32]) -> Vec<u64> {
        let mut mask = vec![0; self.layout.words];
        slots.iter().for_each(|&slot| self.fields[slot as usize].set_bits(&mut mask, u64::MAX));
        mask
    }
    /// Appends a state. False if a value does not fit.
    pub fn pack(&self, values: &[i64], states: &mut Vec<u64>) -> bool {
        let start = states.len();
        states.resize(start + self.layout.words, 0);
        self.stored.iter().all(|&slot| {
            self.fields[slot].set(&mut states[start..], values[slot]);
            self.fields[slot].get(&states[start..]) == values[slot]
        })
    }
}
