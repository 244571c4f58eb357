//! States, their choices and the choices' branches, in flat arrays.

use std::ops::Range;

use crate::pipeline::{SLICE, in_slices};
use crate::{ActionId, Lists, Num, Numbers, StateId};

/// The action of a choice without a name.
pub const SILENT: ActionId = ActionId(0);
/// The action of a model's timed choice, whose weights are rates.
pub const RATE: ActionId = ActionId::NONE;

/// One outcome of a choice, with a positive probability or rate.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Branch {
    pub target: StateId,
    pub weight: Num,
}

impl Branch {
    pub fn certain(target: StateId) -> Self {
        Self { target, weight: Num::ONE }
    }
}

/// Sorts branches by target, and adds up those that share one.
#[inline]
pub fn merge_branches(branches: &mut Vec<Branch>, numbers: &mut Numbers) {
    if branches.is_sorted_by(|a, b| a.target < b.target) {
        return;
    }
    // The sort is stable so that the partial sums, and with them any count of work, are reproducible.
    branches.sort_by_key(|branch| branch.target);
    branches.dedup_by(|next, kept| {
        let same = next.target == kept.target;
        if same {
            kept.weight = numbers.add(kept.weight, next.weight);
        }
        same
    });
}

/// A transition structure. It is built state by state: push a state's choices, then close the state.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Graph {
    actions: Lists<ActionId>,
    branches: Lists<Branch>,
}

impl Graph {
    pub fn state_count(&self) -> usize {
        self.actions.len()
    }

    pub fn choice_count(&self) -> usize {
        self.branches.len()
    }

    pub fn branch_count(&self) -> usize {
        self.branches.items().len()
    }

    pub fn states(&self) -> impl DoubleEndedIterator<Item = StateId> + ExactSizeIterator + Clone + use<> {
        StateId::below(self.state_count())
    }

    #[inline]
    pub fn choices(&self, state: StateId) -> Range<usize> {
        self.actions.span(state.index()..state.index() + 1)
    }

    #[inline]
    pub fn action(&self, choice: usize) -> ActionId {
        self.actions.items()[choice]
    }

    /// The action of every choice.
    pub fn actions(&self) -> &[ActionId] {
        self.actions.items()
    }

    pub fn actions_mut(&mut self) -> &mut [ActionId] {
        self.actions.items_mut()
    }

    #[inline]
    pub fn branches(&self, choice: usize) -> &[Branch] {
        &self.branches[choice]
    }

    /// The positions of a choice's branches among [`Self::all_branches`].
    pub fn branch_span(&self, choice: usize) -> Range<usize> {
        self.branches.span(choice..choice + 1)
    }

    /// The first choice of each state, and the number of choices.
    pub fn choice_bounds(&self) -> &[u32] {
        self.actions.bounds()
    }

    /// The position of each choice's first branch, and the number of branches.
    pub fn branch_bounds(&self) -> &[u32] {
        self.branches.bounds()
    }

    pub fn all_branches(&self) -> &[Branch] {
        self.branches.items()
    }

    pub fn all_branches_mut(&mut self) -> &mut [Branch] {
        self.branches.items_mut()
    }

    /// The branches of all choices of a state.
    #[inline]
    pub fn successors(&self, state: StateId) -> &[Branch] {
        &self.branches.items()[self.branches.span(self.choices(state))]
    }

    #[inline]
    pub fn transitions(&self, state: StateId) -> impl ExactSizeIterator<Item = (ActionId, &[Branch])> + Clone {
        self.choices(state).map(|choice| (self.action(choice), self.branches(choice)))
    }

    #[inline]
    pub fn push_choice(&mut self, action: ActionId, branches: impl IntoIterator<Item = Branch>) {
        self.actions.push_item(action);
        self.branches.push(branches);
    }

    #[inline]
    pub fn close_state(&mut self) {
        self.actions.close();
    }

    /// Whether each state can be reached from these.
    pub fn reachable_from(&self, starts: &[StateId]) -> Vec<bool> {
        let (mut reached, mut pending) = (vec![false; self.state_count()], starts.to_vec());
        while let Some(state) = pending.pop() {
            if !std::mem::replace(&mut reached[state], true) {
                pending.extend(self.successors(state).iter().map(|branch| branch.target));
            }
        }
        reached
    }

    /// Adds the states that `fill` makes of each slice of a range, in order. Each thread has a `worker` of its own.
    pub fn extend_in_parallel<W: Send>(
        &mut self,
        count: usize,
        worker: impl Fn() -> W,
        fill: impl Fn(&mut W, Range<usize>, &mut Self) + Sync,
    ) {
        if count <= SLICE {
            return fill(&mut worker(), 0..count, self);
        }
        let join = |(_, part): &mut (W, Self)| {
            self.actions.append(&part.actions);
            self.branches.append(&part.branches);
            part.clear();
        };
        in_slices(count, || (worker(), Self::default()), |(worker, part), states| fill(worker, states, part), join);
    }

    pub fn clear(&mut self) {
        self.actions.clear();
        self.branches.clear();
    }

    pub fn shrink_to_fit(&mut self) {
        self.actions.shrink_to_fit();
        self.branches.shrink_to_fit();
    }

    pub fn reserve(&mut self, states: usize, choices: usize, branches: usize) {
        self.actions.reserve(states, choices);
        self.branches.reserve(choices, branches);
    }
}
