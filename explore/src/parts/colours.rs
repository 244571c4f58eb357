//! Colours for the states of some parts: two get the same if no state of the other parts lets an observer tell them apart.
//!
//! The observed expressions are partially evaluated with the parts' values. What is left, in normal form, is the
//! *residual*. A colour is the number of a residual.

use indexmap::IndexMap;
use jani_reduce_model::{Num, Result};

use crate::eval::{DEADLOCK_SLOT, Machine, Node, TermId, Terms};
use crate::request::Decided;
use crate::search::Observer;

/// What the states of one colour leave of the observed expressions.
#[derive(Clone, Debug, Default)]
pub struct Residual {
    /// The observed slots of some state of this colour, with their values, in ascending order.
    values: Vec<(u32, i64)>,
    /// Whether a step has failed on the way here.
    pub poisoned: bool,
    /// Whether nothing matters from here on.
    pub is_final: bool,
    /// Whether the other parts have no say in what is seen.
    pub is_constant: bool,
}

impl Residual {
    /// Whether the parts have nothing that is observed, so that copies of them have the same colours.
    pub fn is_unobserved(&self) -> bool {
        self.values.is_empty()
    }
}

/// The labels and rewards of a state of the whole network.
pub struct Observed {
    pub labels: Vec<bool>,
    pub in_state: Vec<Num>,
    pub on_exit: Vec<Num>,
}

/// Numbers the residuals of one component as they are met.
pub struct ColourTable<'a> {
    observer: &'a Observer,
    stop: Option<&'a Decided>,
    machine: Machine,
    terms: Terms,
    /// By the normal forms of the expressions that are left. All poisoned states have the key `None`.
    residuals: IndexMap<Option<Vec<TermId>>, Residual>,
}

impl<'a> ColourTable<'a> {
    pub(super) fn new(observer: &'a Observer, stop: Option<&'a Decided>, machine: Machine) -> Self {
        Self { observer, stop, machine, terms: Terms::default(), residuals: IndexMap::new() }
    }

    /// The colour of a state whose observed slots have these values.
    pub(super) fn colour_of_values(&mut self, mut values: Vec<(u32, i64)>, poisoned: bool) -> u32 {
        values.sort_unstable();
        if poisoned {
            return self.intern(None, Residual { values, poisoned, is_final: true, is_constant: true });
        }
        let value_of = |slot: u32| {
            let position = values.binary_search_by_key(&slot, |&(slot, _)| slot).ok()?;
            Some(Node::Const(values[position].1))
        };
        // The labels come first among these, in their order.
        let left: Vec<Node> = self.observer.in_states().map(|node| self.machine.substitute(node, &value_of)).collect();
        let known_label = |label: usize| left[label].constant().map(|value| value != 0);
        let is_final = self.stop.is_some_and(|stop| stop.is_certain(known_label));
        let is_constant = left.iter().all(|node| node.constant().is_some());
        let normal_forms = left.iter().map(|node| self.terms.of_node(node, &mut self.machine.numbers)).collect();
        self.intern(Some(normal_forms), Residual { values, poisoned, is_final, is_constant })
    }

    fn intern(&mut self, key: Option<Vec<TermId>>, residual: Residual) -> u32 {
        let entry = self.residuals.entry(key);
        let colour = entry.index() as u32;
        entry.or_insert(residual);
        colour
    }

    /// The colour of a state of a product, whose operands' states have these residuals.
    pub fn colour_of_product<'r>(&mut self, operands: impl Iterator<Item = &'r Residual>) -> u32 {
        let mut values = Vec::new();
        let mut poisoned = false;
        for residual in operands {
            values.extend(&residual.values);
            poisoned |= residual.poisoned;
        }
        self.colour_of_values(values, poisoned)
    }

    pub fn residual(&self, colour: u32) -> &Residual {
        &self.residuals[colour as usize]
    }

    /// The residuals, by colour.
    pub fn into_residuals(self) -> Vec<Residual> {
        self.residuals.into_values().collect()
    }

    /// What is seen in a state of all parts together.
    pub fn observe(&mut self, residual: &Residual, is_deadlock: bool) -> Result<Observed> {
        let machine = &mut self.machine;
        for &(slot, value) in &residual.values {
            machine.slots[slot as usize] = value;
        }
        machine.slots[DEADLOCK_SLOT as usize] = is_deadlock.into();
        let labels = self.observer.labels.iter().map(|label| machine.holds(label)).collect();
        let in_state = self.observer.rewards.iter().map(|reward| machine.number(&reward.state)).collect();
        let on_exit = self.observer.rewards.iter().map(|reward| machine.number(&reward.exit)).collect();
        machine.check()?;
        Ok(Observed { labels, in_state, on_exit })
    }
}
