//! For each state, the distribution that stands for it; and the paper's elimination, which computes such images.

use jani_reduce_model::{Branch, Lists, Num, Numbers, Rational, StateId, merge_branches};

use crate::engine::common::absorption::{Row, absorb};
use crate::engine::common::meter::Meter;
use crate::engine::common::scc::Components;

/// Marks an entry as the index of a proper distribution.
const SPREAD: u32 = 1 << 31;

pub struct Substitution {
    /// A state, or `SPREAD` and an index.
    entries: Vec<u32>,
    spread: Lists<Branch>,
}

/// Decides whether a state may be replaced by an image of so many branches, whose numbers cost so much in all.
pub trait Admit: Fn(StateId, usize, u64) -> bool {}
impl<F: Fn(StateId, usize, u64) -> bool> Admit for F {}

pub fn cost(row: &[Branch], numbers: &Numbers) -> u64 {
    row.iter().map(|branch| numbers[branch.weight].cost()).sum()
}

impl Substitution {
    pub fn identity(states: usize) -> Self {
        Self::from_map(StateId::below(states))
    }

    /// Each state has one state as its image.
    pub fn from_map(images: impl Iterator<Item = StateId>) -> Self {
        Self { entries: images.map(|state| state.0).collect(), spread: Lists::default() }
    }

    #[inline]
    pub fn stays(&self, state: StateId) -> bool {
        self.entries[state] == state.0
    }

    /// The image, if it is one state.
    #[inline]
    pub fn single(&self, state: StateId) -> Option<StateId> {
        Some(self.entries[state]).filter(|entry| entry & SPREAD == 0).map(StateId)
    }

    #[inline]
    pub fn of(&self, state: StateId) -> impl Iterator<Item = Branch> + Clone {
        let entry = self.entries[state];
        let spread = if entry & SPREAD == 0 { &[] } else { &self.spread[(entry ^ SPREAD) as usize] };
        self.single(state).map(Branch::certain).into_iter().chain(spread.iter().copied())
    }

    pub fn set(&mut self, state: StateId, image: &[Branch]) {
        self.entries[state] = match image {
            [only] => only.target.0,
            _ => {
                self.spread.push(image.iter().copied());
                SPREAD | (self.spread.len() as u32 - 1)
            }
        };
    }

    /// Lets those states stay whose image is a proper distribution with a length that passes the test.
    pub fn retract(&mut self, test: impl Fn(StateId, usize) -> bool) {
        for state in StateId::below(self.entries.len()) {
            if self.single(state).is_none() && test(state, self.of(state).count()) {
                self.entries[state] = state.0;
            }
        }
    }

    /// Where a state's image is a state with an image of its own, skips to the end of that chain.
    #[inline]
    pub fn shorten(&mut self, mut state: StateId) {
        let mut end = self.entries[state];
        while end & SPREAD == 0 && !self.stays(StateId(end)) {
            end = self.entries[end as usize];
        }
        while self.entries[state] != end {
            state = StateId(std::mem::replace(&mut self.entries[state], end));
        }
    }

    /// Sets `out` to the image of a distribution.
    #[inline]
    pub fn apply(&self, row: &[Branch], out: &mut Vec<Branch>, numbers: &mut Numbers) {
        out.clear();
        for branch in row {
            match self.entries[branch.target] {
                target if target & SPREAD == 0 => out.push(Branch { target: StateId(target), ..*branch }),
                entry => {
                    let parts = self.spread[(entry ^ SPREAD) as usize].iter();
                    out.extend(parts.map(|part| Branch { weight: numbers.mul(branch.weight, part.weight), ..*part }));
                }
            }
        }
        merge_branches(out, numbers);
    }

    /// The paper's elimination, for many states at once: each gets as its image where it ends when all of `states`
    /// follow their `rows`. They must not form an end component. One that `admit` turns down stays.
    pub fn eliminate(
        &mut self,
        states: &[StateId],
        rows: &Lists<Branch>,
        admit: &impl Admit,
        meter: &Meter,
        numbers: &mut Numbers,
    ) {
        const OTHER: u32 = u32::MAX;
        if states.is_empty() {
            return;
        }
        let mut position = vec![OTHER; self.entries.len()];
        states.iter().zip(0..).for_each(|(&state, at)| position[state] = at);
        let inner = rows.iter().map(|row| row.iter().map(|branch| position[branch.target]).filter(|&at| at != OTHER));
        let components = Components::<u32>::new(&inner.collect());
        position.fill(OTHER);
        let mut row = Vec::new();
        for members in components.members.iter() {
            if let [only] = *members {
                let state = states[only as usize];
                self.apply(&rows[only as usize], &mut row, numbers);
                rescale(&mut row, state, numbers);
                if admit(state, row.len(), cost(&row, numbers)) {
                    self.set(state, &row);
                }
                continue;
            }
            let (count, state_at) = (members.len() as u32, |at: usize| states[members[at] as usize]);
            (0..count).for_each(|at| position[state_at(at as usize)] = at);
            let mut equation = |&member: &u32| {
                self.apply(&rows[member as usize], &mut row, numbers);
                let column =
                    |target: StateId| Some(position[target]).filter(|&at| at != OTHER).unwrap_or(count + target.0);
                let mut entries: Row = row.iter().map(|it| (column(it.target), numbers[it.weight].clone())).collect();
                entries.sort_by_key(|entry| entry.0);
                entries
            };
            let admit_row =
                |at: usize, row: &Row| admit(state_at(at), row.len(), row.iter().map(|it| Rational::cost(&it.1)).sum());
            for (at, solved) in
                absorb(members.iter().map(&mut equation).collect(), meter, admit_row).into_iter().enumerate()
            {
                position[state_at(at)] = OTHER;
                let Some(solved) = solved else { continue };
                let target = |column: u32| column.checked_sub(count).map_or_else(|| state_at(column as usize), StateId);
                row.clear();
                row.extend(
                    solved
                        .into_iter()
                        .map(|(column, weight)| Branch { target: target(column), weight: numbers.intern(weight) }),
                );
                row.sort_unstable_by_key(|branch| branch.target);
                self.set(state_at(at), &row);
            }
        }
    }
}

/// The paper's rescaling: takes the mass of `home` out of a silent step, which can be repeated until it leaves.
/// A certain self-loop becomes empty.
#[inline]
pub fn rescale(row: &mut Vec<Branch>, home: StateId, numbers: &mut Numbers) {
    if let Some(at) = row.iter().position(|branch| branch.target == home) {
        let leaving = numbers.sub(Num::ONE, row.remove(at).weight);
        row.iter_mut().for_each(|branch| branch.weight = numbers.div(branch.weight, leaving));
    }
}
