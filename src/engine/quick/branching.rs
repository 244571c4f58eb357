//! The branching rule: a silent step is inert if its targets, as they stand, can mimic all other transitions of its state.
//!
//! The rule assumes that the state is equivalent to the step's distribution. To mimic a transition, each target
//! *answers* with one transition of its own with the same action, or for a silent one may stay. The answers, weighted by
//! the step, must add up to the transition. The assumed pair then extends the equivalence to a bisimulation.
//!
//! The limits bound the work per step. A step that the rule misses is left to the exact stage.

use jani_reduce_model::{ActionId, Branch, Graph, Lists, Numbers, SILENT, StateId, merge_branches};

use crate::engine::common::substitution::{Substitution, scale};
use crate::engine::common::transition_set::TransitionSet;

/// The most transitions of the state, and targets of the step. The work grows with their product.
const MAX_TRANSITIONS: usize = 64;
/// The most branches of a target, all of which are read for each of the state's transitions.
const MAX_TARGET_BRANCHES: usize = 256;
/// The most combinations of answers that are tried for one transition. There are exponentially many.
const MAX_COMBINATIONS: usize = 32;

/// The buffers for applying the rule.
#[derive(Default)]
pub struct BranchingRule {
    /// The transitions of each target of the silent step.
    target_transitions: Vec<TransitionSet>,
    /// The answers to one transition, target after target, each weighted by its target's probability.
    answers: Lists<Branch>,
    /// By target: how many answers it has.
    answer_counts: Vec<usize>,
    /// The distribution to be mimicked.
    wanted: Vec<Branch>,
    scratch: Vec<Branch>,
}

/// The assumption that `state` is equivalent to the distribution of its silent `step`.
#[derive(Clone, Copy)]
struct Hypothesis<'a> {
    state: StateId,
    step: &'a [Branch],
}

impl Hypothesis<'_> {
    /// Sets `result` to the distribution with the step in place of the state.
    fn apply(self, distribution: &[Branch], result: &mut Vec<Branch>, numbers: &mut Numbers) {
        result.clear();
        for branch in distribution {
            if branch.target == self.state {
                result.extend(scale(self.step, branch.weight, numbers));
            } else {
                result.push(*branch);
            }
        }
        merge_branches(result, numbers);
    }

    /// Whether `wanted` is the state, a target of the step, or in the image of a successor of such a target.
    fn is_near(self, wanted: StateId, graph: &Graph, images: &mut Substitution) -> bool {
        if wanted == self.state || self.step.iter().any(|branch| branch.target == wanted) {
            return true;
        }
        for branch in self.step {
            for successor in graph.successors(branch.target) {
                images.compress_path(successor.target);
                if images.image(successor.target).any(|part| part.target == wanted) {
                    return true;
                }
            }
        }
        false
    }
}

impl BranchingRule {
    /// Whether the targets of `step` can mimic all other `transitions` of `state`.
    pub fn holds(
        &mut self,
        graph: &Graph,
        state: StateId,
        transitions: &TransitionSet,
        step: &[Branch],
        images: &mut Substitution,
        numbers: &mut Numbers,
    ) -> bool {
        if transitions.len() > MAX_TRANSITIONS || step.len() > MAX_TRANSITIONS {
            return false;
        }
        if !step.iter().all(|branch| may_answer(graph, branch.target, transitions)) {
            return false;
        }
        let hypothesis = Hypothesis { state, step };
        let mut others = transitions.iter().filter(|&transition| transition != (SILENT, step));
        // Most steps fail because some target of another transition is not even one step away from theirs.
        for (_, branches) in others.clone() {
            let last_target = branches[branches.len() - 1].target;
            if !hypothesis.is_near(last_target, graph, images) {
                return false;
            }
        }
        if self.target_transitions.len() < step.len() {
            self.target_transitions.resize_with(step.len(), TransitionSet::default);
        }
        for (own_transitions, &Branch { target, .. }) in self.target_transitions.iter_mut().zip(step) {
            images.compress_paths_from(graph.successors(target));
            own_transitions.load(graph, target, images, Some(target), numbers);
        }
        others.all(|(action, branches)| self.can_mimic(action, branches, hypothesis, numbers))
    }

    fn can_mimic(
        &mut self,
        action: ActionId,
        branches: &[Branch],
        hypothesis: Hypothesis,
        numbers: &mut Numbers,
    ) -> bool {
        hypothesis.apply(branches, &mut self.wanted, numbers);
        self.collect_answers(action, hypothesis, numbers) && self.some_combination_is_wanted(numbers)
    }

    /// Lists the answers that stay within the support of `wanted`. Returns whether each target has one.
    fn collect_answers(&mut self, action: ActionId, hypothesis: Hypothesis, numbers: &mut Numbers) -> bool {
        let Self { target_transitions, answers, answer_counts, wanted, scratch } = self;
        let is_wanted = |part: &Branch| wanted.binary_search_by_key(&part.target, |branch| branch.target).is_ok();
        answers.clear();
        answer_counts.clear();
        for (own_transitions, branch) in target_transitions.iter().zip(hypothesis.step) {
            let staying = [Branch::certain(branch.target)];
            let mut count = 0;
            for (own_action, answer) in own_transitions.iter().chain([(SILENT, &staying[..])]) {
                if own_action != action {
                    continue;
                }
                hypothesis.apply(answer, scratch, numbers);
                if scratch.iter().all(is_wanted) {
                    answers.push(scale(scratch, branch.weight, numbers));
                    count += 1;
                }
            }
            if count == 0 {
                return false;
            }
            answer_counts.push(count);
        }
        true
    }

    /// Whether one answer of each target adds up to `wanted`.
    fn some_combination_is_wanted(&mut self, numbers: &mut Numbers) -> bool {
        let combinations = self.answer_counts.iter().copied().fold(1, usize::saturating_mul);
        for combination in 0..combinations.min(MAX_COMBINATIONS) {
            // A combination is a number in mixed radix, with one digit for each target.
            let mut digits = combination;
            let mut first_answer = 0;
            self.scratch.clear();
            for &count in &self.answer_counts {
                self.scratch.extend(&self.answers[first_answer + digits % count]);
                first_answer += count;
                digits /= count;
            }
            merge_branches(&mut self.scratch, numbers);
            if self.scratch == self.wanted {
                return true;
            }
        }
        false
    }
}

/// Whether `target` is small enough to look at, and has each visible action of the `transitions`.
fn may_answer(graph: &Graph, target: StateId, transitions: &TransitionSet) -> bool {
    if graph.successors(target).len() > MAX_TARGET_BRANCHES {
        return false;
    }
    let is_enabled = |action| graph.choices(target).any(|choice| graph.action(choice) == action);
    transitions.iter().all(|(action, _)| action == SILENT || is_enabled(action))
}
