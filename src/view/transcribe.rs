//! Rewrites the choices of a slice of states as transitions with markers. Slices know nothing of each other.

use std::ops::Range;

use jani_reduce_model::{
    ActionId, Branch, Expr, Graph, Model, ModelType, Num, Numbers, RATE, Reward, SILENT, StateId, merge_branches,
};

use super::Plan;
use super::marker::{Colour, Earnings, Legend, Marker, NOTHING};
use crate::engine::WeightKind;
use crate::{Equivalence, View};

/// A state with one transition, which leads to the given one.
#[derive(Clone, Copy)]
pub enum Helper {
    /// The labels change from this colour.
    Crossing(Colour, StateId),
    Payment(ActionId, StateId),
}

/// How a choice earns the rewards that a property bounds.
#[derive(Clone, Copy, PartialEq)]
enum Payment {
    Mean,
    PerOutcome,
}

impl Payment {
    /// What the choice itself earns of a reward.
    #[inline]
    fn mean(self, reward: &Reward, bounded: bool, graph: &Graph, choice: usize, numbers: &mut Numbers) -> Num {
        if self == Self::PerOutcome && bounded { Num::ZERO } else { reward.expected(graph, choice, numbers) }
    }
}

/// Its actions are those of its own legend. A target past the model's states is a position in its own helpers.
pub struct Transcriber<'a> {
    model: &'a Model,
    plan: &'a Plan,
    strong: bool,
    weights: WeightKind,
    /// Whether each state shows its labels, in place of crossing states. A partner can tell when they change.
    shows: bool,
    numbers: Numbers,
    colours: &'a [Colour],
    pub legend: Legend,
    pub graph: Graph,
    pub helpers: Vec<Helper>,
    row: Vec<Branch>,
    values: Vec<Num>,
    /// The last visible marker with its action, and the last earnings. The next are mostly the same.
    recent: (Marker, ActionId),
    recent_earnings: Earnings,
}

impl<'a> Transcriber<'a> {
    pub fn new(model: &'a Model, plan: &'a Plan, weights: WeightKind, colours: &'a [Colour], legend: Legend) -> Self {
        Self {
            model,
            plan,
            strong: plan.equivalence == Equivalence::Strong,
            weights,
            shows: plan.view == View::Open && plan.request.labels.iter().any(|label| label.1 != Expr::Deadlock),
            numbers: model.numbers.clone(),
            colours,
            legend,
            graph: Graph::default(),
            helpers: Vec::new(),
            row: Vec::new(),
            values: Vec::new(),
            recent: (Marker::Silent, SILENT),
            recent_earnings: NOTHING,
        }
    }

    /// Replaces the graph and the helpers by those of these states. `decided` says by colour whether all properties are.
    pub fn transcribe(&mut self, states: Range<usize>, decided: &[bool]) {
        let model = self.model;
        self.graph.clear();
        self.helpers.clear();
        for state in states.map(StateId::at) {
            let (decided, choices) = (decided[self.colours[state]], model.graph.choices(state).len());
            match self.plan.view {
                View::Open => self.open_state(state),
                View::Closed if decided || choices == 0 => self.absorbing_state(state, decided),
                View::Closed if choices == 1 && model.rate_choice(state).is_some() => self.timed_state(state),
                View::Closed => self.immediate_state(state),
            }
            self.graph.close_state();
        }
    }

    #[inline]
    fn helper(&mut self, helper: Helper) -> StateId {
        self.helpers.push(helper);
        StateId::at(self.colours.len() + self.helpers.len() - 1)
    }
    fn push(&mut self, marker: Marker) {
        merge_branches(&mut self.row, &mut self.numbers);
        if marker != Marker::Silent && marker != self.recent.0 {
            self.recent = (marker, self.legend.action(marker));
        }
        let action = if marker == Marker::Silent { SILENT } else { self.recent.1 };
        self.graph.push_choice(action, self.row.iter().copied());
        self.row.clear();
    }

    fn push_loop(&mut self, state: StateId, marker: Marker) {
        self.row.push(Branch::certain(state));
        self.push(marker);
    }

    /// The node for `target`, seen from a state of this colour: a crossing state, if the labels change.
    #[inline]
    fn enter(&mut self, colour: Colour, target: StateId) -> StateId {
        if self.colours[target] == colour || self.shows {
            target
        } else {
            self.helper(Helper::Crossing(colour, target))
        }
    }

    /// Collects a choice's branches with their weights divided.
    fn collect(&mut self, state: StateId, choice: usize, divisor: Num, payment: Payment) {
        let (model, colour) = (self.model, self.colours[state]);
        for (branch, position) in model.graph.branches(choice).iter().zip(model.graph.branch_span(choice)) {
            let mut target = self.enter(colour, branch.target);
            if payment == Payment::PerOutcome {
                let paid = self.earnings(
                    |reward, bounded, numbers| {
                        if bounded { reward.of_step(choice, position, numbers) } else { Num::ZERO }
                    },
                );
                target = if paid == NOTHING { target } else { self.payment(paid, target) };
            }
            self.row.push(Branch { target, weight: self.numbers.div(branch.weight, divisor) });
        }
    }

    fn payment(&mut self, paid: Earnings, target: StateId) -> StateId {
        // Storm wants one reward per choice. So where extra immediate states do no harm, the payment becomes one.
        let stays = !self.strong && self.model.kind != ModelType::Ctmc;
        let marker = if stays { Marker::Gain { state: NOTHING, step: paid } } else { Marker::Pay(paid) };
        let action = self.legend.action(marker);
        self.helper(Helper::Payment(action, target))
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
        if !self.values.iter().eq(&self.legend.earnings[self.recent_earnings.index()]) {
            self.recent_earnings = self.legend.intern(&self.values);
        }
        self.recent_earnings
    }

    fn open_state(&mut self, state: StateId) {
        let graph = &self.model.graph;
        for choice in graph.choices(state).filter(|&choice| graph.action(choice) != RATE) {
            self.collect(state, choice, Num::ONE, Payment::Mean);
            let changes =
                self.shows && self.row.iter().any(|branch| self.colours[branch.target] != self.colours[state]);
            self.push(match graph.action(choice) {
                SILENT if changes => Marker::Change,
                SILENT => Marker::Silent,
                action => Marker::Visible(action),
            });
        }
        if self.shows {
            self.push_loop(state, Marker::Show(self.colours[state]));
        }
        if self.model.kind.is_timed() && graph.transitions(state).all(|(action, _)| action != SILENT) {
            let exit_rate = self.model.exit_rate(state, &mut self.numbers);
            match self.model.rate_choice(state) {
                Some(choice) => self.collect(state, choice, exit_rate, Payment::Mean),
                None => self.row.push(Branch::certain(state)),
            }
            self.push(Marker::Chi { exit_rate, state: NOTHING, step: NOTHING });
        }
    }

    fn state_earnings(&mut self, state: StateId) -> Earnings {
        self.earnings(|reward, _, _| reward.of_state(state))
    }

    /// A deadlock, or a state at which all properties are decided.
    fn absorbing_state(&mut self, state: StateId, decided: bool) {
        let in_state = if decided { NOTHING } else { self.state_earnings(state) };
        let marker = if !self.model.kind.is_timed() {
            // As for any other step, a state's reward comes with the step unless every step is kept.
            if self.strong { gain(in_state, NOTHING) } else { gain(NOTHING, in_state) }
        } else if self.strong {
            Marker::Chi { exit_rate: Num::ONE, state: in_state, step: NOTHING }
        } else {
            Marker::Delay { state: in_state, steps: NOTHING }
        };
        self.push_loop(state, marker);
    }

    /// A state with rates and no immediate choice.
    fn timed_state(&mut self, state: StateId) {
        let (graph, uniform) = (&self.model.graph, self.legend.uniform);
        let (choice, in_state) = (graph.choices(state).start, self.state_earnings(state));
        let payment = self.payment_for(choice);
        if self.weights == WeightKind::Rates {
            self.collect(state, choice, Num::ONE, payment);
            let model = self.model;
            let steps =
                self.earnings(|reward, bounded, numbers| match payment.mean(reward, bounded, graph, choice, numbers) {
                    Num::ZERO => Num::ZERO,
                    per_step => {
                        let exit_rate = model.exit_rate(state, numbers);
                        numbers.mul(per_step, exit_rate)
                    }
                });
            return self.push(Marker::Delay { state: in_state, steps });
        }
        let exit_rate = self.model.exit_rate(state, &mut self.numbers);
        if self.strong {
            self.collect(state, choice, exit_rate, payment);
            let step = self.earnings(|reward, bounded, numbers| payment.mean(reward, bounded, graph, choice, numbers));
            return self.push(Marker::Chi { exit_rate, state: in_state, step });
        }
        self.collect(state, choice, uniform, payment);
        let idle = self.numbers.sub(uniform, exit_rate);
        self.row.push(Branch { target: state, weight: self.numbers.div(idle, uniform) });
        let steps = self.earnings(|reward, bounded, numbers| {
            let per_step = payment.mean(reward, bounded, graph, choice, numbers);
            numbers.mul(per_step, exit_rate)
        });
        self.push(Marker::Delay { state: in_state, steps });
    }

    /// A state with immediate choices. By maximal progress it loses its rates.
    fn immediate_state(&mut self, state: StateId) {
        let graph = &self.model.graph;
        let in_state = if self.strong { self.state_earnings(state) } else { NOTHING };
        // No time passes here. In discrete time, the state's reward comes with each step.
        let with_step = !self.strong && !self.model.kind.is_timed();
        for choice in graph.choices(state).filter(|&choice| graph.action(choice) != RATE) {
            let payment = self.payment_for(choice);
            self.collect(state, choice, Num::ONE, payment);
            let step = self.earnings(|reward, bounded, numbers| {
                let per_step = payment.mean(reward, bounded, graph, choice, numbers);
                numbers.add(per_step, if with_step { reward.of_state(state) } else { Num::ZERO })
            });
            self.push(gain(in_state, step));
        }
    }

    /// Outcomes pay for themselves where a bounded reward would be distorted: by averaging, or by being spread over time.
    fn payment_for(&self, choice: usize) -> Payment {
        let uniformised = !self.strong && self.model.graph.action(choice) == RATE;
        let mut bounded = self.model.rewards.iter().zip(&self.plan.request.rewards).filter(|it| it.1.per_branch);
        let distorted = bounded.any(|(reward, _)| {
            let mut span = self.model.graph.branch_span(choice);
            let first = reward.of_branch(span.start);
            span.any(|at| reward.of_branch(at) != first)
                || uniformised && [first, reward.of_choice(choice)] != [Num::ZERO; 2]
        });
        if distorted { Payment::PerOutcome } else { Payment::Mean }
    }
}

fn gain(state: Earnings, step: Earnings) -> Marker {
    if (state, step) == (NOTHING, NOTHING) { Marker::Silent } else { Marker::Gain { state, step } }
}
