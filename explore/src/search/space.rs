//! The variables and initial states of a compiled model, and how its states are packed.

use jani_reduce_model::{Domain, Field, Layout, ModelType, Variable};

use super::observer::Observer;
use crate::eval::{Machine, Slot};

/// The bits that hold every integer.
pub const FULL_WIDTH: u32 = 64;
/// An integer without bounds gets fewer bits than this only if there are many such integers.
const USUAL_WIDTH: u32 = 16;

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
        // A narrow width risks starting again, which is worth it only if the next width would need a further word.
        let is_worth_trying = move |&width: &u32| width >= USUAL_WIDTH || count * 2 * width > u64::BITS;
        [4, 8, USUAL_WIDTH, FULL_WIDTH].into_iter().filter(is_worth_trying)
    }

    /// The packing in which each integer without bounds has this many bits.
    pub fn packing(&self, width: u32) -> Packing {
        let stored: Vec<usize> = (0..self.slots.len()).filter(|&slot| !self.slots[slot].transient).collect();
        let layout = Layout::new(stored.iter().map(|&slot| narrowed(&self.slots[slot].variable, width)).collect());
        let mut fields = vec![Field::default(); self.slots.len()];
        for (&slot, &field) in stored.iter().zip(&layout.fields) {
            fields[slot] = field;
        }
        Packing { layout, fields, stored }
    }

    /// The values of all slots in each initial state.
    pub fn initial_values(&self) -> impl Iterator<Item = Vec<i64>> {
        let Packing { layout, fields, stored } = self.packing(FULL_WIDTH);
        self.initial.chunks(layout.words).map(move |words| {
            let mut values = self.machine.slots.clone();
            for &slot in &stored {
                values[slot] = fields[slot].get(words);
            }
            values
        })
    }
}

/// Gives a variable without bounds the bounds that fit this many bits.
fn narrowed(variable: &Variable, width: u32) -> Variable {
    let mut variable = variable.clone();
    if !is_unbounded(&variable) || width == FULL_WIDTH {
        return variable;
    }
    let span = (1 << width) - 1;
    if variable.lower == i64::MIN {
        // Most integers count upwards, so three quarters of the values are positive.
        let upper = variable.upper.min(3 << (width - 2));
        variable.lower = upper.saturating_sub(span);
    }
    variable.upper = variable.upper.min(variable.lower.saturating_add(span));
    variable
}

impl Packing {
    /// The bits of a state that hold these slots.
    pub fn mask(&self, slots: &[u32]) -> Vec<u64> {
        let mut mask = vec![0; self.layout.words];
        for &slot in slots {
            self.fields[slot as usize].set_bits(&mut mask, u64::MAX);
        }
        mask
    }

    /// Appends a state. False if a value does not fit.
    pub fn pack(&self, values: &[i64], states: &mut Vec<u64>) -> bool {
        let start = states.len();
        states.resize(start + self.layout.words, 0);
        let state = &mut states[start..];
        for &slot in &self.stored {
            self.fields[slot].set(state, values[slot]);
            if self.fields[slot].get(state) != values[slot] {
                return false;
            }
        }
        true
    }
}
