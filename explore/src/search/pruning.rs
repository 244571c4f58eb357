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
    /// By edge: the tests that its guard needs.
    pub needs: Lists<u32>,
    /// By edge: the tests that it may make true.
    pub achieves: Lists<u32>,
    /// By edge: the slots that it reads.
    pub reads: Lists<u32>,
    /// By test: the edges that need it.
    pub waiting: Lists<u32>,
    /// The slots that can be dead, since only edges read them.
    pub candidates: Vec<u32>,
}

impl Relaxation {
    /// About the work that it takes in each state.
    pub fn size(&self) -> usize {
        self.needs.items().len() + self.achieves.items().len() + self.reads.items().len()
    }
}

/// Processes, each a list of slots, any two of which can trade their values.
#[derive(Clone)]
pub struct Family {
    pub processes: Vec<Vec<u32>>,
}

/// One value of some variables whose values are mere names. It moves like a slot, and its holders follow it.
#[derive(Clone)]
pub struct Token {
    pub holders: Vec<u32>,
    pub value: i64,
}

#[derive(Clone, Default)]
pub struct Symmetries {
    /// Those with small processes come first, since they may lie within the processes of the others.
    pub families: Vec<Family>,
    /// Further symmetries, such as the rotations of a ring. Each gives, by slot, the slot whose value it takes.
    pub permutations: Vec<Vec<u32>>,
    /// They are numbered after the slots.
    pub tokens: Vec<Token>,
}

/// So many slots are sorted, or permutations tried, in about the time of a unit of work.
const SORTED_SLOTS_PER_WORK: f64 = 3.0;
const PERMUTATIONS_PER_WORK: f64 = 6.0;

impl Symmetries {
    /// The work of finding the representative of a state. The families are sorted again after each permutation.
    pub fn work(&self) -> f64 {
        let sorted_slots: usize = self.families.iter().flat_map(|family| &family.processes).map(Vec::len).sum();
        let permutations = self.permutations.len() as f64;
        (permutations + 1.0) * sorted_slots as f64 / SORTED_SLOTS_PER_WORK + permutations / PERMUTATIONS_PER_WORK
    }

    /// An upper bound on the number of states that one representative stands for.
    pub fn count(&self) -> f64 {
        let factorials = self.families.iter().flat_map(|family| 1..=family.processes.len());
        let with_identity = self.permutations.len() + 1;
        factorials.chain([with_identity]).map(|factor| factor as f64).product()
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
    pub fn without_relaxation(&self) -> Self {
        Self { relaxation: None, ..self.clone() }
    }

    pub fn is_empty(&self) -> bool {
        self.findings().is_empty()
    }

    /// What was found, in the user's terms.
    pub fn findings(&self) -> Vec<String> {
        let mut findings = self.describe_families();
        if !self.symmetries.permutations.is_empty() {
            findings.push(format!("{} rotations or reflections", self.symmetries.permutations.len() + 1));
        }
        match self.dead_slot_count() {
            0 => {}
            1 => findings.push("1 dead variable".into()),
            count => findings.push(format!("{count} dead variables")),
        }
        if self.relaxation.is_some() {
            findings.push("variables that no reachable edge reads".into());
        }
        findings
    }

    /// The largest families come first, and those of one size are named together.
    fn describe_families(&self) -> Vec<String> {
        let mut families = Vec::new();
        for Family { processes } in &self.symmetries.families {
            let has_only_tokens = processes[0].iter().all(|&slot| slot as usize >= self.resting.len());
            families.push((processes.len(), if has_only_tokens { "values" } else { "processes" }));
        }
        families.sort_unstable();
        let describe = |alike: &[(usize, &str)]| {
            let (size, members) = alike[0];
            match alike.len() {
                1 => format!("{size} interchangeable {members}"),
                groups => format!("{groups} groups of {size} interchangeable {members}"),
            }
        };
        families.chunk_by(|first, second| first == second).rev().map(describe).collect()
    }

    fn dead_slot_count(&self) -> usize {
        let mut dead = self.always_dead.clone();
        for by_value in &self.dead_by_value {
            dead.extend(by_value.dead.items());
        }
        dead.sort_unstable();
        dead.dedup();
        dead.len()
    }
}
