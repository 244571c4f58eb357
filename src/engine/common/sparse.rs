//! Sparse vectors of fractions.

use jani_reduce_model::{Meter, Rational};

/// Pairs of an index and a value. The functions here need the indices to ascend, and no value to be zero.
pub type SparseVector = Vec<(u32, Rational)>;

/// Moving this many entries, with no arithmetic, is one unit of work.
const MOVED_ENTRIES_PER_UNIT: u64 = 8;

/// `vector + factor * other`. Calls `on_fill_in` with each index that `vector` did not have.
pub fn add_scaled(
    vector: SparseVector,
    factor: &Rational,
    other: &SparseVector,
    meter: &Meter,
    mut on_fill_in: impl FnMut(u32),
) -> SparseVector {
    let mut sum = Vec::with_capacity(vector.len() + other.len());
    let mut work = vector.len() as u64 / MOVED_ENTRIES_PER_UNIT;
    let mut own = vector.into_iter().peekable();
    for (index, value) in other {
        while let Some(earlier) = own.next_if(|(own_index, _)| own_index < index) {
            sum.push(earlier);
        }
        let mut term = factor * value;
        match own.next_if(|(own_index, _)| own_index == index) {
            Some((_, own_value)) => term = &term + &own_value,
            None => on_fill_in(*index),
        }
        // One product and one sum.
        work += 2 * term.cost();
        if !term.is_zero() {
            sum.push((*index, term));
        }
    }
    sum.extend(own);
    meter.count(work);
    sum
}

/// `factor * vector`.
pub fn scaled(factor: &Rational, vector: &SparseVector, meter: &Meter) -> SparseVector {
    add_scaled(SparseVector::new(), factor, vector, meter, |_| {})
}

fn position(vector: &SparseVector, index: u32) -> Option<usize> {
    vector.binary_search_by_key(&index, |(own_index, _)| *own_index).ok()
}

pub fn entry(vector: &SparseVector, index: u32) -> Option<&Rational> {
    Some(&vector[position(vector, index)?].1)
}

pub fn take_entry(vector: &mut SparseVector, index: u32) -> Option<Rational> {
    let (_, value) = vector.remove(position(vector, index)?);
    Some(value)
}
