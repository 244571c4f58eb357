//! The textbook simplex method: a dense tableau and Bland's rule.

use jani_reduce_model::Rational;

/// Whether some non-negative combination of the columns is `wanted`, which has no negative entry.
pub fn is_feasible(columns: &[Vec<Rational>], wanted: &[Rational]) -> bool {
    let (width, height) = (columns.len(), wanted.len());
    let row = |at: usize| columns.iter().map(|column| column[at].clone()).chain([wanted[at].clone()]).collect();
    let mut rows: Vec<Vec<Rational>> = (0..height).map(row).collect();
    let mut basis = vec![None; height];
    loop {
        let gain =
            |column: usize| (0..height).filter(|&at| basis[at].is_none()).map(|at| &rows[at][column]).sum::<Rational>();
        let Some(column) = (0..width).find(|&column| gain(column).is_positive()) else { return gain(width).is_zero() };
        let candidates = (0..height).filter(|&at| rows[at][column].is_positive());
        let leaving = candidates.min_by_key(|&at| (&rows[at][width] / &rows[at][column], basis[at])).unwrap();
        let pivot: Vec<Rational> = rows[leaving].iter().map(|entry| entry / &rows[leaving][column]).collect();
        rows = rows
            .iter()
            .map(|row| row.iter().zip(&pivot).map(|(own, other)| own - &(&row[column] * other)).collect())
            .collect();
        (rows[leaving], basis[leaving]) = (pivot, Some(column));
    }
}
