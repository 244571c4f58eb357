//! Turns a model into a probabilistic automaton whose actions carry all that the observer sees.
//!
//! The open view is the paper's mapping of a Markov automaton to a probabilistic automaton, with its χ actions.
//! In the closed view labels and rewards become actions too; `docs/theory.md` says why that keeps the properties.

use indexmap::IndexSet;
use jani_reduce_model::{
    ActionId, Branch, Expr, Graph, Label, Model, ModelType, Num, Numbers, RATE, Rational, Reward, SILENT, StateId,
    merge_branches,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Plan;
use super::colours::colour_states;
use super::marker::{Colour, Earnings, Legend, Marker, NOTHING};
use super::pairs::PairMap;
use crate::engine::{System, Weights};
use crate::{Equivalence, View};

/// The model's states keep their numbers. The helper states follow, each with one transition.
pub struct Encoded {
    pub system: System,
    pub legend: Legend,
    /// The colour of each state of the model, and of each root.
    pub colours: Vec<Colour>,
    pub root_colours: Vec<Colour>,
    /// The action that marks silent end components, where they matter.
    pub diverge: Option<ActionId>,
}

/// A whole number above every exit rate.
fn uniform_rate(model: &Model, numbers: &mut Numbers) -> Num {
    let rates: FxHashSet<Num> = model.graph.states().map(|state| model.exit_rate(state, numbers)).collect();
    let greatest = rates.into_iter().map(|rate| &numbers[rate]).max().unwrap_or(&Rational::ZERO);
    numbers.intern(&greatest.floor() + &Rational::ONE)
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

struct Encoder<'a> {
    model: &'a Model,
    plan: &'a Plan,
    strong: bool,
    weights: Weights,
    /// Whether each state shows its labels, in place of crossing states. A partner can tell when they change.
    shows: bool,
    numbers: Numbers,
    legend: Legend,
    colours: Vec<Colour>,
    graph: Graph,
    /// The action and the target of each helper state.
    helpers: Vec<(ActionId, StateId)>,
    crossings: PairMap,
    payments: FxHashMap<(Earnings, StateId), StateId>,
    row: Vec<Branch>,
    values: Vec<Num>,
    /// The last visible marker with its action, and the last earnings. The next are mostly the same.
    recent: (Marker, ActionId),
    recent_earnings: Earnings,
}

pub fn encode(model: &Model, plan: &Plan) -> Encoded {
    encode_with(model, plan, Weights::Probabilities)
}

/// The same, except that a CTMC keeps its rates where it would be uniformised. Only lumping can follow, which is all
/// that it needs.
pub fn encode_to_reduce(model: &Model, plan: &Plan) -> Encoded {
    let is_uniformised = plan.view == View::Closed && plan.equivalence != Equivalence::Strong;
    encode_with(
        model,
        plan,
        if model.kind == ModelType::Ctmc && is_uniformised { Weights::Rates } else { Weights::Probabilities },
    )
}

fn encode_with(model: &Model, plan: &Plan, weights: Weights) -> Encoded {
    let (mut numbers, (colours, palette)) = (model.numbers.clone(), colour_states(model, plan.apart));
    let shown = &model.labels[..plan.apart.unwrap_or(model.labels.len())];
    let blank = Model {
        actions: model.actions.clone(),
        labels: shown.iter().map(|label| Label::new(&label.name, [])).collect(),
        rewards: model.rewards.iter().map(|reward| Reward::named(&reward.name)).collect(),
        ..Model::empty(model.kind, numbers.clone())
    };
    let legend = Legend {
        blank,
        markers: IndexSet::from_iter([Marker::Silent]),
        earnings: IndexSet::from_iter([vec![Num::ZERO; model.rewards.len()]]),
        colours: palette,
        uniform: if model.kind.is_timed() && weights == Weights::Probabilities {
            uniform_rate(model, &mut numbers)
        } else {
            Num::ONE
        },
    };
    let (count, strong) = (model.graph.state_count(), plan.equivalence == Equivalence::Strong);
    let mut encoder = Encoder {
        model,
        plan,
        strong,
        weights,
        shows: plan.view == View::Open && plan.request.labels.iter().any(|label| label.1 != Expr::Deadlock),
        numbers,
        legend,
        colours,
        graph: Graph::default(),
        helpers: Vec::new(),
        crossings: PairMap::new(count),
        payments: FxHashMap::default(),
        row: Vec::new(),
        values: Vec::new(),
        recent: (Marker::Silent, SILENT),
        recent_earnings: NOTHING,
    };
    encoder.graph.reserve(
        count + count / 8,
        model.graph.choice_count() + count / 2,
        model.graph.branch_count() + count,
    );
    let is_decided =
        |colour| plan.request.stop.as_ref().is_some_and(|stop| stop.holds(|label| encoder.legend.holds(colour, label)));
    let decided: Vec<bool> = Colour::below(encoder.legend.colours.len()).map(is_decided).collect();
    for state in model.graph.states() {
        let decided = decided[encoder.colours[state]];
        match plan.view {
            View::Open => encoder.open_state(state),
            View::Closed if decided || model.graph.choices(state).is_empty() => encoder.absorbing_state(state, decided),
            View::Closed if model.rate_choice(state).is_some() && model.graph.choices(state).len() == 1 => {
                encoder.timed_state(state)
            }
            View::Closed => encoder.immediate_state(state),
        }
        encoder.graph.close_state();
    }
    let Encoder { mut graph, mut legend, colours, numbers, helpers, .. } = encoder;
    for (action, target) in helpers {
        graph.push_choice(action, [Branch::certain(target)]);
        graph.close_state();
    }
    // Where labels are seen, staying away from one for ever must be seen as well.
    let diverge = (plan.view == View::Closed || !model.labels.is_empty()).then(|| legend.action(Marker::Diverge));
    let roots = model.initial.iter().map(|&state| [Branch::certain(state)]).collect();
    let root_colours = model.initial.iter().map(|&state| colours[state]).collect();
    let mut system = System::new(graph, numbers, roots);
    system.weights = weights;
    Encoded { system, legend, colours, root_colours, diverge }
}

impl Encoder<'_> {
    fn push(&mut self, marker: Marker) {
        merge_branches(&mut self.row, &mut self.numbers);
        if marker != Marker::Silent && marker != self.recent.0 {
            self.recent = (marker, self.legend.action(marker));
        }
        let action = if marker == Marker::Silent { SILENT } else { self.recent.1 };
        self.graph.push_choice(action, self.row.drain(..));
    }

    fn push_loop(&mut self, state: StateId, marker: Marker) {
        self.row.push(Branch::certain(state));
        self.push(marker);
    }

    /// The node for `target`, seen from a state of this colour: a crossing state, if the labels change.
    #[inline]
    fn enter(&mut self, colour: Colour, target: StateId) -> StateId {
        let other = self.colours[target];
        if other == colour || self.shows {
            return target;
        }
        self.crossings.get_or_insert(colour, target, || {
            self.helpers.push((self.legend.action(Marker::Cross(colour, other)), target));
            StateId::at(self.colours.len() + self.helpers.len() - 1)
        })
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
        *self.payments.entry((paid, target)).or_insert_with(|| {
            self.helpers.push((self.legend.action(marker), target));
            StateId::at(self.colours.len() + self.helpers.len() - 1)
        })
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
        if self.weights == Weights::Rates {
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
