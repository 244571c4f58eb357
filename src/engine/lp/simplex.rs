//! The first phase of the simplex method, on a sparse tableau of fractions.
//!
//! Each row starts with an artificial variable, and their sum is minimised. One that has left never returns.

use jani_reduce_model::Rational;

use super::{Outcome, Problem};
use crate::engine::common::absorption::{Row, add_scaled};
use crate::engine::common::meter::{Exhausted, Meter};

/// After this many pivots without progress, Bland's rule takes over, which cannot cycle.
const PATIENCE: usize = 50;

struct Tableau {
    rows: Vec<Row>,
    right_side: Vec<Rational>,
    /// The variable that is basic in each row; `None` for its artificial one.
    basis: Vec<Option<u32>>,
    /// For each column, the rows that may have an entry in it.
    users: Vec<Vec<u32>>,
    /// How fast each column lowers the sum of the artificial variables, and that sum.
    gains: Vec<Rational>,
    shortfall: Rational,
}

fn entry(row: &Row, column: u32) -> Option<&Rational> {
    row.binary_search_by_key(&column, |entry| entry.0).ok().map(|at| &row[at].1)
}

pub fn solve(problem: &Problem, meter: &Meter) -> Result<Outcome, Exhausted> {
    let (width, mut tableau) = (problem.columns.len(), Tableau::new(problem));
    let mut stalled = 0;
    while !tableau.shortfall.is_zero() {
        meter.charge(1 + width as u64 / 16)?;
        let mut improving = (0..width).filter(|&column| tableau.gains[column].is_positive());
        let entering = match stalled < PATIENCE {
            true => improving.min_by_key(|&column| tableau.users[column].len()),
            false => improving.next(),
        };
        let Some(column) = entering else {
            return Ok(Outcome::Infeasible(tableau.gains[width..].iter().map(|gain| gain + &Rational::ONE).collect()));
        };
        let row = tableau.leaving(column as u32, stalled >= PATIENCE, meter);
        let progress = tableau.basis[row].is_none() || !tableau.right_side[row].is_zero();
        stalled = if progress { 0 } else { stalled + 1 };
        tableau.pivot(row, column as u32, meter);
    }
    Ok(Outcome::Feasible)
}

impl Tableau {
    fn new(problem: &Problem) -> Self {
        let height = problem.right_side.len();
        // The columns of the artificial variables are kept only where the certificate is read from them.
        let artificial: Vec<Row> = (problem.nodes..height).map(|row| vec![(row as u32, Rational::ONE)]).collect();
        let (mut rows, mut users) = (vec![Row::new(); height], Vec::new());
        for (entries, column) in problem.columns.iter().chain(&artificial).zip(0..) {
            entries.iter().for_each(|(row, value)| rows[*row as usize].push((column, value.clone())));
            users.push(entries.iter().map(|entry| entry.0).collect());
        }
        let mut gains: Vec<Rational> =
            problem.columns.iter().map(|column| column.iter().map(|entry| &entry.1).sum()).collect();
        gains.resize(users.len(), Rational::ZERO);
        let shortfall = problem.right_side.iter().sum();
        Self { rows, right_side: problem.right_side.clone(), basis: vec![None; height], users, gains, shortfall }
    }

    /// The row that limits the entering column first. Ties go to an artificial variable, and then to a short row.
    fn leaving(&mut self, column: u32, bland: bool, meter: &Meter) -> usize {
        let users = &mut self.users[column as usize];
        users.sort_unstable();
        users.dedup();
        let limits = users.iter().filter_map(|&row| {
            let (row, value) =
                (row as usize, entry(&self.rows[row as usize], column).filter(|value| value.is_positive())?);
            meter.count(value.cost());
            let order = if bland { self.basis[row].unwrap_or(0) as usize } else { self.rows[row].len() };
            Some((&self.right_side[row] / value, self.basis[row].is_some(), order, row))
        });
        limits.min().expect("the sum of the artificial variables cannot fall below zero").3
    }

    fn pivot(&mut self, row: usize, column: u32, meter: &Meter) {
        let scale = entry(&self.rows[row], column).expect("the leaving row has an entry in the column").recip();
        let pivot = add_scaled(Row::new(), &scale, &self.rows[row], meter, |_| {});
        let value = &self.right_side[row] * &scale;
        for other in std::mem::replace(&mut self.users[column as usize], vec![row as u32]) {
            let at = other as usize;
            let Some(factor) = entry(&self.rows[at], column).filter(|_| at != row).map(|value| -value) else {
                continue;
            };
            let register = |filled: u32| self.users[filled as usize].push(other);
            self.rows[at] = add_scaled(std::mem::take(&mut self.rows[at]), &factor, &pivot, meter, register);
            self.right_side[at] = &self.right_side[at] + &(&factor * &value);
        }
        let gain = self.gains[column as usize].clone();
        for (at, entry) in &pivot {
            self.gains[*at as usize] = &self.gains[*at as usize] - &(&gain * entry);
        }
        self.shortfall = &self.shortfall - &(&gain * &value);
        (self.rows[row], self.right_side[row], self.basis[row]) = (pivot, value, Some(column));
    }
}
