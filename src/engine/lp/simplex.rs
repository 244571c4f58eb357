//! The first phase of the simplex method, on a sparse tableau of fractions.
//!
//! Each row starts with an artificial variable, and their sum, the *shortfall*, is minimised. One that has left the basis
//! never returns. The problem is feasible exactly if the shortfall reaches zero.
//!
//! Invariant: no right side is negative. Pivots are chosen to keep the tableau sparse. There may be exponentially many,
//! and the meter bounds them.

use jani_reduce_model::{Exhausted, Meter, Rational};

use super::problem::{Feasibility, FlowProblem};
use crate::engine::common::sparse::{SparseVector, add_scaled, entry, scaled};

/// After this many pivots in a row without progress, Bland's rule takes over, which cannot cycle.
const MAX_STALLED_PIVOTS: usize = 50;
/// Looking at the gains of so many columns is one unit of work.
const SCANNED_COLUMNS_PER_UNIT: u64 = 16;

#[derive(Clone, Copy)]
enum PivotRule {
    /// The column with the fewest entries enters. Among rows that limit it equally, the shortest leaves.
    Sparsest,
    /// The least variable enters, and the least leaves.
    Bland,
}

struct Tableau {
    /// The problem's columns come first. The artificial variables of the classes follow, for the certificate's sake.
    problem_width: usize,
    rows: Vec<SparseVector>,
    right_side: Vec<Rational>,
    /// The variable that is basic in each row; `None` for its artificial one.
    basis: Vec<Option<u32>>,
    /// For each column, the rows that may have an entry in it.
    rows_of_column: Vec<Vec<u32>>,
    /// For each column, how fast it lowers the shortfall.
    gains: Vec<Rational>,
    shortfall: Rational,
}

pub fn solve(problem: &FlowProblem, meter: &Meter) -> Result<Feasibility, Exhausted> {
    let mut tableau = Tableau::new(problem);
    let mut stalled_pivots = 0;
    while !tableau.shortfall.is_zero() {
        meter.charge(1 + tableau.problem_width as u64 / SCANNED_COLUMNS_PER_UNIT)?;
        let rule = if stalled_pivots < MAX_STALLED_PIVOTS { PivotRule::Sparsest } else { PivotRule::Bland };
        let Some(column) = tableau.entering_column(rule) else {
            return Ok(Feasibility::Infeasible(tableau.certificate()));
        };
        let row = tableau.leaving_row(column, rule, meter);
        let removes_artificial = tableau.basis[row].is_none();
        let lowers_shortfall = !tableau.right_side[row].is_zero();
        stalled_pivots = if removes_artificial || lowers_shortfall { 0 } else { stalled_pivots + 1 };
        tableau.pivot(row, column, meter);
    }
    Ok(Feasibility::Feasible)
}

impl Tableau {
    fn new(problem: &FlowProblem) -> Self {
        let height = problem.right_side.len();
        let class_rows = problem.node_count as u32..height as u32;
        let artificial: Vec<SparseVector> = class_rows.map(|row| vec![(row, Rational::ONE)]).collect();
        let mut rows = vec![SparseVector::new(); height];
        let mut rows_of_column = Vec::new();
        for (column, entries) in (0..).zip(problem.columns.iter().chain(&artificial)) {
            for (row, value) in entries {
                rows[*row as usize].push((column, value.clone()));
            }
            rows_of_column.push(entries.iter().map(|(row, _)| *row).collect());
        }
        let column_sum = |column: &SparseVector| column.iter().map(|(_, value)| value).sum();
        let mut gains: Vec<Rational> = problem.columns.iter().map(column_sum).collect();
        gains.resize(rows_of_column.len(), Rational::ZERO);
        Self {
            problem_width: problem.columns.len(),
            rows,
            right_side: problem.right_side.clone(),
            basis: vec![None; height],
            rows_of_column,
            gains,
            shortfall: problem.right_side.iter().sum(),
        }
    }

    /// `None` if the shortfall is least.
    fn entering_column(&self, rule: PivotRule) -> Option<u32> {
        let mut improving = (0..self.problem_width).filter(|&column| self.gains[column].is_positive());
        let column = match rule {
            PivotRule::Sparsest => improving.min_by_key(|&column| self.rows_of_column[column].len())?,
            PivotRule::Bland => improving.next()?,
        };
        Some(column as u32)
    }

    /// The row that limits the entering column first. Ties go to an artificial variable, and then by the rule.
    fn leaving_row(&mut self, column: u32, rule: PivotRule, meter: &Meter) -> usize {
        let candidates = &mut self.rows_of_column[column as usize];
        candidates.sort_unstable();
        candidates.dedup();
        let mut best = None;
        for row in candidates.iter().map(|&row| row as usize) {
            let Some(value) = entry(&self.rows[row], column) else { continue };
            if !value.is_positive() {
                continue;
            }
            meter.count(value.cost());
            let ratio = &self.right_side[row] / value;
            let has_real_variable = self.basis[row].is_some();
            let tie_breaker = match rule {
                PivotRule::Sparsest => self.rows[row].len(),
                PivotRule::Bland => self.basis[row].unwrap_or(0) as usize,
            };
            let key = (ratio, has_real_variable, tie_breaker, row);
            if best.as_ref().is_none_or(|best| key < *best) {
                best = Some(key);
            }
        }
        let (.., row) = best.expect("the shortfall cannot fall below zero");
        row
    }

    fn pivot(&mut self, row: usize, column: u32, meter: &Meter) {
        let scale = entry(&self.rows[row], column).expect("the leaving row has an entry in the column").recip();
        let pivot_row = scaled(&scale, &self.rows[row], meter);
        let entering_value = &self.right_side[row] * &scale;

        let rows_with_entry = std::mem::replace(&mut self.rows_of_column[column as usize], vec![row as u32]);
        for other in rows_with_entry.into_iter().map(|other| other as usize) {
            if other == row {
                continue;
            }
            let Some(value) = entry(&self.rows[other], column) else { continue };
            let factor = -value;
            let register_entry = |filled: u32| self.rows_of_column[filled as usize].push(other as u32);
            let old_row = std::mem::take(&mut self.rows[other]);
            self.rows[other] = add_scaled(old_row, &factor, &pivot_row, meter, register_entry);
            self.right_side[other] = &self.right_side[other] + &(&factor * &entering_value);
        }

        let entering_gain = self.gains[column as usize].clone();
        for (other_column, value) in &pivot_row {
            let gain = &mut self.gains[*other_column as usize];
            *gain = &*gain - &(&entering_gain * value);
        }
        self.shortfall = &self.shortfall - &(&entering_gain * &entering_value);
        self.rows[row] = pivot_row;
        self.right_side[row] = entering_value;
        self.basis[row] = Some(column);
    }

    /// The dual values of the classes' rows. Each is the gain of the row's artificial variable, plus its cost of 1.
    fn certificate(&self) -> Vec<Rational> {
        self.gains[self.problem_width..].iter().map(|gain| gain + &Rational::ONE).collect()
    }
}
