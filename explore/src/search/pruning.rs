//! What is known about states that behave alike, as plain data over slots.

use jani_reduce_model::Lists;

use crate::eval::Test;

/// The slots that nothing reads before they are written, for each value of one slot.
#[derive(Clone)]
pub struct DeadByValue {
    pub control: u32,
    /// From the slot's lower bound on.
    pub dead: Lists<u32>,
}

/// The edges of a network, cut down to the tests that enable them. See `relaxed`.
#[derive(Clone, Default)]
pub struct Relaxation {
    pub tests: Vec<Test>,
    /// By edge: the tests that its guard needs, those that it may make true, and the slots that it reads.
    pub needs: Lists<u32>,
    pub achieves: Lists<u32>,
    pub reads: Lists<u32>,
    /// By test: the edges that need it.
    pub waiting: Lists<u32>,
    /// The slots that only edges read.
    pub unobserved: Vec<u32>,
}

/// Lists of slots, any two of which can trade their values.
#[derive(Clone)]
pub struct Family(pub Vec<Vec<u32>>);

/// One value of some variables whose values are mere names. It moves like a slot, and its holders follow it.
#[derive(Clone)]
pub struct Token {
    pub holders: Vec<u32>,
    pub value: i64,
}

#[derive(Clone, Default)]
pub struct Symmetries {
    /// Those with short lists come first, since they may lie within the lists of the others.
    pub families: Vec<Family>,
    /// Further symmetries, such as the rotations of a ring. Each gives, by slot, the slot whose value it takes.
    pub permutations: Vec<Vec<u32>>,
    /// They are numbered after the slots.
    pub tokens: Vec<Token>,
}

impl Symmetries {
    pub fn count(&self) -> f64 {
        let factors = self.families.iter().flat_map(|family| 1..=family.0.len()).chain([self.permutations.len() + 1]);
        factors.map(|factor| factor as f64).product()
    }
}

#[derive(Clone, Default)]
pub struct Pruning {
    /// By slot: the value that it gets while it is dead.
    pub resting: Vec<i64>,
    pub always_dead: Vec<u32>,
    pub dead_by_value: Vec<DeadByValue>,
    pub relaxation: Option<Relaxation>,
    pub symmetries: Symmetries,
}

impl Pruning {
    /// What was found, in the user's terms.
    pub fn findings(&self) -> Vec<String> {
        let Symmetries { families, permutations, .. } = &self.symmetries;
        let has_slots = |family: &Family| family.0[0].iter().any(|&slot| (slot as usize) < self.resting.len());
        let mut sizes: Vec<_> =
            families.iter().map(|it| (it.0.len(), if has_slots(it) { "processes" } else { "values" })).collect();
        sizes.sort_unstable();
        let families = sizes.chunk_by(|a, b| a == b).rev().map(|same| match (same.len(), same[0]) {
            (1, (size, things)) => format!("{size} interchangeable {things}"),
            (groups, (size, things)) => format!("{groups} groups of {size} interchangeable {things}"),
        });
        let ring = (!permutations.is_empty()).then(|| format!("{} rotations or reflections", permutations.len() + 1));
        let mut dead: Vec<u32> =
            self.dead_by_value.iter().flat_map(|it| it.dead.items()).chain(&self.always_dead).copied().collect();
        dead.sort_unstable();
        dead.dedup();
        let dead = (!dead.is_empty())
            .then(|| format!("{} dead variable{}", dead.len(), if dead.len() == 1 { "" } else { "s" }));
        let relaxed = self.relaxation.as_ref().map(|_| "variables that no reachable edge reads".into());
        families.chain(ring).chain(dead).chain(relaxed).collect()
    }

    pub fn is_empty(&self) -> bool {
        self.findings().is_empty()
    }
}
