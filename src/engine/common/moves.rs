//! The transitions of one state, seen through a substitution.

use jani_reduce_model::{ActionId, Branch, Graph, Numbers, SILENT, StateId};
use rustc_hash::FxHashSet;

use crate::engine::common::substitution::{Substitution, rescale};

/// A transition's action, and the range of its branches.
#[derive(Clone, Copy)]
struct Head {
    action: ActionId,
    start: usize,
    end: usize,
}

/// Distinct transitions in a reusable buffer.
#[derive(Default)]
pub struct Moves {
    heads: Vec<Head>,
    branches: Vec<Branch>,
    row: Vec<Branch>,
}

impl Moves {
    /// Silent steps are rescaled at `home`, if that is given.
    #[inline]
    pub fn load(
        &mut self,
        graph: &Graph,
        state: StateId,
        images: &Substitution,
        home: Option<StateId>,
        numbers: &mut Numbers,
    ) {
        const SCANNED: usize = 32;
        self.heads.clear();
        self.branches.clear();
        let mut seen = (graph.choices(state).len() > SCANNED).then(FxHashSet::default);
        for (action, branches) in graph.transitions(state) {
            images.apply(branches, &mut self.row, numbers);
            if let (SILENT, Some(home)) = (action, home) {
                rescale(&mut self.row, home, numbers);
            }
            let new = match &mut seen {
                Some(seen) => seen.insert((action, self.row.clone())),
                None => !self.contains(action, &self.row),
            };
            if new && !self.row.is_empty() {
                self.heads.push(Head { action, start: self.branches.len(), end: self.branches.len() + self.row.len() });
                self.branches.extend(self.row.iter().copied());
            }
        }
    }

    #[inline]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (ActionId, &[Branch])> + Clone {
        self.heads.iter().map(|&Head { action, start, end }| (action, &self.branches[start..end]))
    }

    #[inline]
    pub fn contains(&self, action: ActionId, row: &[Branch]) -> bool {
        self.iter().any(|known| known == (action, row))
    }

    /// Appends words that are equal exactly for equal sets of transitions.
    #[inline]
    pub fn write_signature(&mut self, words: &mut Vec<u64>) {
        let branches = &self.branches;
        self.heads.sort_unstable_by_key(|&Head { action, start, end }| (action, &branches[start..end]));
        for (action, row) in self.iter() {
            words.push(u64::from(action.0) << 32 | row.len() as u64);
            words.extend(row.iter().map(|branch| u64::from(branch.target.0) << 32 | u64::from(branch.weight.0)));
        }
    }
}
