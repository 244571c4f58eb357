//! Sorts a model's symmetries into families of interchangeable processes, and a list of the rest.

use indexmap::{IndexMap, IndexSet};
use jani_reduce_model::{DisjointSets, Domain, Meter};
use rustc_hash::FxHashSet;

use super::automorphism::{AutomorphismFinder, Permutation};
use super::model_term::ModelTerm;
use crate::search::{Family, Space, Symmetries, Token};

/// The symmetries outside the families are each tried on every successor, so about this many are listed at most.
const MAX_PERMUTATIONS: usize = 256;

/// Slots have one kind if they are declared alike and start alike. One that is `pinned` has a kind of its own.
fn slot_kinds(space: &Space, term: &ModelTerm, pinned: &[bool]) -> Vec<u32> {
    let initial: FxHashSet<Vec<i64>> = space.initial_values().collect();
    let mut descriptions = IndexSet::new();
    let mut kinds = Vec::with_capacity(space.slots.len());
    for (index, slot) in space.slots.iter().enumerate() {
        let variable = &slot.variable;
        let is_real = variable.domain == Domain::Real;
        // The id of a real depends on the timing of threads, so states cannot be sorted by it.
        let is_stored_real = is_real && !slot.transient;
        let is_alone = pinned[index] || is_stored_real || !term.mentions(index as u32);
        let declaration = (slot.transient, is_real, variable.lower, variable.upper, slot.real_bounds.clone());
        let initial_sum = initial.iter().fold(0i64, |sum, state| sum.wrapping_add(state[index]));
        let (kind, _) = descriptions.insert_full((is_alone.then_some(index), declaration, initial_sum));
        kinds.push(kind as u32);
    }
    kinds
}

/// Colours the slots and tokens. `token_kinds` tells which tokens may be exchanged.
pub fn automorphism_finder<'a>(
    space: &Space,
    term: &'a ModelTerm,
    pinned: &[bool],
    token_kinds: impl Iterator<Item = u32>,
    meter: &'a Meter,
) -> Option<AutomorphismFinder<'a>> {
    meter.charge((space.initial.len() * space.slots.len()) as u64).ok()?;
    let mut kinds = slot_kinds(space, term, pinned);
    let first_token = kinds.len() as u32;
    for (kind, token) in token_kinds.zip(first_token..) {
        // A token that the term lacks gets a kind of its own, beyond those of all others.
        kinds.push(first_token + if term.mentions(token) { kind } else { token });
    }
    AutomorphismFinder::new(term, kinds, meter)
}

/// What is found before the budget ends is valid. The holders of the tokens must be pinned.
pub fn symmetries(
    space: &Space,
    term: &ModelTerm,
    pinned: &[bool],
    tokens: Vec<Token>,
    meter: &Meter,
) -> Option<Symmetries> {
    let finder = automorphism_finder(space, term, pinned, tokens.iter().map(|token| token.holders[0]), meter)?;
    let mut is_stored: Vec<bool> = space.slots.iter().map(|slot| !slot.transient).collect();
    is_stored.resize(space.slots.len() + tokens.len(), true);
    let mut cells = IndexMap::<u64, Vec<u32>>::new();
    for (slot, &colour) in finder.colours.iter().enumerate() {
        if is_stored[slot] {
            cells.entry(colour).or_default().push(slot as u32);
        }
    }

    let mut group = GroupBuilder {
        finder,
        meter,
        orbits: DisjointSets::new(is_stored.len()),
        is_stored,
        initial: space.initial_values().collect(),
        families: Vec::new(),
        generators: Vec::new(),
    };
    for cell in cells.values().filter(|cell| cell.len() > 1) {
        group.find_families(cell.clone());
        group.find_generators(cell);
    }
    Some(group.finish(tokens))
}

/// The group that the permutations generate, or some of it, without the identity.
fn generated_group(generators: &[Permutation]) -> Vec<Permutation> {
    let Some(first) = generators.first() else { return Vec::new() };
    let mut group = IndexSet::from([identity(first.len())]);
    let mut next = 0;
    while next < group.len() && group.len() <= MAX_PERMUTATIONS {
        let element = group[next].clone();
        for generator in generators {
            group.insert(element.iter().map(|&slot| generator[slot as usize]).collect());
        }
        next += 1;
    }
    group.into_iter().skip(1).collect()
}

fn identity(length: usize) -> Permutation {
    (0..length as u32).collect()
}

/// A symmetry that exchanges some leading slot with a partner.
struct Swap {
    partner: u32,
    permutation: Permutation,
}

/// Collects the symmetries of one model.
struct GroupBuilder<'a> {
    finder: AutomorphismFinder<'a>,
    meter: &'a Meter,
    /// By slot or token: whether it is a part of the state.
    is_stored: Vec<bool>,
    initial: FxHashSet<Vec<i64>>,
    /// The slots that the symmetries so far exchange.
    orbits: DisjointSets,
    families: Vec<Family>,
    generators: Vec<Permutation>,
}

impl GroupBuilder<'_> {
    /// A symmetry that takes each first slot of the pairs to the second, and initial states to initial states.
    fn symmetry(&self, pairs: &[(u32, u32)]) -> Option<Permutation> {
        // Even a try that fails at once copies the colours, which adds up over a large cell.
        if self.meter.is_exhausted() {
            return None;
        }
        let permutation = self.finder.extend(pairs)?;
        let image = |state: &Vec<i64>| -> Vec<i64> {
            permutation[..state.len()].iter().map(|&slot| state[slot as usize]).collect()
        };
        let keeps_initial = self.initial.iter().all(|state| self.initial.contains(&image(state)));
        keeps_initial.then_some(permutation)
    }

    fn share_orbit(&mut self, first: u32, second: u32) -> bool {
        self.orbits.find(first as usize) == self.orbits.find(second as usize)
    }

    fn merge_orbits(&mut self, permutation: &Permutation) {
        for (slot, &image) in permutation.iter().enumerate() {
            self.orbits.union(slot, image as usize);
        }
    }

    /// The slots of the state that a permutation moves.
    fn support(&self, permutation: &Permutation) -> Vec<u32> {
        let is_moved = |&slot: &u32| permutation[slot as usize] != slot && self.is_stored[slot as usize];
        (0..permutation.len() as u32).filter(is_moved).collect()
    }

    /// Groups the slots of a cell by the swaps that move least; then those groups, by swaps that move more; and so on.
    fn find_families(&mut self, mut members: Vec<u32>) {
        while !self.meter.is_exhausted() && !members.iter().all(|&member| self.share_orbit(members[0], member)) {
            let member_count = members.len();
            let Some(leaders) = self.group_once(members) else { return };
            if leaders.len() == member_count {
                return;
            }
            members = leaders;
        }
    }

    /// Finds the families among these slots. Returns one slot for each, and the slots that are in none.
    fn group_once(&mut self, mut members: Vec<u32>) -> Option<Vec<u32>> {
        let mut leaders = Vec::new();
        while !members.is_empty() {
            let leader = members.remove(0);
            let swaps = self.least_swaps(leader, &members);
            if let Some(family) = self.family(leader, &swaps) {
                let is_new = swaps.iter().any(|swap| !self.share_orbit(leader, swap.partner));
                if is_new {
                    self.families.push(family);
                }
                for swap in &swaps {
                    self.merge_orbits(&swap.permutation);
                }
                members.retain(|&member| swaps.iter().all(|swap| swap.partner != member));
            } else if leaders.is_empty() {
                // The others look the same, as in a ring, and would fail alike.
                return None;
            }
            leaders.push(leader);
        }
        Some(leaders)
    }

    /// Of the swaps of the leader with each of the others, those that move the fewest slots.
    fn least_swaps(&self, leader: u32, others: &[u32]) -> Vec<Swap> {
        let mut swaps = Vec::new();
        for &partner in others {
            if let Some(permutation) = self.symmetry(&[(leader, partner), (partner, leader)]) {
                swaps.push(Swap { partner, permutation });
            }
        }
        let moved = |swap: &Swap| self.support(&swap.permutation).len();
        let fewest = swaps.iter().map(moved).min();
        swaps.retain(|swap| Some(moved(swap)) == fewest);
        swaps
    }

    /// The processes, if each swap exchanges the leader's process with one other and moves nothing else.
    fn family(&self, leader: u32, swaps: &[Swap]) -> Option<Family> {
        let first = &swaps.first()?.permutation;
        let mut own_slots = self.support(first);
        if swaps.len() == 1 {
            // Either process may have any slot of a pair. Slots that are declared together tend to belong together.
            let comes_first = |slot: u32| slot < first[slot as usize];
            own_slots.retain(|&slot| comes_first(slot) == comes_first(leader));
        } else {
            own_slots.retain(|&slot| swaps.iter().all(|swap| swap.permutation[slot as usize] != slot));
        }
        let mut processes = vec![own_slots.clone()];
        for Swap { permutation, .. } in swaps {
            let images: Vec<u32> = own_slots.iter().map(|&slot| permutation[slot as usize]).collect();
            let leads_back = images.iter().zip(&own_slots).all(|(&image, &slot)| permutation[image as usize] == slot);
            let moves_nothing_else = self.support(permutation).len() == 2 * own_slots.len();
            if !leads_back || !moves_nothing_else {
                return None;
            }
            processes.push(images);
        }
        let distinct: FxHashSet<&u32> = processes.iter().flatten().collect();
        let are_disjoint = distinct.len() == processes.len() * own_slots.len();
        are_disjoint.then_some(Family { processes })
    }

    /// Looks for symmetries between the slots of a cell that no family exchanges.
    fn find_generators(&mut self, cell: &[u32]) {
        for &other in &cell[1..] {
            if !self.share_orbit(cell[0], other)
                && let Some(permutation) = self.symmetry(&[(cell[0], other)])
            {
                self.merge_orbits(&permutation);
                self.generators.push(permutation);
            }
        }
    }

    fn finish(self, tokens: Vec<Token>) -> Symmetries {
        let Self { mut families, generators, is_stored, .. } = self;
        families.sort_by_key(|family| family.processes[0].len());
        if generators.is_empty() {
            return Symmetries { families, permutations: Vec::new(), tokens };
        }
        // In a ring, a family of two is a reflection or a half turn. As one of the list it gives exact representatives.
        let mut with_pairs = generators.clone();
        for family in &families {
            if let [first, second] = &family.processes[..] {
                let mut swap = identity(is_stored.len());
                for (&slot, &other) in first.iter().zip(second) {
                    swap.swap(slot as usize, other as usize);
                }
                with_pairs.push(swap);
            }
        }
        let whole_group = generated_group(&with_pairs);
        if whole_group.len() >= MAX_PERMUTATIONS {
            return Symmetries { families, permutations: generated_group(&generators), tokens };
        }
        families.retain(|family| family.processes.len() > 2);
        Symmetries { families, permutations: whole_group, tokens }
    }
}
