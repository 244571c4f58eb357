//! Finds the automata that must stay together.

use jani_reduce_model::{DisjointSets, Lists, ModelType};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::network::{Channel, Participant, Program};

/// The parts of a network, and what belongs to each. A part goes by the least of its instances.
pub struct Grouping {
    sets: DisjointSets,
    /// By instance: its part.
    pub part_of: Vec<usize>,
    /// By slot: an instance of the part that holds it; none if the slot is transient or never changes.
    pub holders: Vec<Option<usize>>,
    /// By vector and reward: an instance of the part that earns it.
    pub earners: Vec<Vec<usize>>,
}

impl Grouping {
    /// Joins the automata that share a variable that varies, that both set a reward in one move, or whose rates
    /// synchronise in a Markov automaton. `varies_initially` marks the slots in which the initial states differ.
    pub fn new(program: &Program, varies_initially: &[bool]) -> Self {
        let mut sets = DisjointSets::new(program.instances.len());
        let holders = join_by_variables(program, varies_initially, &mut sets);
        join_by_rates(program, &mut sets);
        let earners = join_by_rewards(program, &mut sets);
        let part_of = (0..program.instances.len()).map(|instance| sets.find(instance)).collect();
        Self { sets, part_of, holders, earners }
    }

    /// Makes one part of several.
    pub fn join(&mut self, parts: &[usize]) {
        union_all(&mut self.sets, parts);
        for part in &mut self.part_of {
            *part = self.sets.find(*part);
        }
    }
}

fn union_all(sets: &mut DisjointSets, instances: &[usize]) {
    for pair in instances.windows(2) {
        sets.union(pair[0], pair[1]);
    }
}

/// Joins all who read or write a slot that varies. Returns the holder of each slot.
fn join_by_variables(program: &Program, varies_initially: &[bool], sets: &mut DisjointSets) -> Vec<Option<usize>> {
    let space = &program.space;
    let mut reads = Vec::new();
    let mut writes = Vec::new();
    for edge in &program.edges {
        for slot in space.machine.reads(edge.nodes()) {
            reads.push((slot, edge.instance));
        }
        for write in edge.writes() {
            write.slot.visit_targets(&mut |slot| writes.push((slot, edge.instance)));
        }
    }
    let readers = Lists::grouped(space.slots.len(), || reads.iter().copied());
    let writers = Lists::grouped(space.slots.len(), || writes.iter().copied());

    let mut holders = vec![None; space.slots.len()];
    for (index, slot) in space.slots.iter().enumerate() {
        let varies = varies_initially[index] || !writers[index].is_empty();
        // A transient variable ties automata together only if it passes a value.
        let carries_value = !slot.transient || !readers[index].is_empty();
        if !varies || !carries_value {
            continue;
        }
        let users = [&writers[index], &readers[index]].concat();
        union_all(sets, &users);
        if !slot.transient {
            // A slot that no edge uses can be in any part.
            holders[index] = Some(users.first().copied().unwrap_or(0));
        }
    }
    holders
}

/// In a Markov automaton, joins the participants of each vector that can take an edge with a rate.
fn join_by_rates(program: &Program, sets: &mut DisjointSets) {
    if program.space.kind != ModelType::Ma {
        return;
    }
    let timed_edges = program.edges.iter().filter(|edge| edge.rate.is_some());
    let timed: FxHashSet<(usize, Channel)> = timed_edges.map(|edge| (edge.instance, edge.channel)).collect();
    for vector in &program.vectors {
        if vector.participants.iter().any(|it| timed.contains(&(it.instance, it.channel))) {
            let instances: Vec<usize> = vector.participants.iter().map(|it| it.instance).collect();
            union_all(sets, &instances);
        }
    }
}

/// Joins the participants of a vector that set what one reward reads. Returns the earner of each vector and reward.
fn join_by_rewards(program: &Program, sets: &mut DisjointSets) -> Vec<Vec<usize>> {
    let space = &program.space;
    let mut transients_set = FxHashMap::<(usize, Channel), Vec<u32>>::default();
    for edge in &program.edges {
        for write in edge.writes() {
            write.slot.visit_targets(&mut |slot| {
                if space.slots[slot as usize].transient {
                    transients_set.entry((edge.instance, edge.channel)).or_default().push(slot);
                }
            });
        }
    }
    let sets_any = |participant: &Participant, wanted: &[u32]| {
        let slots = transients_set.get(&(participant.instance, participant.channel));
        slots.is_some_and(|slots| slots.iter().any(|slot| wanted.contains(slot)))
    };

    let inputs_by_reward: Vec<Vec<u32>> = space.observer.on_steps().map(|node| space.machine.reads([node])).collect();
    let mut earners = Vec::new();
    for vector in &program.vectors {
        let mut by_reward = Vec::new();
        for inputs in &inputs_by_reward {
            let setters = vector.participants.iter().filter(|participant| sets_any(participant, inputs));
            let setters: Vec<usize> = setters.map(|participant| participant.instance).collect();
            union_all(sets, &setters);
            // A reward that nobody sets has its default value, which any one participant can earn.
            by_reward.push(setters.first().copied().unwrap_or(vector.participants[0].instance));
        }
        earners.push(by_reward);
    }
    earners
}
