//! The values of variables in each state, packed into words.

use std::sync::Arc;

use crate::{Num, Numbers, StateId};

/// What the 64-bit value of a variable stands for.
#[derive(Clone, Debug, PartialEq)]
pub enum Domain {
    Bool,
    Int,
    /// The id of an interned number.
    Real,
    /// An index into these names.
    Location(Arc<[String]>),
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    pub domain: Domain,
    pub lower: i64,
    pub upper: i64,
}

impl Variable {
    pub fn display(&self, value: i64, numbers: &Numbers) -> String {
        match &self.domain {
            Domain::Bool => (value != 0).to_string(),
            Domain::Int => value.to_string(),
            Domain::Real => numbers[Num(value as u32)].to_string(),
            Domain::Location(names) => names[value as usize].clone(),
        }
    }
}

/// The bits that hold one variable.
#[derive(Clone, Copy, Debug, Default)]
pub struct Field {
    word: u32,
    shift: u32,
    mask: u64,
    offset: i64,
}

impl Field {
    #[inline]
    pub fn get(self, words: &[u64]) -> i64 {
        (self.bits(words) as i64).wrapping_add(self.offset)
    }

    pub fn width(self) -> u32 {
        self.mask.count_ones()
    }

    /// The value's distance from the lower bound.
    #[inline]
    pub fn bits(self, words: &[u64]) -> u64 {
        words[self.word as usize] >> self.shift & self.mask
    }

    /// Only as many of the lowest bits count as the field is wide.
    #[inline]
    pub fn set_bits(self, words: &mut [u64], bits: u64) {
        let word = &mut words[self.word as usize];
        *word = *word & !(self.mask << self.shift) | (bits & self.mask) << self.shift;
    }

    /// The value must lie within the variable's bounds. The default field has no bits, and ignores it.
    #[inline]
    pub fn set(self, words: &mut [u64], value: i64) {
        self.set_bits(words, value.wrapping_sub(self.offset) as u64);
    }
}

/// Where each variable lies in a state's words. No field crosses a word's end.
#[derive(Clone, Debug)]
pub struct Layout {
    pub variables: Vec<Variable>,
    pub fields: Vec<Field>,
    pub words: usize,
}

impl Layout {
    pub fn new(variables: Vec<Variable>) -> Self {
        let (mut word, mut shift) = (0, 0);
        let place = |variable: &Variable| {
            let bits = 64 - variable.upper.abs_diff(variable.lower).leading_zeros();
            if bits == 0 {
                return Field { offset: variable.lower, ..Field::default() };
            }
            if shift + bits > 64 {
                (word, shift) = (word + 1, 0);
            }
            shift += bits;
            Field { word, shift: shift - bits, mask: u64::MAX >> (64 - bits), offset: variable.lower }
        };
        let fields = variables.iter().map(place).collect();
        Self { variables, fields, words: word as usize + 1 }
    }

    /// The state as `x=1, y=true`.
    pub fn describe(&self, words: &[u64], numbers: &Numbers) -> String {
        const SHOWN: usize = 200;
        let pairs = self.variables.iter().zip(&self.fields).take(SHOWN);
        let mut parts: Vec<String> =
            pairs.map(|(it, field)| format!("{}={}", it.name, it.display(field.get(words), numbers))).collect();
        if self.variables.len() > SHOWN {
            parts.push("...".into());
        }
        parts.join(", ")
    }
}

#[derive(Clone, Debug)]
pub struct Valuations {
    pub layout: Layout,
    pub words: Vec<u64>,
}

impl Valuations {
    /// Packs `rows`, which hold one value per state and variable, as tightly as their values allow.
    pub fn from_rows(variables: Vec<(String, Domain)>, rows: &[i64]) -> Option<Self> {
        let width = std::num::NonZeroUsize::new(variables.len())?.get();
        let bounded = variables.into_iter().enumerate().map(|(index, (name, domain))| {
            let column = rows.iter().copied().skip(index).step_by(width);
            Variable { name, domain, lower: column.clone().min().unwrap_or(0), upper: column.max().unwrap_or(0) }
        });
        let layout = Layout::new(bounded.collect());
        let mut words = vec![0; rows.len() / width * layout.words];
        for (row, state) in rows.chunks(width).zip(words.chunks_mut(layout.words)) {
            for (field, &value) in layout.fields.iter().zip(row) {
                field.set(state, value);
            }
        }
        Some(Self { layout, words })
    }

    pub fn of(&self, state: StateId) -> &[u64] {
        &self.words[state.index() * self.layout.words..][..self.layout.words]
    }
}
