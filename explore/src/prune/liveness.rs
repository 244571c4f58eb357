//! Finds the variables that are dead while some other variable, the *control*, has a certain value.
//!
//! This is the liveness analysis of compilers, with the values of the control as the program's locations.

use indexmap::{IndexMap, IndexSet};
use jani_reduce_model::{Domain, Exhausted, Lists, Meter, Op};

use crate::eval::{Machine, Node, Slot};
use crate::network::{Destination, Edge, Program, Write};
use crate::search::DeadByValue;

/// A variable with more values than this is no program counter.
const MAX_CONTROL_VALUES: u64 = 4096;
/// The work of putting a value into an observed expression, per operator.
const WORK_PER_OBSERVED_OPERATOR: u64 = 4;
/// The same for an edge, much of which is skipped when its guard turns out false.
const WORK_PER_EDGE_OPERATOR: u64 = 2;
/// So many flags are propagated in one unit of work.
const FLAGS_PER_WORK: usize = 4;

/// `in_states` is observed in each state. The slots that are `exempt` are neither controls nor ever dead.
pub fn dead_by_value(program: &Program, in_states: &[Node], exempt: &[bool], meter: &Meter) -> Vec<DeadByValue> {
    let uses = Uses::new(program);
    let is_staged = program.is_staged();
    let mut machine = program.space.machine.clone();
    let mut found = Vec::new();
    for (control, slot) in program.space.slots.iter().enumerate() {
        let variable = &slot.variable;
        let has_few_values = (1..MAX_CONTROL_VALUES).contains(&variable.upper.abs_diff(variable.lower));
        if slot.transient || exempt[control] || variable.domain == Domain::Real || !has_few_values {
            continue;
        }
        let control = control as u32;
        let Ok(candidates) = uses.candidates(control, program, exempt, meter) else { break };
        if candidates.is_empty() {
            continue;
        }
        let mut flow = ControlFlow {
            control,
            lower: variable.lower,
            upper: variable.upper,
            candidates,
            is_staged,
            slots: &program.space.slots,
            machine: &mut machine,
            meter,
            live: Vec::new(),
            steps: Vec::new(),
        };
        let edges = uses.users[control].iter().map(|&edge| &program.edges[edge as usize]);
        let Ok(dead) = flow.solve(in_states, edges) else { break };
        if !dead.items().is_empty() {
            found.push(DeadByValue { control, dead });
        }
    }
    found
}

/// Whether a write is `x := min(x + 1, c)` within the bounds of `x`, as for a clock.
///
/// It cannot fail, and passes the value on only to `x`. So `x` is live before it exactly if it is live after it.
fn only_counts(write: &Write, slots: &[Slot]) -> bool {
    let Node::Int(Op::Min, operands) = &write.value else { return false };
    let [Node::Int(Op::Add, terms), Node::Const(ceiling)] = &**operands else { return false };
    let [Node::Slot(slot), Node::Const(1)] = **terms else { return false };
    let variable = &slots[slot as usize].variable;
    let stays_in_bounds = (variable.lower..=variable.upper).contains(ceiling) && variable.upper < i64::MAX;
    write.slot.constant() == Some(slot.into()) && stays_in_bounds
}

/// What an enabled edge evaluates, without the writes that only count.
fn telling_effects<'a>(edge: &'a Edge, slots: &'a [Slot]) -> impl Iterator<Item = &'a Node> + Clone {
    let writes = edge.writes().filter(|write| !only_counts(write, slots));
    edge.weights().chain(writes.flat_map(|write| [&write.slot, &write.value]))
}

/// Which edges use which slots.
struct Uses {
    /// By edge: the slots that it reads.
    reads: Vec<Vec<u32>>,
    /// By slot: the edges that read or write it.
    users: Lists<u32>,
    /// By slot: how many edges read it.
    reader_counts: Vec<usize>,
}

impl Uses {
    fn new(program: &Program) -> Self {
        let slot_count = program.space.slots.len();
        let space = &program.space;
        let reads_of = |edge: &Edge| space.machine.reads(telling_effects(edge, &space.slots).chain([&edge.guard]));
        let reads: Vec<Vec<u32>> = program.edges.iter().map(reads_of).collect();
        let mut reader_counts = vec![0; slot_count];
        let mut pairs = Vec::new();
        for (id, edge) in program.edges.iter().enumerate() {
            for &slot in &reads[id] {
                reader_counts[slot as usize] += 1;
            }
            let mut used = reads[id].clone();
            for write in edge.writes() {
                write.slot.visit_targets(&mut |slot| used.push(slot));
            }
            used.sort_unstable();
            used.dedup();
            pairs.extend(used.into_iter().map(|slot| (slot, id as u32)));
        }
        Self { reads, users: Lists::grouped(slot_count, || pairs.iter().copied()), reader_counts }
    }

    /// The slots that have a chance to be dead: those that no edge reads without using the control.
    fn candidates(
        &self,
        control: u32,
        program: &Program,
        exempt: &[bool],
        meter: &Meter,
    ) -> Result<IndexSet<u32>, Exhausted> {
        let mut readers_among_users = IndexMap::<u32, usize>::new();
        for &slot in self.users[control].iter().flat_map(|&edge| &self.reads[edge as usize]) {
            *readers_among_users.entry(slot).or_default() += 1;
        }
        meter.charge(readers_among_users.values().sum::<usize>() as u64)?;
        let mut candidates = IndexSet::new();
        for (slot, readers) in readers_among_users {
            let index = slot as usize;
            let may_be_reset = slot != control && !exempt[index] && !program.space.slots[index].transient;
            if may_be_reset && readers == self.reader_counts[index] {
                candidates.insert(slot);
            }
        }
        Ok(candidates)
    }
}

/// A step between two values of the control, each given by its distance from the lower bound.
struct ControlStep {
    source: usize,
    /// `None` if it may end in any value.
    target: Option<usize>,
    /// The positions of the candidates that it is sure to overwrite.
    overwritten: Vec<usize>,
}

/// The control-flow graph of one control, and what is live at its values.
struct ControlFlow<'a> {
    control: u32,
    lower: i64,
    upper: i64,
    candidates: IndexSet<u32>,
    /// Whether assignments have indices. One with a later index may see another value of the control.
    is_staged: bool,
    slots: &'a [Slot],
    machine: &'a mut Machine,
    meter: &'a Meter,
    /// By value of the control, and then by candidate.
    live: Vec<Vec<bool>>,
    steps: Vec<ControlStep>,
}

impl ControlFlow<'_> {
    /// For each value of the control, the slots that are dead.
    fn solve<'e>(
        &mut self,
        in_states: &[Node],
        edges: impl Iterator<Item = &'e Edge>,
    ) -> Result<Lists<u32>, Exhausted> {
        let value_count = self.row(self.upper) + 1;
        self.meter.charge((self.candidates.len() * value_count) as u64)?;
        self.live = vec![vec![false; self.candidates.len()]; value_count];
        for node in in_states {
            let work = WORK_PER_OBSERVED_OPERATOR * node.measure().0 as u64;
            for value in self.lower..=self.upper {
                self.meter.charge(work)?;
                let remainder = self.specialise(node, value);
                self.note_reads(&remainder, value);
            }
        }
        for edge in edges {
            let work = WORK_PER_EDGE_OPERATOR * edge.nodes().map(|node| node.measure().0 as u64).sum::<u64>();
            let (lower, upper) = edge.guard.narrow(self.control, (self.lower, self.upper));
            for value in lower..=upper {
                self.meter.charge(work)?;
                self.add_edge(edge, value);
            }
        }
        self.propagate()?;
        let mut dead = Lists::default();
        for row in &self.live {
            dead.push(self.candidates.iter().zip(row).filter(|&(_, &is_live)| !is_live).map(|(&slot, _)| slot));
        }
        Ok(dead)
    }

    fn row(&self, value: i64) -> usize {
        (value - self.lower) as usize
    }

    /// What is left of a node while the control has this value. Long numbers that this computes are counted as work.
    fn specialise(&mut self, node: &Node, value: i64) -> Node {
        let control = self.control;
        let work_before = self.machine.numbers.work();
        let remainder = self.machine.substitute(node, &|slot| (slot == control).then_some(Node::Const(value)));
        self.meter.count(self.machine.numbers.work() - work_before);
        remainder
    }

    /// The same for what an edge evaluates after its guard.
    fn specialise_effect(&mut self, node: &Node, value: i64) -> Node {
        if self.is_staged { node.clone() } else { self.specialise(node, value) }
    }

    fn note_reads(&mut self, node: &Node, value: i64) {
        let row = self.row(value);
        self.machine.visit_reads(node, &mut |slot| {
            if let Some(candidate) = self.candidates.get_index_of(&slot) {
                self.live[row][candidate] = true;
            }
        });
    }

    fn add_edge(&mut self, edge: &Edge, value: i64) {
        let guard = self.specialise(&edge.guard, value);
        if guard.constant() == Some(0) {
            return;
        }
        self.note_reads(&guard, value);
        for node in telling_effects(edge, self.slots) {
            let remainder = self.specialise_effect(node, value);
            self.note_reads(&remainder, value);
        }
        for destination in &edge.destinations {
            self.add_steps(destination, value);
        }
    }

    /// Adds a step for each assignment that may set the control.
    fn add_steps(&mut self, destination: &Destination, value: i64) {
        let replacing = destination.writes.iter().filter(|write| !only_counts(write, self.slots));
        let sure_targets = replacing.filter_map(|write| write.slot.constant());
        let overwritten: Vec<usize> =
            sure_targets.filter_map(|slot| self.candidates.get_index_of(&(slot as u32))).collect();
        for write in &destination.writes {
            let mut sets_control = false;
            write.slot.visit_targets(&mut |slot| sets_control |= slot == self.control);
            if !sets_control {
                continue;
            }
            let next_value = self.specialise_effect(&write.value, value).constant();
            let target = next_value.filter(|next| (self.lower..=self.upper).contains(next)).map(|next| self.row(next));
            self.steps.push(ControlStep { source: self.row(value), target, overwritten: overwritten.clone() });
        }
    }

    /// What is live after a step is live before it, unless the step overwrites it.
    fn propagate(&mut self) -> Result<(), Exhausted> {
        let width = self.candidates.len();
        let mut changed = true;
        while changed {
            changed = false;
            self.meter.charge(((self.steps.len() + self.live.len()) * width / FLAGS_PER_WORK) as u64)?;
            let is_live_somewhere: Vec<bool> =
                (0..width).map(|candidate| self.live.iter().any(|row| row[candidate])).collect();
            for step in self.steps.iter().rev() {
                for (candidate, &somewhere) in is_live_somewhere.iter().enumerate() {
                    let is_live_after = step.target.map_or(somewhere, |target| self.live[target][candidate]);
                    let is_live_before = &mut self.live[step.source][candidate];
                    if is_live_after && !*is_live_before && !step.overwritten.contains(&candidate) {
                        *is_live_before = true;
                        changed = true;
                    }
                }
            }
        }
        Ok(())
    }
}
