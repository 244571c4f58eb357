//! Projects a state onto what some conditions can tell of it. States with one key give each of them one value.
//!
//! The key has the bits of most variables that are read. Of a counter that is only compared with constants, it has
//! the interval between them; of a comparison of counters, its truth.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use jani_reduce_model::Field;

use super::space::Packing;
use crate::eval::{DEADLOCK_SLOT, INITIAL_SLOT, Machine, Node, Slot, Terms};

/// A variable with more values than this is a counter.
const FEW_VALUES: u64 = 4;
/// Comparisons are evaluated in every state, so there must be few.
const MAX_COMPARISONS: usize = 12;

pub struct Projection {
    /// The bits of the state that go into the key as they are.
    mask: Vec<u64>,
    counters: Vec<Counter>,
    comparisons: Vec<Node>,
}

/// A variable of which the key has only the number of the interval that it lies in.
struct Counter {
    slot: usize,
    field: Field,
    /// The values at which some test of it changes, in ascending order.
    thresholds: Vec<i64>,
}

/// The atoms of some conditions.
#[derive(Default)]
struct Atoms<'n> {
    /// By slot: the values at which a test of that slot alone changes.
    thresholds: BTreeMap<u32, Vec<i64>>,
    others: Vec<&'n Node>,
}

impl<'n> Atoms<'n> {
    fn add(&mut self, condition: &'n Node) {
        match condition {
            Node::Const(_) => {}
            Node::Test(test) => {
                let thresholds = self.thresholds.entry(test.slot).or_default();
                thresholds.push(test.lower);
                if let Some(beyond) = test.upper.checked_add(1) {
                    thresholds.push(beyond);
                }
            }
            Node::And(_) | Node::Or(_) | Node::Ite(_) => {
                for operand in condition.operands() {
                    self.add(operand);
                }
            }
            _ => self.others.push(condition),
        }
    }
}

/// The bits of a state that hold these slots; `None` if one of them is a flag that the state does not tell.
pub fn mask_of(slots: &[u32], packing: &Packing) -> Option<Vec<u64>> {
    if slots.contains(&INITIAL_SLOT) || slots.contains(&DEADLOCK_SLOT) {
        return None;
    }
    Some(packing.mask(slots))
}

/// Whether evaluating it needlessly leaves no trace, such as the warning about a rounded number.
fn is_integral(node: &Node) -> bool {
    matches!(node, Node::Const(_) | Node::Slot(_) | Node::Test(_) | Node::Int(..) | Node::Ite(_) | Node::Select(..))
        && node.parts().all(is_integral)
}

fn has_many_values(slot: &Slot) -> bool {
    slot.variable.upper.abs_diff(slot.variable.lower) >= FEW_VALUES
}

/// Picks the distinct atoms that compare counters, if they are few. Also returns the slots that the rest read.
fn pick_comparisons(atoms: &[&Node], slots: &[Slot], machine: &mut Machine) -> (Vec<Node>, Vec<u32>) {
    let mut terms = Terms::default();
    let mut comparisons = IndexMap::new();
    let mut read_by_rest = Vec::new();
    for &atom in atoms {
        let reads = machine.reads([atom]);
        let is_stored = reads.iter().all(|&slot| !slots[slot as usize].transient);
        let reads_counter = reads.iter().any(|&slot| has_many_values(&slots[slot as usize]));
        if is_stored && reads_counter && is_integral(atom) {
            comparisons.insert(terms.of_node(atom, &mut machine.numbers), atom);
        } else {
            read_by_rest.extend(reads);
        }
        if comparisons.len() > MAX_COMPARISONS {
            return (Vec::new(), machine.reads(atoms.iter().copied()));
        }
    }
    read_by_rest.sort_unstable();
    read_by_rest.dedup();
    (comparisons.into_values().cloned().collect(), read_by_rest)
}

impl Counter {
    /// `None` if the intervals would be no fewer than the values.
    fn new(slot: usize, declared: &Slot, field: Field, mut thresholds: Vec<i64>) -> Option<Self> {
        thresholds.retain(|&value| declared.variable.lower < value && value <= declared.variable.upper);
        thresholds.sort_unstable();
        thresholds.dedup();
        // The number of the interval takes the place of the value, so it must fit, and save a bit at least.
        let excess = (2 * thresholds.len() as u64).checked_shr(field.width()).unwrap_or(0);
        (has_many_values(declared) && field.width() > 0 && excess == 0).then_some(Self { slot, field, thresholds })
    }
}

impl Projection {
    /// `None` if the conditions read a flag that the state does not tell.
    pub fn new<'n>(
        conditions: impl Iterator<Item = &'n Node>,
        slots: &[Slot],
        packing: &Packing,
        machine: &mut Machine,
    ) -> Option<Self> {
        let mut atoms = Atoms::default();
        for condition in conditions {
            atoms.add(condition);
        }
        let (comparisons, mut kept_whole) = pick_comparisons(&atoms.others, slots, machine);
        atoms.thresholds.retain(|slot, _| kept_whole.binary_search(slot).is_err());
        let mut counters = Vec::new();
        for (slot, thresholds) in atoms.thresholds {
            let index = slot as usize;
            match Counter::new(index, &slots[index], packing.fields[index], thresholds) {
                Some(counter) => counters.push(counter),
                None => kept_whole.push(slot),
            }
        }
        Some(Self { mask: mask_of(&kept_whole, packing)?, counters, comparisons })
    }

    /// Sets `key` for the state that the machine holds. False if a comparison has no value there.
    #[inline]
    pub fn apply(&self, state: &[u64], machine: &mut Machine, key: &mut Vec<u64>) -> bool {
        key.clear();
        key.extend(state.iter().zip(&self.mask).map(|(word, mask)| word & mask));
        for counter in &self.counters {
            let value = machine.slots[counter.slot];
            let interval = counter.thresholds.partition_point(|&threshold| threshold <= value);
            counter.field.set_bits(key, interval as u64);
        }
        if self.comparisons.is_empty() {
            return true;
        }
        let mut truths = 0;
        for comparison in &self.comparisons {
            truths = truths << 1 | u64::from(machine.holds(comparison));
        }
        key.push(truths);
        machine.check().is_ok()
    }
}
