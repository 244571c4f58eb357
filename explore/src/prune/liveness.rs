//! Finds the variables whose values cannot matter: at all, or while some other variable has a certain value.

use jani_reduce_model::{Domain, Lists};

use super::budget::Budget;
use crate::eval::{Machine, Node};
use crate::network::{Edge, Program};
use crate::search::DeadByValue;

/// A variable with more values than this is no program counter.
const MOST_VALUES: u64 = 4096;

/// By slot: whether a guard, a weight or an observer depends on it, directly or through assignments.
pub fn cone_of_influence(program: &Program, observed: &[Node]) -> Vec<bool> {
    let (machine, mut flows) = (&program.space.machine, Vec::new());
    let decisive = program
        .edges
        .iter()
        .flat_map(|edge| edge.weights().chain([&edge.guard]).chain(edge.writes().map(|write| &write.slot)));
    let mut pending = machine.reads(decisive.chain(observed));
    pending.extend(program.poison);
    for write in program.edges.iter().flat_map(Edge::writes) {
        let sources = machine.reads([&write.value]);
        // Only an assignment with one target can be left out.
        match write.slot.constant() {
            Some(target) => flows.extend(sources.into_iter().map(|source| (target as u32, source))),
            None => {
                pending.extend(sources);
                write.slot.visit_targets(&mut |target| pending.push(target));
            }
        }
    }
    let (sources, mut inside) =
        (Lists::grouped(program.space.slots.len(), || flows.iter().copied()), vec![false; program.space.slots.len()]);
    while let Some(slot) = pending.pop() {
        if !std::mem::replace(&mut inside[slot as usize], true) {
            pending.extend(&sources[slot]);
        }
    }
    inside
}

/// A step between values of the control, with the slots that it is sure to overwrite. Without a target it may end in any.
struct Step {
    source: usize,
    target: Option<usize>,
    overwritten: Vec<u32>,
}

struct Flow<'a> {
    program: &'a Program,
    machine: Machine,
    /// By edge: the slots that it reads.
    reads: Vec<Vec<u32>>,
    /// By slot: the edges that read or write it.
    users: Lists<u32>,
    /// By slot: how many edges read it.
    readers: Vec<usize>,
    staged: bool,
}

/// `in_states` is observed in each state, and `anywhere` has the slots that count as always live.
pub fn dead_by_value(program: &Program, in_states: &[Node], anywhere: &[bool], budget: &Budget) -> Vec<DeadByValue> {
    let (slots, machine) = (&program.space.slots, program.space.machine.clone());
    let reads: Vec<Vec<u32>> = program.edges.iter().map(|edge| machine.reads(edge.nodes())).collect();
    let (mut uses, mut readers) = (Vec::new(), vec![0; slots.len()]);
    for ((edge, reads), id) in program.edges.iter().zip(&reads).zip(0..) {
        reads.iter().for_each(|&slot| readers[slot as usize] += 1);
        let mut used = reads.clone();
        edge.writes().for_each(|write| write.slot.visit_targets(&mut |slot| used.push(slot)));
        used.sort_unstable();
        used.dedup();
        uses.extend(used.into_iter().map(|slot| (slot, id)));
    }
    let users = Lists::grouped(slots.len(), || uses.iter().copied());
    let mut flow = Flow { program, machine, reads, users, readers, staged: program.is_staged() };
    let is_control = |&control: &u32| {
        let (slot, variable) = (&slots[control as usize], &slots[control as usize].variable);
        !slot.transient
            && !anywhere[control as usize]
            && variable.domain != Domain::Real
            && (1..MOST_VALUES).contains(&variable.upper.abs_diff(variable.lower))
    };
    (0..slots.len() as u32)
        .filter(is_control)
        .filter_map(|control| flow.analyse(control, in_states, anywhere, budget))
        .collect()
}

impl Flow<'_> {
    fn analyse(&mut self, control: u32, in_states: &[Node], anywhere: &[bool], budget: &Budget) -> Option<DeadByValue> {
        let (program, users) = (self.program, self.users[control].to_vec());
        let variable = &program.space.slots[control as usize].variable;
        let (lower, upper) = (variable.lower, variable.upper);
        // Only a slot that no edge reads without looking at the control has a chance.
        let mut counted = indexmap::IndexMap::<u32, usize>::new();
        users
            .iter()
            .flat_map(|&edge| &self.reads[edge as usize])
            .for_each(|&slot| *counted.entry(slot).or_default() += 1);
        budget.spend(counted.values().sum())?;
        counted.retain(|&slot, count| {
            slot != control
                && !anywhere[slot as usize]
                && !program.space.slots[slot as usize].transient
                && *count == self.readers[slot as usize]
        });
        let (width, count) = (counted.len(), (upper - lower + 1) as usize);
        (width > 0).then_some(())?;
        budget.spend(width * count)?;

        let (mut live, mut steps) = (vec![vec![false; width]; count], Vec::new());
        let mut note = |machine: &Machine, value: i64, node: &Node| {
            machine.visit_reads(node, &mut |slot| {
                counted.get_index_of(&slot).into_iter().for_each(|at| live[(value - lower) as usize][at] = true)
            });
        };
        let fix = |value: i64| move |slot: u32| (slot == control).then_some(Node::Const(value));
        for (node, value) in in_states.iter().flat_map(|node| (lower..=upper).map(move |value| (node, value))) {
            budget.spend(4 * node.measure().0)?;
            let left = self.machine.substitute(node, &fix(value));
            note(&self.machine, value, &left);
        }
        for edge in users.iter().map(|&edge| &program.edges[edge as usize]) {
            let ((low, high), size) =
                (edge.guard.narrow(control, (lower, upper)), edge.nodes().map(|node| node.measure().0).sum::<usize>());
            for value in low..=high {
                budget.spend(2 * size)?;
                let guard = self.machine.substitute(&edge.guard, &fix(value));
                if guard.constant() == Some(0) {
                    continue;
                }
                note(&self.machine, value, &guard);
                // An assignment with a later index may see another value of the control.
                let staged = self.staged;
                let settle = |machine: &mut Machine, node: &Node| {
                    if staged { node.clone() } else { machine.substitute(node, &fix(value)) }
                };
                for node in edge.nodes().skip(1) {
                    let left = settle(&mut self.machine, node);
                    note(&self.machine, value, &left);
                }
                for writes in edge.destinations.iter().map(|destination| &destination.writes) {
                    let overwritten: Vec<u32> = writes
                        .iter()
                        .filter_map(|write| Some(counted.get_index_of(&(write.slot.constant()? as u32))? as u32))
                        .collect();
                    for write in writes {
                        let mut sets_control = false;
                        write.slot.visit_targets(&mut |slot| sets_control |= slot == control);
                        if sets_control {
                            let target = settle(&mut self.machine, &write.value)
                                .constant()
                                .filter(|it| (lower..=upper).contains(it));
                            steps.push(Step {
                                source: (value - lower) as usize,
                                target: target.map(|it| (it - lower) as usize),
                                overwritten: overwritten.clone(),
                            });
                        }
                    }
                }
            }
        }
        propagate(&mut live, &steps, budget)?;
        let dead: Lists<u32> =
            live.iter().map(|row| counted.keys().zip(row).filter(|entry| !entry.1).map(|entry| *entry.0)).collect();
        (!dead.items().is_empty()).then_some(DeadByValue { control, dead })
    }
}

/// What is live after a step is live before it, unless the step overwrites it.
fn propagate(live: &mut [Vec<bool>], steps: &[Step], budget: &Budget) -> Option<()> {
    loop {
        let (width, mut changed) = (live[0].len(), false);
        budget.spend((steps.len() + live.len()) * width / 4)?;
        let somewhere: Vec<bool> = (0..width).map(|at| live.iter().any(|row| row[at])).collect();
        for (step, at) in steps.iter().rev().flat_map(|step| (0..width).map(move |at| (step, at))) {
            if !live[step.source][at]
                && step.target.map_or(somewhere[at], |target| live[target][at])
                && !step.overwritten.contains(&(at as u32))
            {
                (live[step.source][at], changed) = (true, true);
            }
        }
        if !changed {
            return Some(());
        }
    }
}
