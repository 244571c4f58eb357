//! What a reduced component does at its ports.

use indexmap::{IndexMap, IndexSet};
use jani_reduce_model::{ActionId, Lists, Num, RATE, SILENT, StateId};
use rustc_hash::FxBuildHasher;

use super::component::{Component, is_port};
use super::semantics::Semantics;

const WORD_BITS: usize = u64::BITS as usize;

/// A set of the ports of one component, with a bit for each.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct PortSet(Vec<u64>);

impl PortSet {
    /// An empty set, for the ports from 1 to `port_count`.
    pub fn empty(port_count: usize) -> Self {
        Self(vec![0; port_count / WORD_BITS + 1])
    }

    /// A set that has all ports from 1 to `port_count`.
    fn full(port_count: usize) -> Self {
        Self(vec![u64::MAX; port_count / WORD_BITS + 1])
    }

    pub fn contains(&self, port: ActionId) -> bool {
        self.0[port.index() / WORD_BITS] >> (port.index() % WORD_BITS) & 1 == 1
    }

    /// Returns whether the port is new.
    pub fn insert(&mut self, port: ActionId) -> bool {
        let is_new = !self.contains(port);
        self.0[port.index() / WORD_BITS] |= 1 << (port.index() % WORD_BITS);
        is_new
    }

    fn is_disjoint(&self, other: &Self) -> bool {
        self.0.iter().zip(&other.0).all(|(own, other)| own & other == 0)
    }

    fn intersect_with(&mut self, other: &Self) {
        for (own, other) in self.0.iter_mut().zip(&other.0) {
            *own &= other;
        }
    }
}

/// A component whose ports are all used, and all label different transitions.
pub struct ReducedComponent {
    pub component: Component,
    /// By port before the reduction: the port now, or `SILENT` if no state offers it.
    renamed: Vec<ActionId>,
    /// The ports are the actions from 1 to this.
    pub port_count: usize,
    /// The ports at which every state only loops, unless it is final.
    pub idle: PortSet,
    /// The ports that some state offers beside rates.
    pub beside_rates: PortSet,
    /// The sets of ports that the stable states offer, unless they are final.
    stable_offers: Vec<PortSet>,
}

impl ReducedComponent {
    /// The ports of `old` are below `action_count`.
    pub fn new(old: Component, action_count: usize, semantics: &Semantics) -> Self {
        let renamed = rename_ports(&old, action_count);
        let port_count = renamed.iter().map(|port| port.index()).max().unwrap_or(0);
        let component = with_ports_renamed(&old, &renamed, semantics);
        drop(old);

        let graph = &component.graph;
        let mut idle = PortSet::full(port_count);
        let mut moving = PortSet::empty(port_count);
        let mut beside_rates = PortSet::empty(port_count);
        let mut stable_offers = IndexSet::<PortSet, FxBuildHasher>::default();
        for state in graph.states().filter(|&state| !component.residual(state).is_final) {
            let has_rates = !component.choices(state, RATE).is_empty();
            let mut offered = PortSet::empty(port_count);
            for choice in graph.choices(state).filter(|&choice| is_port(graph.action(choice))) {
                let port = graph.action(choice);
                offered.insert(port);
                if !only_loops(&component, state, choice) {
                    moving.insert(port);
                }
                if has_rates {
                    beside_rates.insert(port);
                }
            }
            idle.intersect_with(&offered);
            if component.is_stable(state) {
                stable_offers.insert(offered);
            }
        }
        for (idle, moving) in idle.0.iter_mut().zip(&moving.0) {
            *idle &= !moving;
        }
        Self { component, renamed, port_count, idle, beside_rates, stable_offers: stable_offers.into_iter().collect() }
    }

    /// What has become of a port from before the reduction; `None` if no state offers it.
    pub fn new_port(&self, old: ActionId) -> Option<ActionId> {
        self.renamed.get(old.index()).copied().filter(|&port| port != SILENT)
    }

    /// The ports that every state offers in which time can pass, given that it cannot where an `urgent` one is offered.
    pub fn accepted(&self, urgent: &PortSet) -> PortSet {
        let mut accepted = PortSet::full(self.port_count);
        for offered in self.stable_offers.iter().filter(|offered| offered.is_disjoint(urgent)) {
            accepted.intersect_with(offered);
        }
        accepted
    }
}

/// Whether a choice leaves a joint step as its partners make it. In a CTMC that takes the rate 1.
#[inline]
fn only_loops(component: &Component, state: StateId, choice: usize) -> bool {
    let mut branches = component.branches(choice);
    match (branches.next(), branches.next()) {
        (Some(only), None) => only.is_free_loop(state) && only.weight == Num::ONE,
        _ => false,
    }
}

/// By action: its new port, or `SILENT` if it labels nothing. Ports that label the same transitions get the same, and the
/// new ports are numbered by the first old one of each.
fn rename_ports(component: &Component, action_count: usize) -> Vec<ActionId> {
    /// Stands for the earnings in the entry that ends a transition. No branch has it.
    const END_OF_TRANSITION: u32 = u32::MAX;
    let graph = &component.graph;
    let port_choices = || {
        let choices = graph.states().flat_map(|state| graph.choices(state).map(move |choice| (state, choice)));
        let with_actions = choices.map(|(state, choice)| (graph.action(choice), (state, choice as u32)));
        with_actions.filter(|&(action, _)| is_port(action))
    };
    let choices_by_port = Lists::grouped(action_count, port_choices);

    let mut port_by_transitions = IndexMap::<Vec<[u32; 3]>, ActionId, FxBuildHasher>::default();
    let mut renamed = Vec::with_capacity(action_count);
    for choices in choices_by_port.iter() {
        if choices.is_empty() {
            renamed.push(SILENT);
            continue;
        }
        let mut transitions = Vec::with_capacity(2 * choices.len());
        for &(state, choice) in choices {
            transitions.extend(component.branches(choice as usize).map(|it| [it.target.0, it.paid.0, it.weight.0]));
            transitions.push([state.0, END_OF_TRANSITION, 0]);
        }
        let unused_port = ActionId::at(port_by_transitions.len() + 1);
        renamed.push(*port_by_transitions.entry(transitions).or_insert(unused_port));
    }
    renamed
}

/// Of the old ports that get one new port, only the first keeps its choices. So the choices stay in order.
fn with_ports_renamed(old: &Component, renamed: &[ActionId], semantics: &Semantics) -> Component {
    let mut is_first = Vec::with_capacity(renamed.len());
    let mut greatest = SILENT;
    for &port in renamed {
        is_first.push(port > greatest);
        greatest = greatest.max(port);
    }

    let mut component = old.without_states();
    component.initial.clone_from(&old.initial);
    component.colours.clone_from(&old.colours);
    let mut numbers = semantics.numbers.clone();
    let mut row = Vec::new();
    for state in old.graph.states() {
        for choice in old.graph.choices(state) {
            let action = match old.graph.action(choice) {
                action if !is_port(action) => action,
                port if is_first[port] => renamed[port],
                _ => continue,
            };
            row.extend(old.branches(choice));
            component.push_choice(action, &mut row, &mut numbers);
        }
        component.graph.close_state();
    }
    component
}
