//! Finds the automata that must stay together.

use jani_reduce_model::{Lists, ModelType};
use rustc_hash::FxHashMap;

use crate::network::{Channel, Program};

/// By instance: the least one of its group.
pub struct Groups(pub Vec<usize>);

impl Groups {
    pub fn join(&mut self, instances: impl IntoIterator<Item = usize>) {
        let mut leaders: Vec<usize> = instances.into_iter().map(|instance| self.0[instance]).collect();
        leaders.sort_unstable();
        leaders.dedup();
        if leaders.len() > 1 {
            self.0
                .iter_mut()
                .filter(|leader| leaders.binary_search(leader).is_ok())
                .for_each(|leader| *leader = leaders[0]);
        }
    }
}

/// Who does what to which slot.
pub struct Access {
    /// By slot: the instance whose part holds it; none if it never changes.
    pub holders: Vec<Option<usize>>,
    /// By vector and reward: the instance whose part earns it.
    pub earners: Vec<Vec<usize>>,
}

/// Joins the automata that share a variable that varies, that both set a reward in one move, or whose rates synchronise
/// in a Markov automaton. `varies` marks the slots in which the initial states differ.
pub fn group(program: &Program, varies: &[bool]) -> (Groups, Access) {
    let (space, mut groups) = (&program.space, Groups((0..program.instances.len()).collect()));
    let (mut reads, mut writes, mut sets, mut rated) =
        (Vec::new(), Vec::new(), FxHashMap::<(usize, Channel), Vec<u32>>::default(), Vec::new());
    for edge in &program.edges {
        reads.extend(space.machine.reads(edge.nodes()).into_iter().map(|slot| (slot, edge.instance)));
        for write in edge.writes() {
            write.slot.visit_targets(&mut |slot| {
                writes.push((slot, edge.instance));
                if space.slots[slot as usize].transient {
                    sets.entry((edge.instance, edge.channel)).or_default().push(slot);
                }
            });
        }
        rated.extend(edge.rate.as_ref().filter(|_| space.kind == ModelType::Ma).map(|_| (edge.instance, edge.channel)));
    }
    rated.sort_unstable();
    let [readers, writers] = [reads, writes].map(|pairs| Lists::grouped(space.slots.len(), || pairs.iter().copied()));
    let mut holders = vec![None; space.slots.len()];
    for (at, slot) in space.slots.iter().enumerate().filter(|&(at, _)| varies[at] || !writers[at].is_empty()) {
        // A transient variable ties automata together only if it passes a value.
        if !slot.transient || !readers[at].is_empty() {
            groups.join(readers[at].iter().chain(&writers[at]).copied());
        }
        holders[at] = (!slot.transient).then(|| writers[at].iter().chain(&readers[at]).next().copied().unwrap_or(0));
    }
    let inputs: Vec<Vec<u32>> = space.observer.on_steps().map(|node| space.machine.reads([node])).collect();
    let earners = program.vectors.iter().map(|vector| {
        let keys = vector.participants.iter().map(|it| (it.instance, it.channel));
        if keys.clone().any(|key| rated.binary_search(&key).is_ok()) {
            groups.join(keys.clone().map(|key| key.0));
        }
        let earner = |inputs: &Vec<u32>| {
            let mut setters = keys
                .clone()
                .filter(|key| sets.get(key).is_some_and(|set| set.iter().any(|slot| inputs.contains(slot))))
                .map(|key| key.0);
            groups.join(setters.clone());
            setters.next().unwrap_or(vector.participants[0].instance)
        };
        inputs.iter().map(earner).collect()
    });
    let earners = earners.collect();
    (groups, Access { holders, earners })
}
