//! An explicit automaton that stands for some parts of a network.

use std::ops::Range;

use jani_reduce_explore::{ExploredPart, Residual};
use jani_reduce_model::limits::graph_bytes;
use jani_reduce_model::{ActionId, Branch, Graph, Num, Numbers, RATE, SILENT, StateId};
use rustc_hash::FxHashSet;

use super::semantics::Semantics;
use crate::view::{Colour, Earnings, EarningsTable, NOTHING};

/// A branch with what it earns.
#[derive(Clone, Copy)]
pub struct PaidBranch {
    pub target: StateId,
    pub paid: Earnings,
    pub weight: Num,
}

impl PaidBranch {
    /// A branch of weight 1 that earns nothing.
    #[inline]
    pub fn certain(target: StateId) -> Self {
        Self { target, paid: NOTHING, weight: Num::ONE }
    }

    /// Whether the branch stays in this state and earns nothing.
    #[inline]
    pub fn is_free_loop(self, state: StateId) -> bool {
        self.target == state && self.paid == NOTHING
    }

    /// The branch without what it earns.
    #[inline]
    pub fn unpaid(self) -> Branch {
        Branch { target: self.target, weight: self.weight }
    }
}

/// A state's choices ascend by action: silent ones, then those of each port, then the rates.
#[derive(Clone)]
pub struct Component {
    pub graph: Graph,
    pub initial: Vec<StateId>,
    /// By state.
    pub colours: Vec<Colour>,
    /// By colour.
    pub residuals: Vec<Residual>,
    /// By branch. Those past the end earn nothing.
    pub paid: Vec<Earnings>,
    pub earnings: EarningsTable,
}

pub fn is_port(action: ActionId) -> bool {
    action != SILENT && action != RATE
}

impl Component {
    /// A component with no state yet.
    pub fn new(residuals: Vec<Residual>, earnings: EarningsTable) -> Self {
        Self {
            graph: Graph::default(),
            initial: Vec::new(),
            colours: Vec::new(),
            residuals,
            paid: Vec::new(),
            earnings,
        }
    }

    /// A component with the same tables, and no state yet.
    pub fn without_states(&self) -> Self {
        Self::new(self.residuals.clone(), self.earnings.clone())
    }

    pub fn of_part(part: ExploredPart, semantics: &Semantics) -> Self {
        let ExploredPart { model, colours, residuals, .. } = part;
        let graph = &model.graph;
        let mut component = Self::new(residuals, EarningsTable::new(semantics.reward_count));
        component.initial.clone_from(&model.initial);
        component.colours = colours.into_iter().map(Colour).collect();

        let mut numbers = semantics.numbers.clone();
        let mut choices = Vec::new();
        let mut earned = Vec::new();
        let mut row = Vec::new();
        // The rates at one port race, and so make one choice.
        let race = |&a: &usize, &b: &usize| semantics.has_timed_ports && graph.action(a) == graph.action(b);
        for state in graph.states() {
            choices.clear();
            if !component.residual(state).is_final {
                choices.extend(graph.choices(state));
            }
            choices.sort_by_key(|&choice| graph.action(choice));
            for merged in choices.chunk_by(race) {
                for position in merged.iter().flat_map(|&choice| graph.branch_span(choice)) {
                    earned.clear();
                    earned.extend(model.rewards.iter().map(|reward| reward.of_branch(position)));
                    let Branch { target, weight } = graph.all_branches()[position];
                    row.push(PaidBranch { target, paid: component.earnings.intern(&earned), weight });
                }
                component.push_choice(graph.action(merged[0]), &mut row, &mut numbers);
            }
            component.graph.close_state();
        }
        component
    }

    pub fn state_count(&self) -> usize {
        self.graph.state_count()
    }

    /// States and branches together.
    pub fn size(&self) -> usize {
        self.graph.state_count() + self.graph.branch_count()
    }

    /// About the memory that it holds.
    pub fn bytes(&self) -> u64 {
        let graph = graph_bytes(self.graph.state_count(), self.graph.choice_count(), self.graph.branch_count());
        graph + (size_of_val(&self.colours[..]) + size_of_val(&self.paid[..]) + size_of_val(&self.residuals[..])) as u64
    }

    /// The work of one operation on each distinct long weight. Arithmetic is memoised, so repetitions cost nothing more.
    pub fn long_number_work(&self, numbers: &Numbers) -> usize {
        let weights = self.graph.all_branches().iter().map(|branch| branch.weight);
        let long: FxHashSet<Num> = weights.filter(|&weight| numbers[weight].cost() > 1).collect();
        long.into_iter().map(|weight| numbers[weight].cost() as usize).sum()
    }

    pub fn residual(&self, state: StateId) -> &Residual {
        &self.residuals[self.colours[state]]
    }

    #[inline]
    pub fn branches(&self, choice: usize) -> impl Iterator<Item = PaidBranch> + Clone {
        let branches = self.graph.branches(choice).iter().zip(self.graph.branch_span(choice));
        branches.map(move |(&Branch { target, weight }, position)| {
            let paid = self.paid.get(position).copied().unwrap_or(NOTHING);
            PaidBranch { target, paid, weight }
        })
    }

    /// The mean of what a choice earns of the reward at this position.
    pub fn mean_reward(&self, choice: usize, reward: usize, numbers: &mut Numbers) -> Num {
        numbers.mean(self.branches(choice).map(|branch| (branch.weight, self.earnings[branch.paid][reward])))
    }

    /// The choices of a state that have this action.
    #[inline]
    pub fn choices(&self, state: StateId, action: ActionId) -> Range<usize> {
        let all = self.graph.choices(state);
        let actions = &self.graph.actions()[all.clone()];
        let before = actions.partition_point(|&other| other < action);
        let count = actions[before..].iter().take_while(|&&other| other == action).count();
        let first = all.start + before;
        first..first + count
    }

    /// Whether the state has no silent choice, so that it does not itself keep time from passing.
    #[inline]
    pub fn is_stable(&self, state: StateId) -> bool {
        self.graph.transitions(state).next().is_none_or(|(action, _)| action != SILENT)
    }

    /// Makes a choice of the branches, if there are any, and takes them out of `row`.
    #[inline]
    pub fn push_choice(&mut self, action: ActionId, row: &mut Vec<PaidBranch>, numbers: &mut Numbers) {
        if row.is_empty() {
            return;
        }
        if row.len() > 1 {
            merge_alike(row, numbers);
        }
        for (position, branch) in (self.graph.branch_count()..).zip(row.iter()) {
            if branch.paid != NOTHING {
                self.paid.resize(position, NOTHING);
                self.paid.push(branch.paid);
            }
        }
        self.graph.push_choice(action, row.drain(..).map(PaidBranch::unpaid));
    }
}

/// Sorts the branches, and adds up those that have the same target and earn the same.
#[inline]
fn merge_alike(row: &mut Vec<PaidBranch>, numbers: &mut Numbers) {
    row.sort_by_key(|branch| (branch.target, branch.paid));
    row.dedup_by(|next, kept| {
        let is_alike = next.target == kept.target && next.paid == kept.paid;
        if is_alike {
            kept.weight = numbers.add(kept.weight, next.weight);
        }
        is_alike
    });
}
