//! Solves x = Ax + b exactly for a chain that is absorbed for sure, by sparse Gaussian elimination.
//!
//! Row i says what unknown i equals. The columns past the unknowns are *terminals*, where the chain is absorbed.
//!
//! Invariant: no row that is still to be eliminated mentions an eliminated unknown. The next unknown is the one with
//! the least fill-in, by Markowitz's estimate. The cost is cubic at worst, and the meter bounds it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use jani_reduce_model::{Meter, Rational};

use super::sparse::{SparseVector, add_scaled, scaled, take_entry};

/// Returns each unknown in terms of the terminals and of the unknowns that stay.
///
/// An unknown stays, and has `None`, if `admit` turns its solution down or the meter runs out before its turn.
pub fn solve_absorption(
    mut rows: Vec<SparseVector>,
    meter: &Meter,
    admit: impl Fn(usize, &SparseVector) -> bool,
) -> Vec<Option<SparseVector>> {
    let order = eliminate_forwards(&mut rows, meter);
    // A row mentions only unknowns that were eliminated after it, so the reverse order finds those solved.
    let mut solutions: Vec<Option<SparseVector>> = vec![None; rows.len()];
    for unknown in order.into_iter().rev() {
        let solution = substitute_solutions(std::mem::take(&mut rows[unknown]), &solutions, meter);
        if admit(unknown, &solution) {
            solutions[unknown] = Some(solution);
        }
    }
    solutions
}

/// Returns the unknowns that were eliminated, in the order of their elimination.
fn eliminate_forwards(rows: &mut [SparseVector], meter: &Meter) -> Vec<usize> {
    let count = rows.len();
    let unknowns_in = |row: &SparseVector| row.partition_point(|(column, _)| (*column as usize) < count);
    let fill_in = |row: &SparseVector, users: &[usize]| unknowns_in(row) * users.len();

    // By unknown: the rows that may mention it.
    let mut users = vec![Vec::new(); count];
    for (user, row) in rows.iter().enumerate() {
        for (column, _) in &row[..unknowns_in(row)] {
            users[*column as usize].push(user);
        }
    }
    let mut queue: BinaryHeap<_> =
        (0..count).map(|unknown| Reverse((fill_in(&rows[unknown], &users[unknown]), unknown))).collect();
    let mut is_eliminated = vec![false; count];
    let mut order = Vec::new();
    while let Some(Reverse((queued_fill_in, unknown))) = queue.pop() {
        if meter.is_exhausted() {
            break;
        }
        if is_eliminated[unknown] {
            continue;
        }
        users[unknown].retain(|&user| !is_eliminated[user]);
        let current_fill_in = fill_in(&rows[unknown], &users[unknown]);
        if current_fill_in > queued_fill_in {
            queue.push(Reverse((current_fill_in, unknown)));
            continue;
        }
        let mut row = std::mem::take(&mut rows[unknown]);
        if let Some(self_loop) = take_entry(&mut row, unknown as u32) {
            let leaving = &Rational::ONE - &self_loop;
            row = scaled(&leaving.recip(), &row, meter);
        }
        for user in std::mem::take(&mut users[unknown]) {
            let Some(factor) = take_entry(&mut rows[user], unknown as u32) else { continue };
            let register_user = |column: u32| {
                if let Some(users) = users.get_mut(column as usize) {
                    users.push(user);
                }
            };
            rows[user] = add_scaled(std::mem::take(&mut rows[user]), &factor, &row, meter, register_user);
            queue.push(Reverse((fill_in(&rows[user], &users[user]), user)));
        }
        rows[unknown] = row;
        is_eliminated[unknown] = true;
        order.push(unknown);
    }
    order
}

/// The row with each solved unknown replaced by its solution.
fn substitute_solutions(row: SparseVector, solutions: &[Option<SparseVector>], meter: &Meter) -> SparseVector {
    let mut solved_terms = Vec::new();
    let mut result = SparseVector::new();
    for (column, factor) in row {
        match solutions.get(column as usize) {
            Some(Some(solution)) => solved_terms.push((factor, solution)),
            _ => result.push((column, factor)),
        }
    }
    for (factor, solution) in solved_terms {
        result = add_scaled(result, &factor, solution, meter, |_| {});
    }
    result
}
