//! Which bits of a state hold which variable.

use jani_reduce_model::Domain;

use crate::diagram::Bit;
use crate::eval::Slot;
use crate::symbolic::tuning::SymbolicTuning;

/// Operations recur over the bits of a state, and the stack holds this many.
const MAX_STATE_BITS: u32 = 1 << 13;

/// A variable's distance from `lower`, in binary, with the most significant bit first.
#[derive(Clone, Copy)]
pub struct Field {
    pub first_bit: u32,
    pub lower: i64,
    pub upper: i64,
}

impl Field {
    pub fn width(&self) -> u32 {
        u64::BITS - self.upper.abs_diff(self.lower).leading_zeros()
    }

    /// The bit that is worth 2 to this power.
    pub fn bit(&self, power: u32) -> Bit {
        Bit(self.first_bit + self.width() - 1 - power)
    }

    /// The value of the code whose bits are all set. It may lie above `upper`.
    pub fn top(&self) -> i64 {
        let largest_code = u64::MAX.checked_shr(u64::BITS - self.width()).unwrap_or(0);
        self.lower.saturating_add_unsigned(largest_code)
    }

    pub fn holds(&self, value: i64) -> bool {
        (self.lower..=self.upper).contains(&value)
    }

    /// Whether the bit that is worth 2 to this power is set for a value that the field holds.
    pub fn digit(&self, value: i64, power: u32) -> bool {
        value.abs_diff(self.lower) >> power & 1 == 1
    }

    /// Its value in a state with these bits.
    pub fn value(&self, bits: &[bool]) -> i64 {
        let set_powers = (0..self.width()).filter(|&power| bits[self.bit(power).0 as usize]);
        self.lower + set_powers.map(|power| 1 << power).sum::<i64>()
    }

    /// Takes in as many further values of the variable as its bits hold.
    fn fill(&mut self, slot: &Slot) {
        self.upper = self.top().min(slot.variable.upper);
    }
}

#[derive(Default)]
pub struct Layout {
    /// The slots that have a field, from the first bit on.
    order: Vec<u32>,
    /// By slot. There is none for a transient one, or one whose value never matters.
    fields: Vec<Option<Field>>,
    pub bit_count: u32,
}

impl Layout {
    /// `starts` has, by slot, the least and the greatest initial value.
    pub fn new(
        slots: &[Slot],
        order: Vec<u32>,
        starts: &[(i64, i64)],
        tuning: &SymbolicTuning,
    ) -> Result<Self, &'static str> {
        let declared = |slot: u32| {
            let variable = &slots[slot as usize].variable;
            Field { first_bit: 0, lower: variable.lower, upper: variable.upper }
        };
        let is_guessed = |slot: u32| declared(slot).width() > tuning.max_declared_bits;
        // Values such as the tokens of a net move from one variable to the next.
        let greatest_start = order.iter().filter(|&&slot| is_guessed(slot)).map(|&slot| starts[slot as usize].1).max();
        let likely_upper = greatest_start.unwrap_or(0).clamp(1, 1 << tuning.max_declared_bits);

        let mut fields = vec![None; slots.len()];
        for &slot in &order {
            if slots[slot as usize].variable.domain == Domain::Real {
                return Err("a variable of the state is a real");
            }
            let mut field = declared(slot);
            if is_guessed(slot) {
                let (least, greatest) = starts[slot as usize];
                field.lower = field.lower.max(least.min(0));
                field.upper = field.upper.min(greatest.max(likely_upper));
                field.fill(&slots[slot as usize]);
            }
            fields[slot as usize] = Some(field);
        }
        let mut layout = Self { order, fields, bit_count: 0 };
        layout.place_fields(tuning)?;
        Ok(layout)
    }

    pub fn field(&self, slot: u32) -> Option<Field> {
        self.fields[slot as usize]
    }

    /// The slots that have a field, from the first bit on.
    pub fn fields(&self) -> Vec<(u32, Field)> {
        self.order.iter().filter_map(|&slot| Some((slot, self.field(slot)?))).collect()
    }

    /// Gives a slot at least twice the values, as far as its bounds allow.
    pub fn widen(&mut self, slot: u32, declared: &Slot, tuning: &SymbolicTuning) -> Result<(), &'static str> {
        let field = self.fields[slot as usize].as_mut().expect("only a field overflows");
        let count = field.upper - field.lower + 1;
        field.lower = field.lower.saturating_sub(count).max(declared.variable.lower);
        field.upper = field.upper.saturating_add(count).min(declared.variable.upper);
        field.fill(declared);
        self.place_fields(tuning)
    }

    fn place_fields(&mut self, tuning: &SymbolicTuning) -> Result<(), &'static str> {
        self.bit_count = 0;
        for &slot in &self.order {
            let field = self.fields[slot as usize].as_mut().expect("each slot of the order has a field");
            field.first_bit = self.bit_count;
            self.bit_count += field.width();
            if field.width() > tuning.max_variable_bits {
                return Err("a variable takes too many values");
            }
            if self.bit_count > MAX_STATE_BITS {
                return Err("a state has too many bits");
            }
        }
        Ok(())
    }
}
