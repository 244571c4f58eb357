//! For each state, its *image*: the distribution that stands for it. Every pass computes one such substitution.

use jani_reduce_model::{Branch, Lists, Num, Numbers, StateId, merge_branches};

/// Marks an entry as the index of a proper distribution, which is one over several states.
const PROPER: u32 = 1 << 31;

/// An image for each state. A state *stays* if it is its own image.
pub struct Substitution {
    /// By state: the one state of its image, or `PROPER` and an index into `distributions`.
    entries: Vec<u32>,
    distributions: Lists<Branch>,
}

#[inline]
fn is_single(entry: u32) -> bool {
    entry & PROPER == 0
}

impl Substitution {
    pub fn identity(states: usize) -> Self {
        Self::from_map(StateId::below(states))
    }

    /// Each state has one state as its image.
    pub fn from_map(images: impl Iterator<Item = StateId>) -> Self {
        Self { entries: images.map(|state| state.0).collect(), distributions: Lists::default() }
    }

    pub fn state_count(&self) -> usize {
        self.entries.len()
    }

    pub fn is_identity(&self) -> bool {
        StateId::below(self.state_count()).all(|state| self.stays(state))
    }

    #[inline]
    pub fn stays(&self, state: StateId) -> bool {
        self.entries[state] == state.0
    }

    /// The image, if it is one state.
    #[inline]
    pub fn single(&self, state: StateId) -> Option<StateId> {
        let entry = self.entries[state];
        if is_single(entry) { Some(StateId(entry)) } else { None }
    }

    #[inline]
    fn distribution(&self, entry: u32) -> &[Branch] {
        &self.distributions[(entry ^ PROPER) as usize]
    }

    #[inline]
    pub fn image(&self, state: StateId) -> impl Iterator<Item = Branch> + Clone {
        let entry = self.entries[state];
        let single = self.single(state).map(Branch::certain);
        let proper = if is_single(entry) { &[] } else { self.distribution(entry) };
        single.into_iter().chain(proper.iter().copied())
    }

    pub fn set(&mut self, state: StateId, image: &[Branch]) {
        if let [only] = image {
            self.set_single(state, only.target);
        } else {
            self.entries[state] = PROPER | self.distributions.len() as u32;
            self.distributions.push(image.iter().copied());
        }
    }

    #[inline]
    pub fn set_single(&mut self, state: StateId, image: StateId) {
        self.entries[state] = image.0;
    }

    /// Lets each state stay whose image is a proper distribution, if `should_stay` says so for the image's length.
    pub fn retract(&mut self, should_stay: impl Fn(StateId, usize) -> bool) {
        for state in StateId::below(self.state_count()) {
            let entry = self.entries[state];
            if !is_single(entry) && should_stay(state, self.distribution(entry).len()) {
                self.set_single(state, state);
            }
        }
    }

    /// Where a state's image is a state with an image of its own, gives all states on that path the last image.
    #[inline]
    pub fn compress_path(&mut self, mut state: StateId) {
        let mut last = self.entries[state];
        while is_single(last) && !self.stays(StateId(last)) {
            last = self.entries[last as usize];
        }
        while self.entries[state] != last {
            let next = StateId(self.entries[state]);
            self.entries[state] = last;
            state = next;
        }
    }

    /// Compresses the path from the target of each branch.
    #[inline]
    pub fn compress_paths_from(&mut self, branches: &[Branch]) {
        for branch in branches {
            self.compress_path(branch.target);
        }
    }

    pub fn compress_all_paths(&mut self) {
        for state in StateId::below(self.state_count()) {
            self.compress_path(state);
        }
    }

    /// Sets `image` to the image of a distribution.
    #[inline]
    pub fn apply(&self, distribution: &[Branch], image: &mut Vec<Branch>, numbers: &mut Numbers) {
        image.clear();
        for branch in distribution {
            let entry = self.entries[branch.target];
            if is_single(entry) {
                image.push(Branch { target: StateId(entry), weight: branch.weight });
            } else {
                image.extend(scale(self.distribution(entry), branch.weight, numbers));
            }
        }
        merge_branches(image, numbers);
    }
}

/// The branches, with each weight multiplied by `factor`.
#[inline]
pub fn scale(branches: &[Branch], factor: Num, numbers: &mut Numbers) -> impl Iterator<Item = Branch> {
    branches.iter().map(move |branch| Branch { target: branch.target, weight: numbers.mul(factor, branch.weight) })
}

/// The paper's rescaling: takes the self-loop out of a silent step of `source`, which can be repeated until it leaves.
/// A certain self-loop becomes empty.
#[inline]
pub fn rescale(step: &mut Vec<Branch>, source: StateId, numbers: &mut Numbers) {
    let Some(position) = step.iter().position(|branch| branch.target == source) else { return };
    let self_loop = step.remove(position);
    let leaving = numbers.sub(Num::ONE, self_loop.weight);
    for branch in step {
        branch.weight = numbers.div(branch.weight, leaving);
    }
}
