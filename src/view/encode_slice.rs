//! Rewrites the choices of a slice of states as transitions with markers. Slices know nothing of each other.

use std::ops::Range;

use jani_reduce_model::{
    ActionId, Branch, Expr, Graph, Model, ModelType, Num, Numbers, RATE, Reward, SILENT, StateId, merge_branches,
};

use super::Plan;
use super::alphabet::{Alphabet, Colour, Earnings, EarningsTable, Marker, NOTHING};
use super::uniformisation::Uniformisation;
use crate::engine::WeightKind;
use crate::{Equivalence, View};

/// A state that the encoding puts on a branch. Its one transition leads to the given state.
#[derive(Clone, Copy)]
pub enum Auxiliary {
    /// The labels change from this colour.
    Crossing(Colour, StateId),
    /// This action shows what the branch earns.
    Payment(ActionId, StateId),
}

/// How a choice earns the rewards that a property bounds.
#[derive(Clone, Copy, PartialEq)]
enum Payment {
    Mean,
    PerBranch,
}

impl Payment {
    /// What the choice itself earns of a reward.
    #[inline]
    fn of_choice(self, reward: &Reward, is_bounded: bool, graph: &Graph, choice: usize, numbers: &mut Numbers) -> Num {
        if self == Self::PerBranch && is_bounded { Num::ZERO } else { reward.expected(graph, choice, numbers) }
    }
}

/// Its actions are those of its own alphabet. A target past the model's states is a position in its own auxiliaries.
pub struct SliceEncoder<'a> {
    model: &'a Model,
    plan: &'a Plan,
    is_strong: bool,
    weight_kind: WeightKind,
    uniformisation: Uniformisation,
    /// Whether each state shows its labels, in place of crossing states. A partner can tell when they change.
    shows_colours: bool,
    numbers: Numbers,
    colours: &'a [Colour],
    pub alphabet: Alphabet,
    pub graph: Graph,
    pub auxiliaries: Vec<Auxiliary>,
    /// The branches of the transition in the making.
    row: Vec<Branch>,
    /// The earnings in the making.
    values: Vec<Num>,
    /// The last visible marker, with its action. The next one is mostly the same, which saves looking it up.
    recent_marker: Marker,
    recent_action: ActionId,
    /// The last earnings, for the same reason.
    recent_earnings: Earnings,
}

impl<'a> SliceEncoder<'a> {
    pub fn new(
        model: &'a Model,
        plan: &'a Plan,
        weight_kind: WeightKind,
        colours: &'a [Colour],
        uniformisation: Uniformisation,
    ) -> Self {
        let keeps_labels = plan.request.labels.iter().any(|(_, condition)| *condition != Expr::Deadlock);
        Self {
            model,
            plan,
            is_strong: plan.equivalence == Equivalence::Strong,
            weight_kind,
            uniformisation,
            shows_colours: plan.view == View::Open && keeps_labels,
            numbers: model.numbers.clone(),
            colours,
            alphabet: Alphabet::new(EarningsTable::new(model.rewards.len())),
            graph: Graph::default(),
            auxiliaries: Vec::new(),
            row: Vec::new(),
            values: Vec::new(),
            recent_marker: Marker::Silent,
            recent_action: SILENT,
            recent_earnings: NOTHING,
        }
    }

    /// Replaces the graph and the auxiliaries by those of these states. `decided` says by colour whether all properties are.
    pub fn encode(&mut self, states: Range<usize>, decided: &[bool]) {
        let model = self.model;
        self.graph.clear();
        self.auxiliaries.clear();
        for state in states.map(StateId::at) {
            let is_decided = decided[self.colours[state]];
            let choice_count = model.graph.choices(state).len();
            match self.plan.view {
                View::Open => self.encode_open_state(state),
                View::Closed if is_decided || choice_count == 0 => self.encode_absorbing_state(state, is_decided),
                View::Closed if choice_count == 1 && model.rate_choice(state).is_some() => {
                    self.encode_timed_state(state)
                }
                View::Closed => self.encode_immediate_state(state),
            }
            self.graph.close_state();
        }
    }

    #[inline]
    fn add_auxiliary(&mut self, auxiliary: Auxiliary) -> StateId {
        self.auxiliaries.push(auxiliary);
        StateId::at(self.colours.len() + self.auxiliaries.len() - 1)
    }

    #[inline]
    fn action(&mut self, marker: Marker) -> ActionId {
        if marker == Marker::Silent {
            return SILENT;
        }
        if marker != self.recent_marker {
            self.recent_marker = marker;
            self.recent_action = self.alphabet.action(marker);
        }
        self.recent_action
    }

    /// Makes a transition of the collected branches.
    fn push_transition(&mut self, marker: Marker) {
        merge_branches(&mut self.row, &mut self.numbers);
        let action = self.action(marker);
        self.graph.push_choice(action, self.row.iter().copied());
        self.row.clear();
    }

    fn push_loop(&mut self, state: StateId, marker: Marker) {
        self.row.push(Branch::certain(state));
        self.push_transition(marker);
    }

    /// Collects a choice's branches with their weights divided. Each passes its payment, and then its change of labels.
    fn collect_branches(&mut self, state: StateId, choice: usize, divisor: Num, payment: Payment) {
        let graph = &self.model.graph;
        let colour = self.colours[state];
        for (branch, position) in graph.branches(choice).iter().zip(graph.branch_span(choice)) {
            let mut target = branch.target;
            if self.colours[target] != colour && !self.shows_colours {
                target = self.add_auxiliary(Auxiliary::Crossing(colour, target));
            }
            if payment == Payment::PerBranch {
                target = self.pay_before(target, choice, position);
            }
            self.row.push(Branch { target, weight: self.numbers.div(branch.weight, divisor) });
        }
    }

    /// A state that shows the bounded rewards of the branch at `position` and goes on to `target`; or `target`, if the
    /// branch earns none.
    fn pay_before(&mut self, target: StateId, choice: usize, position: usize) -> StateId {
        let paid = self.earnings(
            |reward, is_bounded, numbers| {
                if is_bounded { reward.of_step(choice, position, numbers) } else { Num::ZERO }
            },
        );
        if paid == NOTHING {
            return target;
        }
        // Storm wants one reward per choice. So where extra immediate states do no harm, the payment becomes one.
        let stays_a_state = !self.is_strong && self.model.kind != ModelType::Ctmc;
        let marker = if stays_a_state { Marker::Gain { state: NOTHING, step: paid } } else { Marker::Pay(paid) };
        let action = self.alphabet.action(marker);
        self.add_auxiliary(Auxiliary::Payment(action, target))
    }

    /// Interns a value for each reward. `value` is told whether a property bounds the reward.
    #[inline]
    fn earnings(&mut self, value: impl Fn(&Reward, bool, &mut Numbers) -> Num) -> Earnings {
        self.values.clear();
        for (reward, wanted) in self.model.rewards.iter().zip(&self.plan.request.rewards) {
            self.values.push(value(reward, wanted.per_branch, &mut self.numbers));
        }
        if self.values.iter().all(|&value| value == Num::ZERO) {
            return NOTHING;
        }
        if !self.values.iter().eq(&self.alphabet.earnings[self.recent_earnings]) {
            self.recent_earnings = self.alphabet.earnings.intern(&self.values);
        }
        self.recent_earnings
    }

    fn state_earnings(&mut self, state: StateId) -> Earnings {
        self.earnings(|reward, _, _| reward.of_state(state))
    }

    /// What the timed steps of a state earn per unit of time.
    #[inline]
    fn step_earnings_per_time(&mut self, state: StateId, choice: usize, payment: Payment) -> Earnings {
        let model = self.model;
        self.earnings(|reward, is_bounded, numbers| {
            let per_step = payment.of_choice(reward, is_bounded, &model.graph, choice, numbers);
            if per_step == Num::ZERO {
                return Num::ZERO;
            }
            let exit_rate = model.exit_rate(state, numbers);
            numbers.mul(per_step, exit_rate)
        })
    }

    /// Any state, in the open view.
    fn encode_open_state(&mut self, state: StateId) {
        let graph = &self.model.graph;
        let colour = self.colours[state];
        for choice in graph.choices(state).filter(|&choice| graph.action(choice) != RATE) {
            self.collect_branches(state, choice, Num::ONE, Payment::Mean);
            let changes_colour = self.shows_colours && self.row.iter().any(|it| self.colours[it.target] != colour);
            let marker = match graph.action(choice) {
                SILENT if changes_colour => Marker::Change,
                SILENT => Marker::Silent,
                action => Marker::Visible(action),
            };
            self.push_transition(marker);
        }
        if self.shows_colours {
            self.push_loop(state, Marker::Show(colour));
        }
        let lets_time_pass = self.model.kind.is_timed() && graph.transitions(state).all(|(action, _)| action != SILENT);
        if lets_time_pass {
            let exit_rate = self.model.exit_rate(state, &mut self.numbers);
            match self.model.rate_choice(state) {
                Some(choice) => self.collect_branches(state, choice, exit_rate, Payment::Mean),
                None => self.row.push(Branch::certain(state)),
            }
            self.push_transition(Marker::chi(exit_rate));
        }
    }

    /// A deadlock, or a state at which all properties are decided.
    fn encode_absorbing_state(&mut self, state: StateId, is_decided: bool) {
        let in_state = if is_decided { NOTHING } else { self.state_earnings(state) };
        let marker = match (self.model.kind.is_timed(), self.is_strong) {
            (true, true) => Marker::Chi { exit_rate: Num::ONE, state: in_state, step: NOTHING },
            (true, false) => Marker::Delay { state: in_state, steps: NOTHING },
            (false, true) => gain(in_state, NOTHING),
            // As for any other step, a state's reward comes with the step unless every step is kept.
            (false, false) => gain(NOTHING, in_state),
        };
        self.push_loop(state, marker);
    }

    /// A state with rates and no immediate choice.
    fn encode_timed_state(&mut self, state: StateId) {
        let graph = &self.model.graph;
        let choice = graph.choices(state).start;
        let in_state = self.state_earnings(state);
        let payment = self.payment_for(choice);
        if self.weight_kind == WeightKind::Rates {
            self.collect_branches(state, choice, Num::ONE, payment);
            let steps = self.step_earnings_per_time(state, choice, payment);
            self.push_transition(Marker::Delay { state: in_state, steps });
            return;
        }
        let exit_rate = self.model.exit_rate(state, &mut self.numbers);
        if self.is_strong {
            self.collect_branches(state, choice, exit_rate, payment);
            let step = self
                .earnings(|reward, is_bounded, numbers| payment.of_choice(reward, is_bounded, graph, choice, numbers));
            self.push_transition(Marker::Chi { exit_rate, state: in_state, step });
        } else {
            self.collect_branches(state, choice, self.uniformisation.rate, payment);
            self.row.push(self.uniformisation.self_loop(state, exit_rate, &mut self.numbers));
            let steps = self.step_earnings_per_time(state, choice, payment);
            self.push_transition(Marker::Delay { state: in_state, steps });
        }
    }

    /// A state with immediate choices. By maximal progress it loses its rates.
    fn encode_immediate_state(&mut self, state: StateId) {
        let graph = &self.model.graph;
        let in_state = if self.is_strong { self.state_earnings(state) } else { NOTHING };
        // No time passes here. In discrete time, the state's reward comes with each step.
        let state_pays_with_step = !self.is_strong && !self.model.kind.is_timed();
        for choice in graph.choices(state).filter(|&choice| graph.action(choice) != RATE) {
            let payment = self.payment_for(choice);
            self.collect_branches(state, choice, Num::ONE, payment);
            let step = self.earnings(|reward, is_bounded, numbers| {
                let per_step = payment.of_choice(reward, is_bounded, graph, choice, numbers);
                if state_pays_with_step { numbers.add(per_step, reward.of_state(state)) } else { per_step }
            });
            let action = graph.action(choice);
            let is_named = action != SILENT && self.plan.request.kept_actions.is_some();
            self.push_transition(if is_named {
                Marker::Named { action, state: in_state, step }
            } else {
                gain(in_state, step)
            });
        }
    }

    /// Branches pay for themselves where a bounded reward would be distorted: by averaging, or by being spread over time.
    fn payment_for(&self, choice: usize) -> Payment {
        let graph = &self.model.graph;
        let is_spread_over_time = !self.is_strong && graph.action(choice) == RATE;
        for (reward, wanted) in self.model.rewards.iter().zip(&self.plan.request.rewards) {
            if !wanted.per_branch {
                continue;
            }
            let mut positions = graph.branch_span(choice);
            let first = reward.of_branch(positions.start);
            let branches_differ = positions.any(|position| reward.of_branch(position) != first);
            let earns = first != Num::ZERO || reward.of_choice(choice) != Num::ZERO;
            if branches_differ || is_spread_over_time && earns {
                return Payment::PerBranch;
            }
        }
        Payment::Mean
    }
}

fn gain(state: Earnings, step: Earnings) -> Marker {
    if state == NOTHING && step == NOTHING { Marker::Silent } else { Marker::Gain { state, step } }
}
