//! Solves x = Ax + b exactly for a chain that is absorbed for sure: sparse Gaussian elimination, least fill-in first.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use jani_reduce_model::Rational;

use crate::engine::common::meter::Meter;

/// Entries that ascend by column, none of them zero.
pub type Row = Vec<(u32, Rational)>;

/// `row + factor * other`. It reports each column that `row` did not have.
pub fn add_scaled(row: Row, factor: &Rational, other: &Row, meter: &Meter, mut filled: impl FnMut(u32)) -> Row {
    let mut sum = Vec::with_capacity(row.len() + other.len());
    let (mut work, mut own) = (row.len() as u64 / 8, row.into_iter().peekable());
    for (column, value) in other {
        sum.extend(std::iter::from_fn(|| own.next_if(|entry| entry.0 < *column)));
        let mut term = factor * value;
        match own.next_if(|entry| entry.0 == *column) {
            Some(entry) => term = &term + &entry.1,
            None => filled(*column),
        }
        work += 2 * term.cost();
        sum.extend((!term.is_zero()).then_some((*column, term)));
    }
    sum.extend(own);
    meter.count(work);
    sum
}

pub fn take_entry(row: &mut Row, column: u32) -> Option<Rational> {
    row.binary_search_by_key(&column, |entry| entry.0).ok().map(|at| row.remove(at).1)
}

/// Row i says what unknown i equals. Columns past the unknowns are terminals.
///
/// Returns each unknown in terms of terminals and of the unknowns that stay. One stays, and has `None`, if `admit`
/// turns its row down or the meter runs out.
pub fn absorb(mut rows: Vec<Row>, meter: &Meter, admit: impl Fn(usize, &Row) -> bool) -> Vec<Option<Row>> {
    let count = rows.len();
    let unknowns = |row: &Row| row.partition_point(|entry| (entry.0 as usize) < count);
    let mut users = vec![Vec::new(); count];
    for (user, row) in rows.iter().enumerate() {
        row[..unknowns(row)].iter().for_each(|entry| users[entry.0 as usize].push(user));
    }
    let fill = |row: &Row, users: &[usize]| unknowns(row) * users.len();
    let mut queue: BinaryHeap<_> = (0..count).map(|at| Reverse((fill(&rows[at], &users[at]), at))).collect();
    let (mut done, mut order) = (vec![false; count], Vec::new());
    while let Some(Reverse((expected, at))) = queue.pop().filter(|_| meter.allows(0)) {
        if done[at] {
            continue;
        }
        users[at].retain(|&user| !done[user]);
        if fill(&rows[at], &users[at]) > expected {
            queue.push(Reverse((fill(&rows[at], &users[at]), at)));
            continue;
        }
        let mut row = std::mem::take(&mut rows[at]);
        if let Some(staying) = take_entry(&mut row, at as u32) {
            let factor = (&Rational::ONE - &staying).recip();
            row = add_scaled(Vec::new(), &factor, &row, meter, |_| {});
        }
        for user in std::mem::take(&mut users[at]) {
            let Some(factor) = take_entry(&mut rows[user], at as u32) else { continue };
            let register = |column: u32| users.get_mut(column as usize).into_iter().for_each(|users| users.push(user));
            rows[user] = add_scaled(std::mem::take(&mut rows[user]), &factor, &row, meter, register);
            queue.push(Reverse((fill(&rows[user], &users[user]), user)));
        }
        (rows[at], done[at]) = (row, true);
        order.push(at);
    }
    // A row mentions only unknowns that were eliminated after it.
    let mut solved: Vec<Option<Row>> = vec![None; count];
    for at in order.into_iter().rev() {
        let is_solved = |entry: &(u32, Rational)| solved.get(entry.0 as usize).is_some_and(Option::is_some);
        let (known, rest): (Row, Row) = std::mem::take(&mut rows[at]).into_iter().partition(is_solved);
        let parts = known.iter().filter_map(|(column, factor)| Some((factor, solved[*column as usize].as_ref()?)));
        let row = parts.fold(rest, |row, (factor, part)| add_scaled(row, factor, part, meter, |_| {}));
        solved[at] = admit(at, &row).then_some(row);
    }
    solved
}
