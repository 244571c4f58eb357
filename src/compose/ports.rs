//! What a reduced component does at its ports.

use indexmap::{IndexMap, IndexSet};
use jani_reduce_model::{ActionId, Lists, Num, RATE, SILENT};
use rustc_hash::FxBuildHasher;

use super::component::{Component, Rules, is_port};
use crate::view::NOTHING;

/// A set of ports.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Ports(Vec<u64>);

impl Ports {
    pub fn has(&self, port: ActionId) -> bool {
        self.0[port.index() / 64] >> (port.index() % 64) & 1 == 1
    }

    /// Returns whether the port is new.
    pub fn add(&mut self, port: ActionId) -> bool {
        let is_new = !self.has(port);
        self.0[port.index() / 64] |= 1 << (port.index() % 64);
        is_new
    }

    pub fn meets(&self, other: &Self) -> bool {
        self.0.iter().zip(&other.0).any(|(a, b)| a & b != 0)
    }
}

/// A component whose ports are all used, and all label different transitions.
pub struct Reduced {
    pub component: Component,
    /// By port before the reduction: the port now, or `SILENT` if no state offers it.
    pub renamed: Vec<ActionId>,
    pub port_count: usize,
    /// The ports at which every state only loops, where that matters.
    pub idle: Ports,
    /// The ports that some state offers beside rates.
    pub beside_rates: Ports,
    /// What the states offer in which time may pass, and anything still matters.
    offers: Vec<Ports>,
}

/// Gives the same port to those that label the same transitions. `actions` counts the silent one too.
fn rename_ports(component: &Component, actions: usize) -> Vec<ActionId> {
    let graph = &component.graph;
    let pairs = || {
        graph
            .states()
            .flat_map(|state| graph.choices(state).map(move |choice| (graph.action(choice), (state, choice as u32))))
    };
    let (uses, mut known) = (
        Lists::grouped(actions, || pairs().filter(|pair| is_port(pair.0))),
        IndexMap::<_, _, FxBuildHasher>::default(),
    );
    let renamed = uses.iter().map(|uses| {
        let outcomes = uses.iter().flat_map(|&(state, choice)| {
            component.outcomes(choice as usize).map(|it| [it.target.0, it.paid.0, it.weight.0]).chain([[
                state.0,
                u32::MAX,
                0,
            ]])
        });
        let next = ActionId::at(known.len() + 1);
        if uses.is_empty() { SILENT } else { *known.entry(outcomes.collect::<Vec<_>>()).or_insert(next) }
    });
    renamed.collect()
}

impl Reduced {
    pub fn new(old: Component, actions: usize, rules: &Rules) -> Self {
        let (renamed, mut numbers) = (rename_ports(&old, actions), rules.numbers.clone());
        // Ports are numbered by the first that stands for each, so the choices stay in order.
        let mut port_count = 0;
        let is_first: Vec<bool> = renamed
            .iter()
            .map(|port| (port.index() > port_count, port_count = port_count.max(port.index())).0)
            .collect();
        let none = Ports(vec![0; port_count / 64 + 1]);
        let (mut component, mut row) =
            (Component { initial: old.initial.clone(), colours: old.colours.clone(), ..old.emptied() }, Vec::new());
        let (mut offers, mut beside_rates) = (IndexSet::<Ports, FxBuildHasher>::default(), none.clone());
        let (mut loops, mut moves, mut open_states) = (vec![0; port_count + 1], none.clone(), 0);
        for state in old.graph.states() {
            let (mut offered, has_rates) = (none.clone(), !old.choices(state, RATE).is_empty());
            for choice in old.graph.choices(state) {
                let mut action = old.graph.action(choice);
                if is_port(action) && !is_first[action] {
                    continue;
                }
                row.extend(old.outcomes(choice));
                if is_port(action) {
                    action = renamed[action];
                    let only_loops = matches!(row[..], [only] if (only.target, only.paid, only.weight) == (state, NOTHING, Num::ONE));
                    loops[action] += usize::from(offered.add(action));
                    if !only_loops {
                        moves.add(action);
                    }
                    if has_rates {
                        beside_rates.add(action);
                    }
                }
                component.push(action, &mut row, &mut numbers);
            }
            component.graph.close_state();
            if !old.hue(state).is_final {
                open_states += 1;
                offers.extend(old.is_stable(state).then_some(offered));
            }
        }
        let mut idle = none;
        ActionId::below(port_count + 1)
            .filter(|&port| loops[port] == open_states && !moves.has(port))
            .for_each(|port| _ = idle.add(port));
        Self { component, renamed, port_count, idle, beside_rates, offers: offers.into_iter().collect() }
    }

    pub fn no_ports(&self) -> Ports {
        Ports(vec![0; self.port_count / 64 + 1])
    }

    /// The ports that every state offers in which time can pass, given that it cannot where an `urgent` one is offered.
    pub fn accepted(&self, urgent: &Ports) -> Ports {
        let mut accepted = vec![u64::MAX; urgent.0.len()];
        for offered in self.offers.iter().filter(|offered| !offered.meets(urgent)) {
            accepted.iter_mut().zip(&offered.0).for_each(|(all, one)| *all &= one);
        }
        Ports(accepted)
    }
}
