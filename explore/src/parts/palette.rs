//! Colours for the states of some parts: two get the same if no state of the other parts lets an observer tell them apart.
//!
//! A colour is what is left of the observed expressions once the parts' values are put in, in normal form.

use indexmap::IndexMap;
use jani_reduce_model::{Num, Result};

use crate::eval::{DEADLOCK_SLOT, Machine, Node, TermId, Terms};
use crate::request::Decided;
use crate::search::Observer;

/// One colour.
#[derive(Clone, Debug, Default)]
pub struct Hue {
    /// The observed slots of some state that has it, with their values.
    values: Vec<(u32, i64)>,
    /// Whether a step has failed on the way here.
    pub poisoned: bool,
    /// Whether nothing matters from here on.
    pub is_final: bool,
    /// Whether the other parts have no say in what is seen.
    pub is_whole: bool,
}

/// The labels and rewards of a state of the whole network.
pub struct Observed {
    pub labels: Vec<bool>,
    pub in_state: Vec<Num>,
    pub on_exit: Vec<Num>,
}

pub struct Palette<'a> {
    observer: &'a Observer,
    stop: Option<&'a Decided>,
    machine: Machine,
    terms: Terms,
    /// A poisoned state has no expressions left.
    hues: IndexMap<Option<Vec<TermId>>, Hue>,
}

impl<'a> Palette<'a> {
    pub(super) fn new(observer: &'a Observer, stop: Option<&'a Decided>, machine: Machine) -> Self {
        Self { observer, stop, machine, terms: Terms::default(), hues: IndexMap::new() }
    }

    pub(super) fn of_values(&mut self, mut values: Vec<(u32, i64)>, poisoned: bool) -> u32 {
        values.sort_unstable();
        let known =
            |slot: u32| values.binary_search_by_key(&slot, |entry| entry.0).ok().map(|at| Node::Const(values[at].1));
        let left: Vec<Node> = self.observer.in_states().map(|node| self.machine.substitute(node, &known)).collect();
        let is_final = poisoned
            || self.stop.is_some_and(|stop| stop.is_certain(|label| left[label].constant().map(|value| value != 0)));
        let key =
            (!poisoned).then(|| left.iter().map(|node| self.terms.of_node(node, &mut self.machine.numbers)).collect());
        let entry = self.hues.entry(key);
        (
            entry.index() as u32,
            entry.or_insert(Hue {
                values,
                poisoned,
                is_final,
                is_whole: poisoned || left.iter().all(|node| node.constant().is_some()),
            }),
        )
            .0
    }

    /// The colour of a state whose parts have these colours.
    pub fn blend<'h>(&mut self, hues: impl Iterator<Item = &'h Hue> + Clone) -> u32 {
        self.of_values(
            hues.clone().flat_map(|hue| &hue.values).copied().collect(),
            hues.into_iter().any(|hue| hue.poisoned),
        )
    }

    pub fn hue(&self, colour: u32) -> &Hue {
        &self.hues[colour as usize]
    }

    pub fn into_hues(self) -> Vec<Hue> {
        self.hues.into_values().collect()
    }

    /// What is seen in a colour of all parts together.
    pub fn observe(&mut self, hue: &Hue, deadlock: bool) -> Result<Observed> {
        let (machine, rewards) = (&mut self.machine, &self.observer.rewards);
        hue.values.iter().for_each(|&(slot, value)| machine.slots[slot as usize] = value);
        machine.slots[DEADLOCK_SLOT as usize] = deadlock.into();
        let labels = self.observer.labels.iter().map(|label| machine.holds(label)).collect();
        let (in_state, on_exit) =
            rewards.iter().map(|reward| (machine.number(&reward.state), machine.number(&reward.exit))).unzip();
        machine.check().map(|()| Observed { labels, in_state, on_exit })
    }
}

impl Hue {
    /// Whether the parts have nothing that is observed, so that copies of them have the same colours.
    pub fn is_blank(&self) -> bool {
        self.values.is_empty()
    }
}
