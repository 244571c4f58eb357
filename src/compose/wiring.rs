//! The components that are left, and the vectors that join them.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use jani_reduce_explore::{Gate, Sync};
use jani_reduce_model::{ActionId, SILENT};
use rustc_hash::FxBuildHasher;

use super::component::{Rules, Time};
use super::ports::{Ports, Reduced};
use super::product::{Combination, Recipe};
use super::tuples::MOST_MEMBERS;

#[derive(Clone)]
pub struct Member {
    pub reduced: Arc<Reduced>,
    /// Members with the same number are the same automaton, port for port.
    pub shape: usize,
    /// The parts that it stands for.
    pub parts: Vec<usize>,
}

/// A member goes by the least of its parts.
#[derive(Clone, Default)]
pub struct Wiring {
    pub members: BTreeMap<usize, Member>,
    pub syncs: Vec<Sync>,
}

/// What follows from the wiring as it is.
pub struct Survey<'a> {
    wiring: &'a Wiring,
    /// By member: the positions of its vectors.
    incident: BTreeMap<usize, Vec<usize>>,
    /// By member: the ports that it accepts whenever time can pass.
    accepted: BTreeMap<usize, Ports>,
}

/// How some members become one.
pub struct Joining {
    pub members: Vec<usize>,
    pub recipe: Recipe,
    /// How many members share a vector with these, but not with the largest of them.
    pub new_neighbours: usize,
    pub largest: usize,
    /// The members outside that share a vector with another of these than the largest.
    pub affected: BTreeSet<usize>,
    /// What the vectors have outside, each with the product's port for it.
    rests: Vec<(Sync, ActionId)>,
}

impl Joining {
    /// The members outside that share a vector with these.
    pub fn neighbours(&self) -> impl Iterator<Item = usize> {
        self.rests.iter().flat_map(|rest| &rest.0.gates).map(|gate| gate.part)
    }
}

impl Wiring {
    /// Gives a member's gates their new ports, and removes the vectors that it can never do.
    pub fn add(&mut self, id: usize, member: Member) {
        self.syncs.retain_mut(|sync| {
            sync.gates.iter_mut().filter(|gate| gate.part == id).all(|gate| {
                gate.port = member.reduced.renamed.get(gate.port.index()).copied().unwrap_or(SILENT);
                gate.port != SILENT
            })
        });
        self.members.insert(id, member);
    }

    pub fn replace(&mut self, Joining { members, rests, .. }: Joining, reduced: Arc<Reduced>, shape: usize) {
        let parts = members.iter().filter_map(|id| self.members.remove(id)).flat_map(|member| member.parts).collect();
        self.syncs.retain(|sync| sync.gates.iter().all(|gate| !members.contains(&gate.part)));
        for (mut sync, port) in rests {
            sync.gates.push(Gate { part: members[0], port });
            sync.gates.sort_unstable();
            self.syncs.push(sync);
        }
        self.add(members[0], Member { reduced, shape, parts });
    }

    /// Takes a member out of each vector at which it only ever loops. The last one stays, since a loop is a step too.
    pub fn tidy(&mut self, rules: &Rules) {
        for sync in &mut self.syncs {
            let mut left = sync.gates.len();
            sync.gates.retain(|gate| {
                let goes = left > 1 && self.members[&gate.part].reduced.idle.has(gate.port);
                left -= usize::from(goes);
                !goes
            });
        }
        // The rates of two equal vectors add up; two equal choices are one.
        if !rules.timed_ports {
            self.syncs = std::mem::take(&mut self.syncs)
                .into_iter()
                .collect::<IndexSet<_, FxBuildHasher>>()
                .into_iter()
                .collect();
        }
    }

    /// A port is urgent if the others of a silent vector accept it whenever time can pass. That rules out more states in
    /// which time can pass, so the two notions grow together, from nothing.
    pub fn survey(&self, rules: &Rules) -> Survey<'_> {
        let mut incident: BTreeMap<usize, Vec<usize>> = self.members.keys().map(|&id| (id, Vec::new())).collect();
        for (at, sync) in self.syncs.iter().enumerate() {
            sync.gates.iter().for_each(|gate| incident.entry(gate.part).or_default().push(at));
        }
        let mut urgent: BTreeMap<usize, Ports> =
            self.members.iter().map(|(&id, member)| (id, member.reduced.no_ports())).collect();
        let (mut accepted, mut changed) = (urgent.clone(), BTreeSet::new());
        changed.extend(self.members.keys().filter(|_| rules.time != Time::Discrete && !rules.timed_ports));
        while let Some(id) = changed.pop_first() {
            accepted.insert(id, self.members[&id].reduced.accepted(&urgent[&id]));
            for sync in incident[&id].iter().map(|&at| &self.syncs[at]).filter(|sync| sync.shown == SILENT) {
                let mut refusing = sync.gates.iter().filter(|gate| !accepted[&gate.part].has(gate.port));
                let free = match (refusing.next(), refusing.next()) {
                    (None, _) => &sync.gates[..],
                    (Some(only), None) => std::slice::from_ref(only),
                    _ => &[],
                };
                changed.extend(
                    free.iter()
                        .filter(|gate| urgent.get_mut(&gate.part).is_some_and(|ports| ports.add(gate.port)))
                        .map(|gate| gate.part),
                );
            }
        }
        Survey { wiring: self, incident, accepted }
    }
}

impl Survey<'_> {
    /// `members` ascend.
    pub fn joining(&self, members: Vec<usize>) -> Joining {
        let touching: BTreeSet<usize> = members.iter().flat_map(|id| &self.incident[id]).copied().collect();
        let (mut hidden, mut by_rest) = (Vec::new(), IndexMap::<Sync, Vec<Combination>, FxBuildHasher>::default());
        for sync in touching.into_iter().map(|at| &self.wiring.syncs[at]) {
            let (mut ports, mut rest) = ([SILENT; MOST_MEMBERS], Sync { gates: Vec::new(), shown: sync.shown });
            for gate in &sync.gates {
                members.binary_search(&gate.part).map_or_else(|_| rest.gates.push(*gate), |at| ports[at] = gate.port);
            }
            if rest.gates.is_empty() && rest.shown == SILENT { &mut hidden } else { by_rest.entry(rest).or_default() }
                .push(ports);
        }
        // The ports are numbered by what they consist of, so that copies get the same recipe.
        let mut ports = BTreeMap::<Vec<Combination>, Vec<Sync>>::new();
        for (rest, mut combinations) in by_rest {
            combinations.sort_unstable();
            ports.entry(combinations).or_default().push(rest);
        }
        hidden.sort_unstable();
        let (mut recipe, mut rests) = (Recipe { actions: vec![hidden], urgent: vec![true] }, Vec::new());
        for (combinations, own) in ports {
            let is_urgent = |rest: &Sync| {
                rest.shown == SILENT && rest.gates.iter().all(|gate| self.accepted[&gate.part].has(gate.port))
            };
            recipe.urgent.push(own.iter().any(is_urgent));
            rests.extend(own.into_iter().map(|rest| (rest, ActionId::at(recipe.actions.len()))));
            recipe.actions.push(combinations);
        }
        let largest = members
            .iter()
            .copied()
            .max_by_key(|id| self.wiring.members[id].reduced.component.size())
            .unwrap_or_default();
        let around =
            |id: &usize| self.incident[id].iter().flat_map(|&at| &self.wiring.syncs[at].gates).map(|gate| gate.part);
        let affected: BTreeSet<usize> =
            members.iter().filter(|&&id| id != largest).flat_map(around).filter(|id| !members.contains(id)).collect();
        let new_neighbours = affected.difference(&around(&largest).collect()).count();
        Joining { members, recipe, new_neighbours, largest, affected, rests }
    }

    /// The members that can shrink alone: by a vector to hide, by ports to drop or merge, or by rates that are pre-empted.
    pub fn refreshments(&self) -> Vec<Joining> {
        let helps = |Joining { members, recipe, .. }: &Joining| {
            let (reduced, ports) =
                (&self.wiring.members[&members[0]].reduced, || recipe.actions.iter().zip(&recipe.urgent).skip(1));
            let used: BTreeSet<ActionId> =
                ports().flat_map(|(combinations, _)| combinations.iter().map(|ports| ports[0])).collect();
            let preempts = ports().any(|(combinations, &urgent)| {
                urgent && combinations.iter().any(|ports| reduced.beside_rates.has(ports[0]))
            });
            !recipe.actions[0].is_empty() || used.len().min(ports().count()) < reduced.port_count || preempts
        };
        self.wiring.members.keys().map(|&id| self.joining(vec![id])).filter(helps).collect()
    }

    /// The sets of members that are worth trying: those that share a vector, or else the two smallest.
    pub fn candidates(&self) -> Vec<Joining> {
        const ALL_PAIRS_UP_TO: usize = 6;
        let (mut sets, size) = (BTreeSet::new(), |id: &usize| self.wiring.members[id].reduced.component.size());
        let pair = |a: usize, b: usize| vec![a.min(b), a.max(b)];
        for sync in &self.wiring.syncs {
            let mut ids: Vec<usize> = sync.gates.iter().map(|gate| gate.part).collect();
            sets.extend((3..=MOST_MEMBERS).contains(&ids.len()).then(|| ids.clone()));
            ids.sort_by_key(size);
            let reach = if ids.len() <= ALL_PAIRS_UP_TO { ids.len() } else { 1 };
            sets.extend(
                ids.iter().enumerate().flat_map(|(at, &a)| ids[at + 1..].iter().take(reach).map(move |&b| pair(a, b))),
            );
        }
        if sets.is_empty() {
            let mut ids: Vec<usize> = self.wiring.members.keys().copied().collect();
            ids.sort_by_key(size);
            sets.extend(ids.get(1).map(|&second| pair(ids[0], second)));
        }
        sets.into_iter().map(|members| self.joining(members)).collect()
    }
}
