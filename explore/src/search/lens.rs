//! Cuts a state down to what some conditions can tell of it. States with one key give each of them one value.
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
const MOST_COMPARISONS: usize = 12;

pub struct Lens {
    mask: Vec<u64>,
    /// A counter's slot and field, with the values at which some test of it changes.
    counters: Vec<(usize, Field, Vec<i64>)>,
    comparisons: Vec<Node>,
}

/// The bits of a state that hold these slots; `None` if one of them is a flag that the state does not tell.
pub fn mask_of(slots: &[u32], packing: &Packing) -> Option<Vec<u64>> {
    (!slots.contains(&INITIAL_SLOT) && !slots.contains(&DEADLOCK_SLOT)).then(|| packing.mask(slots))
}

/// Sorts the parts of a condition into the tests of one slot, and the rest.
fn take_apart<'n>(condition: &'n Node, cuts: &mut BTreeMap<u32, Vec<i64>>, rest: &mut Vec<&'n Node>) {
    match condition {
        Node::Const(_) => {}
        Node::Test(test) => {
            cuts.entry(test.slot).or_default().extend(test.upper.checked_add(1).into_iter().chain([test.lower]))
        }
        Node::And(_) | Node::Or(_) | Node::Ite(_) => {
            condition.operands().iter().for_each(|part| take_apart(part, cuts, rest))
        }
        _ => rest.push(condition),
    }
}

/// Whether evaluating it needlessly leaves no trace, such as the warning about a rounded number.
fn is_integral(node: &Node) -> bool {
    matches!(node, Node::Const(_) | Node::Slot(_) | Node::Test(_) | Node::Int(..) | Node::Ite(_) | Node::Select(..))
        && node.parts().all(is_integral)
}

impl Lens {
    /// `None` if the conditions read a flag that the state does not tell.
    pub fn new<'n>(
        conditions: impl Iterator<Item = &'n Node>,
        slots: &[Slot],
        packing: &Packing,
        machine: &mut Machine,
    ) -> Option<Self> {
        let (mut cuts, mut rest) = (BTreeMap::new(), Vec::new());
        conditions.for_each(|condition| take_apart(condition, &mut cuts, &mut rest));
        let declared = |slot: u32| &slots[slot as usize];
        let span = |slot: u32| declared(slot).variable.upper.abs_diff(declared(slot).variable.lower);
        let (mut terms, mut comparisons, mut whole) = (Terms::default(), IndexMap::new(), Vec::new());
        for &node in &rest {
            let reads = machine.reads([node]);
            let is_stored = reads.iter().all(|&slot| !declared(slot).transient);
            if is_stored && reads.iter().any(|&slot| span(slot) >= FEW_VALUES) && is_integral(node) {
                if comparisons.len() <= MOST_COMPARISONS {
                    comparisons.insert(terms.of_node(node, &mut machine.numbers), node);
                }
            } else {
                whole.extend(reads);
            }
        }
        if comparisons.len() > MOST_COMPARISONS {
            comparisons.clear();
            whole.extend(machine.reads(rest));
        }
        whole.sort_unstable();
        whole.dedup();
        cuts.retain(|slot, _| whole.binary_search(slot).is_err());
        let mut counters = Vec::new();
        for (slot, mut cuts) in cuts {
            let (variable, field) = (&declared(slot).variable, packing.fields[slot as usize]);
            cuts.retain(|&cut| variable.lower < cut && cut <= variable.upper);
            cuts.sort_unstable();
            cuts.dedup();
            // The number of the interval takes the place of the value, so it must fit.
            let is_counter = span(slot) >= FEW_VALUES
                && (2 * cuts.len() as u64).checked_shr(field.width()).is_none_or(|rest| rest == 0);
            if is_counter && field.width() > 0 { counters.push((slot as usize, field, cuts)) } else { whole.push(slot) }
        }
        Some(Self {
            mask: mask_of(&whole, packing)?,
            counters,
            comparisons: comparisons.into_values().cloned().collect(),
        })
    }

    /// Sets `key` for the state that the machine holds. False if a comparison has no value there.
    #[inline]
    pub fn look(&self, state: &[u64], machine: &mut Machine, key: &mut Vec<u64>) -> bool {
        key.clear();
        key.extend(state.iter().zip(&self.mask).map(|(word, mask)| word & mask));
        for (slot, field, cuts) in &self.counters {
            let value = machine.slots[*slot];
            field.set_bits(key, cuts.partition_point(|&cut| cut <= value) as u64);
        }
        if self.comparisons.is_empty() {
            return true;
        }
        key.push(self.comparisons.iter().fold(0, |truths, node| truths << 1 | u64::from(machine.holds(node))));
        machine.check().is_ok()
    }
}
