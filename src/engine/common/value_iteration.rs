//! A good policy, by value iteration in floating point. It only saves exact iterations; no verdict depends on it.

use jani_reduce_model::Lists;

use crate::engine::common::absorption::Row;
use crate::engine::common::meter::Meter;

const SWEEPS: usize = 200;

/// For each unknown, the position of the row that maximises it. The terminals' values are not negative.
pub fn best_rows(ways: &[Vec<Row>], terminals: impl Iterator<Item = f64>, meter: &Meter) -> Vec<usize> {
    let rounded: Lists<(u32, f64)> =
        ways.iter().flatten().map(|row| row.iter().map(|(column, value)| (*column, value.to_f64()))).collect();
    let (mut values, mut policy) = (vec![0.0; ways.len()], vec![0; ways.len()]);
    values.extend(terminals);
    for _ in 0..SWEEPS {
        meter.count(rounded.items().len() as u64 / 16);
        let (mut rows, mut moving) = (rounded.iter(), false);
        for (at, own) in ways.iter().enumerate() {
            for (way, row) in rows.by_ref().take(own.len()).enumerate() {
                let value: f64 = row.iter().map(|(column, weight)| weight * values[*column as usize]).sum();
                if value > values[at] * (1.0 + 1e-13) {
                    moving |= value > values[at] * (1.0 + 1e-9);
                    (values[at], policy[at]) = (value, way);
                }
            }
        }
        if !moving {
            break;
        }
    }
    policy
}
