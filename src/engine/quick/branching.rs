//! The branching rule: a silent step is inert if its targets, as they stand, can mimic all other transitions of its state.

use jani_reduce_model::{ActionId, Branch, Graph, Lists, Numbers, SILENT, StateId, merge_branches};

use crate::engine::common::moves::Moves;
use crate::engine::common::substitution::Substitution;

/// The rule is tried only among this many transitions, and in this many combinations.
const MAX_TRANSITIONS: usize = 64;
const MAX_COMBINATIONS: usize = 32;

#[derive(Default)]
pub struct BranchingRule {
    /// The transitions of each target of the silent step.
    offers: Vec<Moves>,
    /// For each target, the outcomes by which it could take part in mimicking one transition.
    options: Lists<Branch>,
    counts: Vec<usize>,
    wanted: Vec<Branch>,
    row: Vec<Branch>,
}

/// Appends `row`, with the state of `hypothesis` replaced by its distribution.
fn assume(row: &[Branch], (state, image): (StateId, &[Branch]), out: &mut Vec<Branch>, numbers: &mut Numbers) {
    out.clear();
    for branch in row {
        match branch.target == state {
            true => out.extend(image.iter().map(|it| Branch { weight: numbers.mul(branch.weight, it.weight), ..*it })),
            false => out.push(*branch),
        }
    }
    merge_branches(out, numbers);
}

impl BranchingRule {
    /// Whether the targets of `step` can mimic all `moves`, on the hypothesis that `state` is equivalent to `step`.
    pub fn holds(
        &mut self,
        graph: &Graph,
        state: StateId,
        moves: &Moves,
        step: &[Branch],
        images: &mut Substitution,
        numbers: &mut Numbers,
    ) -> bool {
        let offers = |target, action| graph.transitions(target).any(|transition| transition.0 == action);
        let plausible = |target| {
            graph.successors(target).len() <= 4 * MAX_TRANSITIONS
                && moves.iter().all(|(action, _)| action == SILENT || offers(target, action))
        };
        if moves.iter().len().max(step.len()) > MAX_TRANSITIONS || !step.iter().all(|branch| plausible(branch.target)) {
            return false;
        }
        // Most steps fail because some target of another move is not even one step away from theirs.
        let others = moves.iter().filter(|&own| own != (SILENT, step));
        let mut is_near = |wanted: StateId| {
            let mut next = step.iter().flat_map(|branch| graph.successors(branch.target)).map(|it| it.target);
            wanted == state
                || step.iter().any(|it| it.target == wanted)
                || next.any(|next| {
                    images.shorten(next);
                    images.of(next).any(|it| it.target == wanted)
                })
        };
        if !others.map(|(_, row)| row[row.len() - 1].target).all(&mut is_near) {
            return false;
        }
        self.offers.resize_with(self.offers.len().max(step.len()), Moves::default);
        for (offered, branch) in self.offers.iter_mut().zip(step) {
            graph.successors(branch.target).iter().for_each(|next| images.shorten(next.target));
            offered.load(graph, branch.target, images, Some(branch.target), numbers);
        }
        moves
            .iter()
            .all(|(action, row)| (action, row) == (SILENT, step) || self.mimics(action, row, (state, step), numbers))
    }

    fn mimics(
        &mut self,
        action: ActionId,
        row: &[Branch],
        hypothesis: (StateId, &[Branch]),
        numbers: &mut Numbers,
    ) -> bool {
        assume(row, hypothesis, &mut self.wanted, numbers);
        self.options.clear();
        self.counts.clear();
        for (offered, branch) in self.offers.iter().zip(hypothesis.1) {
            let (before, staying) = (self.options.len(), [Branch::certain(branch.target)]);
            for (_, outcome) in offered.iter().chain([(SILENT, &staying[..])]).filter(|offer| offer.0 == action) {
                assume(outcome, hypothesis, &mut self.row, numbers);
                if self
                    .row
                    .iter()
                    .all(|it| self.wanted.binary_search_by_key(&it.target, |wanted| wanted.target).is_ok())
                {
                    self.options.push(
                        self.row.iter().map(|it| Branch { weight: numbers.mul(branch.weight, it.weight), ..*it }),
                    );
                }
            }
            if self.options.len() == before {
                return false;
            }
            self.counts.push(self.options.len() - before);
        }
        let combinations = self.counts.iter().fold(1usize, |product, &count| product.saturating_mul(count));
        (0..combinations.min(MAX_COMBINATIONS)).any(|mut combination| {
            self.row.clear();
            let mut first = 0;
            for &count in &self.counts {
                self.row.extend(&self.options[first + combination % count]);
                (first, combination) = (first + count, combination / count);
            }
            merge_branches(&mut self.row, numbers);
            self.row == self.wanted
        })
    }
}
