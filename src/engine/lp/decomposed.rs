//! Solves a large flow problem through a small one, as Dantzig and Wolfe do.
//!
//! A flow is a mixture of policies. The simplex method asks whether the outcomes of the policies found so far mix to the
//! wanted one, which takes one row per class. If not, its certificate weighs the classes, and the best policy under these
//! weights either is a new one that helps, or proves that none can.

use jani_reduce_model::Rational;

use super::{Outcome, Problem, simplex};
use crate::engine::common::absorption::{Row, absorb, add_scaled};
use crate::engine::common::meter::{Exhausted, Meter};
use crate::engine::common::value_iteration::best_rows;

/// For each node, its columns as equations: the node in terms of where its flow goes.
fn ways(problem: &Problem) -> Vec<Vec<Row>> {
    let mut ways = vec![Vec::new(); problem.nodes];
    for column in &problem.columns {
        let is_node = |row: u32| (row as usize) < problem.nodes;
        let (own, outflow) =
            column.iter().find(|entry| is_node(entry.0) && entry.1.is_positive()).expect("a column leaves a node");
        let others = column.iter().filter(|entry| entry.0 != *own);
        let mut row: Row = others.map(|(row, value)| (*row, &value.abs() / outflow)).collect();
        row.sort_by_key(|entry| entry.0);
        ways[*own as usize].push(row);
    }
    ways
}

/// Every node must have a column, and every policy must end. `weights` may suggest a certificate.
pub fn solve(problem: &Problem, mut weights: Option<Vec<Rational>>, meter: &Meter) -> Result<Outcome, Exhausted> {
    let (nodes, ways) = (problem.nodes, ways(problem));
    let (supply, wanted) = problem.right_side.split_at(nodes);
    let guess = |weights: &Vec<Rational>| {
        let least = weights.iter().min().cloned().unwrap_or(Rational::ZERO);
        best_rows(&ways, weights.iter().map(|weight| (weight - &least).to_f64()), meter)
    };
    let mut policy = weights.as_ref().map_or(vec![0; nodes], guess);
    let mut master = Problem { columns: Vec::new(), right_side: wanted.to_vec(), nodes: 0 };
    loop {
        let rows = ways.iter().zip(&policy).map(|(own, &way)| own[way].clone()).collect();
        let ends: Vec<Row> =
            absorb(rows, meter, |_, _| meter.allows(0)).into_iter().collect::<Option<_>>().ok_or(Exhausted)?;
        let sources = supply.iter().zip(&ends).filter(|source| !source.0.is_zero());
        let outcome = sources.fold(Row::new(), |sum, (share, end)| add_scaled(sum, share, end, meter, |_| {}));
        let worth = |weights: &[Rational], row: &Row| {
            Rational::dot(row.iter().map(|(class, p)| (p, &weights[*class as usize - nodes])))
        };
        match weights.take() {
            Some(held) if worth(&held, &outcome) < Rational::dot(wanted.iter().zip(&held)) => {
                let values: Vec<Rational> =
                    ends.iter().map(|end| worth(&held, end)).chain(held.iter().cloned()).collect();
                if !improve(&mut policy, &ways, &values, meter) {
                    return Ok(Outcome::Infeasible(held));
                }
                weights = Some(held);
            }
            _ => {
                master.columns.push(outcome.into_iter().map(|(class, p)| (class - nodes as u32, p)).collect());
                let Outcome::Infeasible(certificate) = simplex::solve(&master, meter)? else {
                    return Ok(Outcome::Feasible);
                };
                policy = guess(&certificate);
                weights = Some(certificate);
            }
        }
    }
}

/// One step of policy iteration. Returns whether any node can do better.
fn improve(policy: &mut [usize], ways: &[Vec<Row>], values: &[Rational], meter: &Meter) -> bool {
    let mut improved = false;
    for (node, own) in ways.iter().enumerate().filter(|entry| entry.1.len() > 1) {
        let means = own.iter().map(|row| Rational::dot(row.iter().map(|(column, p)| (p, &values[*column as usize]))));
        meter.count(4 * own.len() as u64 * values[node].cost());
        if let Some((_, way)) = means.zip(0..).max().filter(|best| best.0 > values[node]) {
            (policy[node], improved) = (way, true);
        }
    }
    improved
}
