//! What a policy really achieves, by state elimination in floating point, one SCC of its chain at a time.
//!
//! A state's probability of leaving is the sum of its ways out, never 1 minus its loop. Without subtraction, the result
//! keeps its relative precision however slowly a cycle leaks (Grassmann, Taksar and Heyman).

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap};

use jani_reduce_model::{Lists, Meter, StateId, checkpoint};

use super::equations::Equations;
use super::policy::Policy;
use super::question::Status;
use crate::engine::Sccs;

/// The equation x = (constant + the weighted values of the successors) / (exit + their weights).
#[derive(Default)]
struct Row {
    /// By position in the SCC. The state itself is not among them.
    successors: BTreeMap<usize, f64>,
    /// The weight of the steps that leave the SCC.
    exit: f64,
    constant: f64,
}

impl Row {
    fn total_weight(&self) -> f64 {
        self.exit + self.successors.values().sum::<f64>()
    }
}

/// By state. Those that are not open keep their entry of `given`. `None` if the meter runs out, or doubles do.
pub fn achieved_values(equations: &Equations, policy: &Policy, given: &[f64], meter: &Meter) -> Option<Vec<f64>> {
    let graph = &equations.model.graph;
    let mut values = given.to_vec();
    let mut successors = Lists::default();
    for state in graph.states() {
        let choice = policy.leaving_choice(equations, state);
        successors.push(choice.map_or(&[][..], |choice| graph.branches(choice)).iter().map(|branch| branch.target));
        if choice.is_none() && equations.status[state] != Status::Unvisited {
            values[state] = equations.decided_value(state).unwrap_or(equations.objective.value_without_target());
        }
    }
    let sccs = Sccs::new(&successors);
    drop(successors);
    for members in sccs.members.iter() {
        let Some(choice) = policy.leaving_choice(equations, members[0]) else { continue };
        if let [state] = *members {
            values[state] = equations.backup(state, choice, &values).value;
            continue;
        }
        checkpoint();
        meter.count(members.len() as u64);
        if meter.is_exhausted() {
            return None;
        }
        let mut members = members.to_vec();
        members.sort_unstable();
        let rows = members.iter().map(|&state| row_of(state, &members, equations, policy, &values)).collect();
        for (&state, value) in members.iter().zip(solve(rows, meter)?) {
            values[state] = value;
        }
    }
    Some(values)
}

/// `members` are those of the state's SCC, in ascending order.
fn row_of(state: StateId, members: &[StateId], equations: &Equations, policy: &Policy, values: &[f64]) -> Row {
    let choice = policy.choice(state).expect("a state on a cycle has a choice");
    let mut row = Row { constant: equations.earning(state, choice), ..Row::default() };
    for branch in equations.model.graph.branches(choice).iter().filter(|branch| branch.target != state) {
        let weight = equations.weight(branch);
        match members.binary_search(&branch.target) {
            Ok(position) => *row.successors.entry(position).or_default() += weight,
            Err(_) => {
                row.exit += weight;
                row.constant += weight * values[branch.target];
            }
        }
    }
    row
}

/// Eliminates the unknown with the least fill-in first, and then finds the values in the reverse order.
fn solve(mut rows: Vec<Row>, meter: &Meter) -> Option<Vec<f64>> {
    let mut predecessors = vec![BTreeSet::new(); rows.len()];
    for (source, row) in rows.iter().enumerate() {
        for &target in row.successors.keys() {
            predecessors[target].insert(source);
        }
    }
    let mut queue: BinaryHeap<_> = (0..rows.len()).map(|unknown| Reverse((0, unknown))).collect();
    let mut order = Vec::new();
    while let Some(Reverse((queued_fill_in, unknown))) = queue.pop() {
        let fill_in = rows[unknown].successors.len() * predecessors[unknown].len();
        if fill_in > queued_fill_in {
            queue.push(Reverse((fill_in, unknown)));
            continue;
        }
        meter.count(fill_in as u64);
        let row = std::mem::take(&mut rows[unknown]);
        let total = row.total_weight();
        if meter.is_exhausted() || !total.is_normal() {
            return None;
        }
        for &target in row.successors.keys() {
            predecessors[target].remove(&unknown);
        }
        for source in std::mem::take(&mut predecessors[unknown]) {
            let user = &mut rows[source];
            let share = user.successors.remove(&unknown).expect("a predecessor has the step") / total;
            user.exit += share * row.exit;
            user.constant += share * row.constant;
            for (&target, &weight) in row.successors.iter().filter(|&(&target, _)| target != source) {
                *user.successors.entry(target).or_default() += share * weight;
                predecessors[target].insert(source);
            }
        }
        order.push((unknown, row));
    }
    let mut values = vec![f64::NAN; rows.len()];
    for (unknown, row) in order.into_iter().rev() {
        let later: f64 = row.successors.iter().map(|(&target, &weight)| weight * values[target]).sum();
        values[unknown] = (row.constant + later) / row.total_weight();
    }
    Some(values)
}
