//! Solves a large flow problem through a small one, as Dantzig and Wolfe do.
//!
//! A flow is a mixture of policies. The *master problem* asks whether the distributions of the policies found so far mix
//! to the wanted one, which takes one row per class. If not, its certificate weighs the classes, and the best policy
//! under these weights either is a new one that helps, or proves that none can.
//!
//! Each iteration costs a Gaussian elimination over the nodes. It adds a column to the master problem or improves the
//! policy, and there are finitely many policies.

use jani_reduce_model::{Exhausted, Meter, Rational};

use super::problem::{Feasibility, FlowProblem};
use super::simplex;
use crate::engine::common::absorption::solve_absorption;
use crate::engine::common::sparse::{SparseVector, add_scaled};
use crate::engine::common::value_iteration::suggest_policy;

/// About how many operations on fractions the mean of one alternative takes.
const OPERATIONS_PER_ALTERNATIVE: u64 = 4;

/// Every node must have a column, and every policy must end. `hint` may suggest a certificate.
pub fn solve(problem: &FlowProblem, hint: Option<&[Rational]>, meter: &Meter) -> Result<Feasibility, Exhausted> {
    let (supply, wanted) = problem.right_side.split_at(problem.node_count);
    let mut policy = Policy::new(problem);
    // The weights that may be a certificate, and for which the policy is being optimised.
    let mut candidate = hint.map(<[Rational]>::to_vec);
    if let Some(weights) = &candidate {
        policy.guess_best(weights, meter);
    }
    let mut master = FlowProblem { columns: Vec::new(), right_side: wanted.to_vec(), node_count: 0 };
    loop {
        let ends = policy.ends(meter)?;
        let delivered = mixture(supply, &ends, meter);
        if let Some(weights) = candidate.take() {
            let falls_short = mean(&delivered, &weights) < Rational::dot(wanted.iter().zip(&weights));
            if falls_short {
                if !policy.improve(&ends, &weights, meter) {
                    return Ok(Feasibility::Infeasible(weights));
                }
                candidate = Some(weights);
                continue;
            }
        }
        master.columns.push(delivered);
        match simplex::solve(&master, meter)? {
            Feasibility::Feasible => return Ok(Feasibility::Feasible),
            Feasibility::Infeasible(weights) => {
                policy.guess_best(&weights, meter);
                candidate = Some(weights);
            }
        }
    }
}

/// The sum of the distributions, each times its share.
fn mixture(shares: &[Rational], distributions: &[SparseVector], meter: &Meter) -> SparseVector {
    let mut sum = SparseVector::new();
    for (share, distribution) in shares.iter().zip(distributions) {
        if !share.is_zero() {
            sum = add_scaled(sum, share, distribution, meter, |_| {});
        }
    }
    sum
}

fn mean(distribution: &SparseVector, values: &[Rational]) -> Rational {
    Rational::dot(distribution.iter().map(|(index, probability)| (probability, &values[*index as usize])))
}

/// One column for each node.
struct Policy {
    /// For each node, its columns as distributions over the problem's rows: where a unit of its flow goes.
    alternatives: Vec<Vec<SparseVector>>,
    /// By node: a position among its alternatives.
    chosen: Vec<usize>,
}

impl Policy {
    /// Each node takes its first column.
    fn new(problem: &FlowProblem) -> Self {
        let mut alternatives = vec![Vec::new(); problem.node_count];
        for column in &problem.columns {
            let (node, outflow) = problem.outflow(column);
            let targets = column.iter().filter(|(row, _)| row != node);
            let mut distribution: SparseVector = targets.map(|(row, value)| (*row, &value.abs() / outflow)).collect();
            distribution.sort_by_key(|(row, _)| *row);
            alternatives[*node as usize].push(distribution);
        }
        Self { alternatives, chosen: vec![0; problem.node_count] }
    }

    /// Takes the policy that floating point suggests for these weights of the classes.
    fn guess_best(&mut self, weights: &[Rational], meter: &Meter) {
        let least = weights.iter().min().cloned().unwrap_or(Rational::ZERO);
        let non_negative = weights.iter().map(|weight| (weight - &least).to_f64());
        self.chosen = suggest_policy(&self.alternatives, non_negative, meter);
    }

    /// For each node, the distribution in which its flow ends. The classes are numbered from 0.
    fn ends(&self, meter: &Meter) -> Result<Vec<SparseVector>, Exhausted> {
        let node_count = self.chosen.len();
        let equations = self.alternatives.iter().zip(&self.chosen).map(|(own, &chosen)| own[chosen].clone()).collect();
        let solutions = solve_absorption(equations, meter, |_, _| !meter.is_exhausted());
        let mut ends: Vec<SparseVector> = solutions.into_iter().collect::<Option<_>>().ok_or(Exhausted)?;
        for (row, _) in ends.iter_mut().flatten() {
            *row -= node_count as u32;
        }
        Ok(ends)
    }

    /// One step of policy iteration, given the `ends` of this policy. Returns whether any node can do better.
    fn improve(&mut self, ends: &[SparseVector], weights: &[Rational], meter: &Meter) -> bool {
        // By row of the problem: the nodes, and then the classes.
        let mut values: Vec<Rational> = ends.iter().map(|end| mean(end, weights)).collect();
        values.extend_from_slice(weights);
        let mut has_improved = false;
        for (node, own) in self.alternatives.iter().enumerate() {
            if own.len() < 2 {
                continue;
            }
            meter.count(OPERATIONS_PER_ALTERNATIVE * own.len() as u64 * values[node].cost());
            let means = own.iter().map(|alternative| mean(alternative, &values));
            let (best_mean, best) = means.zip(0..).max().expect("the node has alternatives");
            if best_mean > values[node] {
                self.chosen[node] = best;
                has_improved = true;
            }
        }
        has_improved
    }
}
