//! Which variables a model uses together, and how often. The order of the bits is chosen by that.

use rustc_hash::FxHashMap;

use super::network::edges_of;
use crate::eval::{Node, Test};
use crate::net::FiringRules;
use crate::network::{Edge, Program};

pub struct Footprint {
    /// By slot: whether it is a part of the state that diagrams hold.
    pub is_stored: Vec<bool>,
    /// By slot: about the number of moves that read or write it.
    pub uses: Vec<u64>,
    /// Sorted sets of stored slots that one move or one part of an expression uses, each with how often that is so.
    pub groups: FxHashMap<Vec<u32>, u64>,
}

impl Footprint {
    fn new(is_stored: Vec<bool>) -> Self {
        Self { uses: vec![0; is_stored.len()], is_stored, groups: FxHashMap::default() }
    }

    pub fn of_network(program: &Program, is_stored: Vec<bool>) -> Self {
        let mut footprint = Self::new(is_stored);
        // By instance and channel: the edges of other instances that one of its edges can move with.
        let mut partners = FxHashMap::<_, u64>::default();
        for vector in &program.vectors {
            let shares = vector.participants.iter().map(|it| (it.instance, it.channel));
            let counts: Vec<u64> =
                shares.clone().map(|share| edges_of(program, share.0, share.1).count() as u64).collect();
            for (share, own) in shares.zip(&counts) {
                *partners.entry(share).or_default() += counts.iter().sum::<u64>() - own;
            }
        }
        // By instance and channel: the slots that its edges use.
        let mut used_by_share = FxHashMap::<_, Vec<u32>>::default();
        for edge in &program.edges {
            let moves = partners.get(&(edge.instance, edge.channel)).map_or(1, |&count| count.max(1));
            let used = footprint.add_edge(edge, moves);
            used_by_share.entry((edge.instance, edge.channel)).or_default().extend(used);
        }
        for vector in program.vectors.iter().filter(|vector| vector.participants.len() > 1) {
            let shares = vector.participants.iter().filter_map(|it| used_by_share.get(&(it.instance, it.channel)));
            footprint.add_group(shares.flatten().copied().collect());
        }
        let in_locations = program.instances.iter().flat_map(|instance| instance.transient_values.iter().flatten());
        for node in in_locations.map(|write| &write.value).chain(program.space.observer.in_states()) {
            footprint.add_expression(node);
        }
        footprint
    }

    pub fn of_net<'n>(rules: &FiringRules, observed: impl Iterator<Item = &'n Node>, is_stored: Vec<bool>) -> Self {
        let mut footprint = Self::new(is_stored);
        for rule in rules.all() {
            let mut used: Vec<u32> = rule.effects.iter().map(|effect| effect.slot as u32).collect();
            let multiplicities = rule.effects.iter().flat_map(|effect| [&effect.taken, &effect.given]);
            for node in multiplicities.chain([&rule.enabled, &rule.rate]) {
                used.extend(footprint.add_expression(node));
            }
            footprint.add_move(used, 1);
        }
        for node in observed {
            footprint.add_expression(node);
        }
        footprint
    }

    /// Returns the stored slots that the edge uses.
    fn add_edge(&mut self, edge: &Edge, moves: u64) -> Vec<u32> {
        let mut used = self.add_expression(&edge.guard);
        for weight in edge.weights() {
            used.extend(self.add_expression(weight));
        }
        for write in edge.writes() {
            let mut targets = Vec::new();
            write.slot.visit_targets(&mut |slot| targets.push(slot));
            let mut assignment = self.add_expression(&write.value);
            // What only a reward reads does not shape the steps.
            if targets.iter().any(|&slot| self.is_stored[slot as usize]) {
                assignment.extend(targets);
                assignment.extend(self.add_expression(&write.slot));
                used.extend(self.add_group(assignment));
            }
        }
        self.add_move(used, moves)
    }

    fn add_move(&mut self, used: Vec<u32>, count: u64) -> Vec<u32> {
        let stored = self.add_group(used);
        for &slot in &stored {
            self.uses[slot as usize] += count;
        }
        stored
    }

    /// Adds a group for each operator. Returns the stored slots that the expression reads.
    fn add_expression(&mut self, node: &Node) -> Vec<u32> {
        let read = match node {
            Node::Slot(slot) | Node::Test(Test { slot, .. }) => vec![*slot],
            _ => node.parts().flat_map(|part| self.add_expression(part)).collect(),
        };
        self.add_group(read)
    }

    /// Returns the stored ones of the slots, each once.
    fn add_group(&mut self, mut slots: Vec<u32>) -> Vec<u32> {
        slots.retain(|&slot| self.is_stored[slot as usize]);
        slots.sort_unstable();
        slots.dedup();
        if slots.len() > 1 {
            *self.groups.entry(slots.clone()).or_default() += 1;
        }
        slots
    }
}
