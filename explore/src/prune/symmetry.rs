//! Sorts a model's symmetries into families of interchangeable processes, and a list of the rest.

use indexmap::{IndexMap, IndexSet};
use jani_reduce_model::Domain;
use rustc_hash::FxHashSet;

use super::automorphism::{Finder, Permutation};
use super::budget::Budget;
use super::shape::Shape;
use crate::eval::Head;
use crate::search::{Family, Space, Symmetries, Token};

/// Each further symmetry is tried on every successor.
const MOST_PERMUTATIONS: usize = 256;

struct Search<'a> {
    finder: Finder<'a>,
    /// By slot or token: whether it is a part of the state.
    stored: Vec<bool>,
    initial: FxHashSet<Vec<i64>>,
    /// By slot: the least one that the symmetries so far exchange it with.
    orbits: Vec<u32>,
    families: Vec<Family>,
    generators: Vec<Permutation>,
}

/// Slots have one kind if they are declared alike and start alike. One that is `pinned` has a kind of its own.
fn kinds(space: &Space, shape: &Shape, initial: &FxHashSet<Vec<i64>>, pinned: &[bool]) -> Vec<u32> {
    let mut kinds = IndexSet::new();
    let kind = |(at, slot): (usize, &crate::eval::Slot)| {
        let (variable, start) = (&slot.variable, initial.iter().fold(0i64, |sum, state| sum.wrapping_add(state[at])));
        // The id of a real depends on the timing of threads, so reals cannot be sorted.
        let is_real = variable.domain == Domain::Real;
        let alone =
            pinned[at] || is_real && !slot.transient || shape.terms.find(Head::Slot(at as u32), Vec::new()).is_none();
        kinds
            .insert_full((
                alone.then_some(at),
                slot.transient,
                is_real,
                variable.lower,
                variable.upper,
                slot.real_bounds.clone(),
                start,
            ))
            .0 as u32
    };
    space.slots.iter().enumerate().map(kind).collect()
}

/// The colours of slots and tokens. `token_kinds` tells which tokens may be exchanged.
pub fn finder<'a>(
    space: &Space,
    shape: &'a Shape,
    pinned: &[bool],
    token_kinds: impl Iterator<Item = u32>,
    budget: &'a Budget,
) -> Option<Finder<'a>> {
    budget.spend(space.initial.len() * space.slots.len())?;
    let mut kinds = kinds(space, shape, &space.initial_values().collect(), pinned);
    let first = kinds.len() as u32;
    for (kind, token) in token_kinds.zip(first..) {
        let is_used = shape.terms.find(Head::Slot(token), Vec::new()).is_some();
        kinds.push(if is_used { first + kind } else { first + token });
    }
    Finder::new(shape, kinds, budget)
}

/// What is found before the budget ends is valid. The holders of the tokens must be pinned.
pub fn symmetries(
    space: &Space,
    shape: &Shape,
    pinned: &[bool],
    tokens: Vec<Token>,
    budget: &Budget,
) -> Option<Symmetries> {
    let finder = finder(space, shape, pinned, tokens.iter().map(|token| token.holders[0]), budget)?;
    let stored: Vec<bool> = space.slots.iter().map(|slot| !slot.transient).chain(tokens.iter().map(|_| true)).collect();
    let (count, mut cells) = (stored.len() as u32, IndexMap::<u64, Vec<u32>>::new());
    for slot in (0..count).filter(|&slot| stored[slot as usize]) {
        cells.entry(finder.colours[slot as usize]).or_default().push(slot);
    }
    let (initial, orbits) = (space.initial_values().collect(), (0..count).collect());
    let mut search = Search { finder, stored, initial, orbits, families: Vec::new(), generators: Vec::new() };
    for cell in cells.values().filter(|cell| cell.len() > 1) {
        search.find_families(cell.clone(), budget);
        for &other in &cell[1..] {
            if !search.is_joined(cell[0], other)
                && let Some(permutation) = search.symmetry(&[(cell[0], other)])
            {
                search.join(&permutation);
                search.generators.push(permutation);
            }
        }
    }
    let Search { mut families, generators, .. } = search;
    families.sort_by_key(|family| family.0[0].len());
    // In a ring, a family of two is a reflection or a half turn. As one of the list it gives exact representatives.
    let pairs = families.iter().filter(|family| family.0.len() == 2 && !generators.is_empty()).map(|Family(lists)| {
        let mut swap: Permutation = (0..count).collect();
        lists[0].iter().zip(&lists[1]).for_each(|(&a, &b)| swap.swap(a as usize, b as usize));
        swap
    });
    let whole = products(&generators.iter().cloned().chain(pairs).collect::<Vec<_>>());
    if whole.is_empty() || whole.len() >= MOST_PERMUTATIONS {
        return Some(Symmetries { families, permutations: products(&generators), tokens });
    }
    families.retain(|family| family.0.len() > 2);
    Some(Symmetries { families, permutations: whole, tokens })
}

fn after(first: &Permutation, second: &Permutation) -> Permutation {
    first.iter().map(|&slot| second[slot as usize]).collect()
}

/// The group that the permutations generate, or some of it, without the identity.
fn products(generators: &[Permutation]) -> Vec<Permutation> {
    let mut group: IndexSet<Permutation> =
        generators.first().map(|first| (0..first.len() as u32).collect()).into_iter().collect();
    let mut next = 0;
    while let Some(element) = group.get_index(next).filter(|_| group.len() <= MOST_PERMUTATIONS).cloned() {
        group.extend(generators.iter().map(|generator| after(&element, generator)));
        next += 1;
    }
    group.into_iter().skip(1).collect()
}

impl Search<'_> {
    fn symmetry(&self, pairs: &[(u32, u32)]) -> Option<Permutation> {
        let keeps_initial = |permutation: &Permutation| {
            self.initial.iter().all(|state| {
                self.initial
                    .contains(&permutation[..state.len()].iter().map(|&slot| state[slot as usize]).collect::<Vec<_>>())
            })
        };
        self.finder.extend(pairs).filter(keeps_initial)
    }

    fn is_joined(&self, a: u32, b: u32) -> bool {
        self.orbits[a as usize] == self.orbits[b as usize]
    }

    fn join(&mut self, permutation: &Permutation) {
        for (slot, &image) in permutation.iter().enumerate() {
            let (a, b) = (self.orbits[slot], self.orbits[image as usize]);
            if a != b {
                self.orbits.iter_mut().filter(|orbit| **orbit == a.max(b)).for_each(|orbit| *orbit = a.min(b));
            }
        }
    }

    /// The slots of the state that a permutation moves.
    fn support(&self, permutation: &Permutation) -> Vec<u32> {
        (0..permutation.len() as u32)
            .filter(|&slot| permutation[slot as usize] != slot && self.stored[slot as usize])
            .collect()
    }

    /// Groups the slots of a cell by the swaps that move least; then those groups, by swaps that move more; and so on.
    fn find_families(&mut self, mut members: Vec<u32>, budget: &Budget) {
        while members.iter().any(|&member| !self.is_joined(members[0], member)) && !budget.is_spent() {
            let (mut leaders, before) = (Vec::new(), members.len());
            while !members.is_empty() {
                let leader = members.remove(0);
                let swap = |&other: &u32| Some((other, self.symmetry(&[(leader, other), (other, leader)])?));
                let mut swaps: Vec<(u32, Permutation)> = members.iter().filter_map(swap).collect();
                let least = swaps.iter().map(|swap| self.support(&swap.1).len()).min();
                swaps.retain(|swap| Some(self.support(&swap.1).len()) == least);
                match self.family(leader, &swaps) {
                    Some(family) => {
                        if swaps.iter().any(|swap| !self.is_joined(leader, swap.0)) {
                            self.families.push(family);
                        }
                        swaps.iter().for_each(|swap| self.join(&swap.1));
                        members.retain(|member| swaps.iter().all(|swap| swap.0 != *member));
                    }
                    // The others look the same, as in a ring, and would fail alike.
                    None if leaders.is_empty() => return,
                    None => {}
                }
                leaders.push(leader);
            }
            if leaders.len() == before {
                return;
            }
            members = leaders;
        }
    }

    /// The lists of slots, if each swap exchanges the leader's list with one other and moves nothing else.
    fn family(&self, leader: u32, swaps: &[(u32, Permutation)]) -> Option<Family> {
        let first = &swaps.first()?.1;
        let mut own = self.support(first);
        // Of two lists, either may have any slot of a pair. Slots that are declared together tend to belong together.
        own.retain(|&slot| match swaps {
            [_] => (slot < first[slot as usize]) == (leader < first[leader as usize]),
            _ => swaps.iter().all(|swap| swap.1[slot as usize] != slot),
        });
        let mut lists = vec![own.clone()];
        for (_, swap) in swaps {
            let returns = own.iter().all(|&slot| swap[swap[slot as usize] as usize] == slot);
            (returns && self.support(swap).len() == 2 * own.len()).then_some(())?;
            lists.push(own.iter().map(|&slot| swap[slot as usize]).collect());
        }
        (lists.iter().flatten().collect::<FxHashSet<_>>().len() == lists.len() * own.len()).then_some(Family(lists))
    }
}
