//! The transitions of one state, seen through a substitution.

use jani_reduce_model::{ActionId, Branch, Graph, Numbers, SILENT, StateId};
use rustc_hash::FxHashSet;

use super::packing::pack;
use super::substitution::{Substitution, rescale};

/// Among at most this many transitions, a scan finds duplicates. More get a hash set, as scanning is quadratic.
const MAX_SCANNED_TRANSITIONS: usize = 32;

/// A transition's action, and the range of its branches.
#[derive(Clone, Copy)]
struct Head {
    action: ActionId,
    start: usize,
    end: usize,
}

/// Distinct transitions in a reusable buffer.
#[derive(Default)]
pub struct TransitionSet {
    heads: Vec<Head>,
    branches: Vec<Branch>,
    /// The image of the transition that is being loaded.
    image: Vec<Branch>,
}

impl TransitionSet {
    /// Makes this the set of the transitions of `state`, with each target replaced by its image.
    ///
    /// With `rescale_at`, silent steps lose their branch to that state, and one that has no other branch is left out.
    #[inline]
    pub fn load(
        &mut self,
        graph: &Graph,
        state: StateId,
        images: &Substitution,
        rescale_at: Option<StateId>,
        numbers: &mut Numbers,
    ) {
        self.heads.clear();
        self.branches.clear();
        let has_many = graph.choices(state).len() > MAX_SCANNED_TRANSITIONS;
        let mut seen = if has_many { Some(FxHashSet::default()) } else { None };
        for (action, branches) in graph.transitions(state) {
            images.apply(branches, &mut self.image, numbers);
            if let (SILENT, Some(source)) = (action, rescale_at) {
                rescale(&mut self.image, source, numbers);
            }
            let is_new = match &mut seen {
                Some(seen) => seen.insert((action, self.image.clone())),
                None => !self.contains(action, &self.image),
            };
            if is_new && !self.image.is_empty() {
                let start = self.branches.len();
                self.branches.extend(self.image.iter().copied());
                self.heads.push(Head { action, start, end: self.branches.len() });
            }
        }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.heads.len()
    }

    pub fn is_empty(&self) -> bool {
        self.heads.is_empty()
    }

    #[inline]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (ActionId, &[Branch])> + Clone {
        self.heads.iter().map(|&Head { action, start, end }| (action, &self.branches[start..end]))
    }

    #[inline]
    pub fn contains(&self, action: ActionId, branches: &[Branch]) -> bool {
        self.iter().any(|known| known == (action, branches))
    }

    /// Appends words that are equal exactly for equal sets. This reorders the transitions.
    #[inline]
    pub fn write_signature(&mut self, words: &mut Vec<u64>) {
        self.heads.sort_unstable_by_key(|&Head { action, start, end }| (action, &self.branches[start..end]));
        for (action, branches) in self.iter() {
            words.push(pack(action.0, branches.len() as u32));
            words.extend(branches.iter().map(|branch| pack(branch.target.0, branch.weight.0)));
        }
    }
}

/// Adds transitions to the state of `graph` that is being built.
pub fn push_transitions<'a>(graph: &mut Graph, transitions: impl Iterator<Item = (ActionId, &'a [Branch])>) {
    for (action, branches) in transitions {
        graph.push_choice(action, branches.iter().copied());
    }
}
