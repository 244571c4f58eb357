//! Turns a model into a probabilistic automaton whose actions carry all that the observer sees.
//!
//! The open view is the paper's mapping of a Markov automaton to a probabilistic automaton, with its χ actions.
//! In the closed view labels and rewards become actions too; `docs/theory.md` says why that keeps the properties.

use indexmap::IndexSet;
use jani_reduce_model::{
    ActionId, Branch, Graph, Label, Lists, Model, ModelType, Num, Numbers, RATE, Rational, Reward, SILENT, StateId,
    merge_branches,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Plan;
use super::marker::{Colour, Earnings, Legend, Marker, NOTHING};
use super::pairs::PairMap;
use crate::engine::System;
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

/// Numbers the combinations of labels. The label at `apart` is not one of them: each of its states gets its own colour.
fn colour_states(model: &Model, apart: Option<usize>) -> (Vec<Colour>, Lists<bool>) {
    let mut colours = vec![0; model.graph.state_count()];
    let mut examples: Vec<usize> = vec![0];
    for (index, label) in model.labels.iter().enumerate() {
        let alone = Some(index) == apart && label.holds.iter().filter(|&&holds| holds).count() > 1;
        if Some(index) == apart && !alone {
            continue;
        }
        let mut ids = vec![[None; 2]; std::mem::take(&mut examples).len()];
        for (state, (colour, &holds)) in colours.iter_mut().zip(&label.holds).enumerate() {
            let id = &mut ids[*colour as usize][usize::from(holds)];
            if id.is_none() || alone && holds {
                *id = Some(examples.len() as Colour);
                examples.push(state);
            }
            *colour = id.unwrap_or_default();
        }
    }
    let shown = &model.labels[..apart.unwrap_or(model.labels.len())];
    (colours, examples.into_iter().map(|state| shown.iter().map(move |label| label.holds[state])).collect())
}

/// A whole number above every exit rate.
fn uniform_rate(model: &Model, numbers: &mut Numbers) -> Num {
    let rates: FxHashSet<Num> = model.graph.states().map(|state| model.exit_rate(state, numbers)).collect();
    let greatest = rates.into_iter().map(|rate| &numbers[rate]).max().unwrap_or(&Rational::ZERO);
    numbers.intern(&greatest.floor() + &Rational::ONE)
}

struct Encoder<'a> {
    model: &'a Model,
    plan: &'a Plan,
    strong: bool,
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
}

pub fn encode(model: &Model, plan: &Plan) -> Encoded {
    let (mut numbers, (colours, palette)) = (model.numbers.clone(), colour_states(model, plan.apart));
    let shown = &model.labels[..plan.apart.unwrap_or(model.labels.len())];
    let blank = Model {
        actions: model.actions.clone(),
        labels: shown.iter().map(|label| Label { name: label.name.clone(), holds: Vec::new() }).collect(),
        rewards: model.rewards.iter().map(|reward| Reward::named(&reward.name)).collect(),
        ..Model::empty(model.kind, numbers.clone())
    };
    let legend = Legend {
        blank,
        markers: IndexSet::from_iter([Marker::Silent]),
        earnings: IndexSet::from_iter([vec![Num::ZERO; model.rewards.len()]]),
        colours: palette,
        uniform: if model.kind.is_timed() { uniform_rate(model, &mut numbers) } else { Num::ONE },
    };
    let (count, strong) = (model.graph.state_count(), plan.equivalence == Equivalence::Strong);
    let mut encoder = Encoder {
        model,
        plan,
        strong,
        numbers,
        legend,
        colours,
        graph: Graph::default(),
        helpers: Vec::new(),
        crossings: PairMap::new(count),
        payments: FxHashMap::default(),
        row: Vec::new(),
        values: Vec::new(),
    };
    encoder.graph.reserve(
        count + count / 8,
        model.graph.choice_count() + count / 2,
        model.graph.branch_count() + count,
    );
    let is_decided = |labels: &[bool]| plan.request.stop.as_ref().is_some_and(|stop| stop.holds(|label| labels[label]));
    let decided: Vec<bool> = encoder.legend.colours.iter().map(is_decided).collect();
    for state in model.graph.states() {
        match plan.view {
            View::Open => encoder.open_state(state),
            View::Closed => encoder.closed_state(state, decided[encoder.colours[state as usize] as usize]),
        }
        encoder.graph.close_state();
    }
    let Encoder { mut graph, mut legend, colours, numbers, helpers, .. } = encoder;
    for (action, target) in helpers {
        graph.push_choice(action, [Branch::certain(target)]);
        graph.close_state();
    }
    // Where labels tell states apart, staying away from one for ever must be seen as well.
    let diverge = (plan.view == View::Closed || legend.colours.len() > 1).then(|| legend.action(Marker::Diverge));
    let roots = model.initial.iter().map(|&state| [Branch::certain(state)]).collect();
    let root_colours = model.initial.iter().map(|&state| colours[state as usize]).collect();
    Encoded { system: System::new(graph, numbers, roots), legend, colours, root_colours, diverge }
}

impl Encoder<'_> {
    fn push(&mut self, marker: Marker) {
        merge_branches(&mut self.row, &mut self.numbers);
        let action = if marker == Marker::Silent { SILENT } else { self.legend.action(marker) };
        self.graph.push_choice(action, self.row.drain(..));
    }

    fn push_loop(&mut self, state: StateId, marker: Marker) {
        self.row.push(Branch::certain(state));
        self.push(marker);
    }

    /// The node for `target`, seen from a state of this colour: a crossing state, if the labels change.
    #[inline]
    fn enter(&mut self, colour: Colour, target: StateId) -> StateId {
        let other = self.colours[target as usize];
        if other == colour {
            return target;
        }
        self.crossings.get_or_insert(colour, target, || {
            self.helpers.push((self.legend.action(Marker::Cross(colour, other)), target));
            (self.colours.len() + self.helpers.len() - 1) as StateId
        })
    }

    /// Collects a choice's branches with their weights divided. With `paying`, each earns its bounded rewards itself.
    fn collect(&mut self, state: StateId, choice: usize, divisor: Num, paying: bool) {
        let (model, colour) = (self.model, self.colours[state as usize]);
        for (branch, position) in model.graph.branches(choice).iter().zip(model.graph.branch_span(choice)) {
            let mut target = self.enter(colour, branch.target);
            if paying {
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
            (self.colours.len() + self.helpers.len() - 1) as StateId
        })
    }

    /// Interns a value for each reward. `value` is told whether a property bounds the reward.
    #[inline]
    fn earnings(&mut self, value: impl Fn(&Reward, bool, &mut Numbers) -> Num) -> Earnings {
        self.values.clear();
        for (reward, wanted) in self.model.rewards.iter().zip(&self.plan.request.rewards) {
            self.values.push(value(reward, wanted.per_branch, &mut self.numbers));
        }
        self.legend.intern(&self.values)
    }

    fn open_state(&mut self, state: StateId) {
        let graph = &self.model.graph;
        for choice in graph.choices(state).filter(|&choice| graph.action(choice) != RATE) {
            self.collect(state, choice, Num::ONE, false);
            self.push(if graph.action(choice) == SILENT {
                Marker::Silent
            } else {
                Marker::Visible(graph.action(choice))
            });
        }
        if self.model.kind.is_timed() && graph.transitions(state).all(|(action, _)| action != SILENT) {
            let exit_rate = self.model.exit_rate(state, &mut self.numbers);
            match self.model.rate_choice(state) {
                Some(choice) => self.collect(state, choice, exit_rate, false),
                None => self.row.push(Branch::certain(state)),
            }
            self.push(Marker::Chi { exit_rate, state: NOTHING, step: NOTHING });
        }
    }

    fn closed_state(&mut self, state: StateId, decided: bool) {
        let (model, timed) = (self.model, self.model.kind.is_timed());
        let mut choices = model.graph.choices(state);
        // Maximal progress: every immediate choice is urgent.
        if model.rate_choice(state).is_some() && choices.len() > 1 {
            choices.next();
        }
        let in_state = if decided { NOTHING } else { self.earnings(|reward, _, _| reward.of_state(state)) };
        if decided || choices.is_empty() {
            return match (timed, self.strong) {
                (true, true) => {
                    self.push_loop(state, Marker::Chi { exit_rate: Num::ONE, state: in_state, step: NOTHING })
                }
                (true, false) => self.push_loop(state, Marker::Delay { state: NOTHING, steps: NOTHING }),
                (false, _) => self.push_loop(state, gain(in_state, NOTHING)),
            };
        }
        for choice in choices {
            let is_rate = model.graph.action(choice) == RATE;
            let paying = self.pays_per_outcome(choice, is_rate && !self.strong);
            let mean = |reward: &Reward, bounded: bool, numbers: &mut Numbers| match paying && bounded {
                true => Num::ZERO,
                false => reward.expected(&model.graph, choice, numbers),
            };
            let exit_rate = if is_rate { model.exit_rate(state, &mut self.numbers) } else { Num::ONE };
            self.collect(state, choice, if is_rate && !self.strong { self.legend.uniform } else { exit_rate }, paying);
            let marker = match (is_rate, self.strong) {
                (true, true) => Marker::Chi { exit_rate, state: in_state, step: self.earnings(mean) },
                (true, false) => {
                    let idle = self.numbers.sub(self.legend.uniform, exit_rate);
                    self.row.push(Branch { target: state, weight: self.numbers.div(idle, self.legend.uniform) });
                    let steps = self.earnings(|reward, bounded, numbers| {
                        let per_step = mean(reward, bounded, numbers);
                        numbers.mul(per_step, exit_rate)
                    });
                    Marker::Delay { state: in_state, steps }
                }
                (false, true) => gain(in_state, self.earnings(mean)),
                // No time passes in an immediate state. In discrete time, its reward comes with each step.
                (false, false) => gain(
                    NOTHING,
                    self.earnings(|reward, bounded, numbers| {
                        let per_step = mean(reward, bounded, numbers);
                        numbers.add(per_step, if timed { Num::ZERO } else { reward.of_state(state) })
                    }),
                ),
            };
            self.push(marker);
        }
    }

    /// Whether a bounded reward would be distorted: by averaging over outcomes, or by being spread over time.
    fn pays_per_outcome(&self, choice: usize, uniformised: bool) -> bool {
        let mut bounded = self.model.rewards.iter().zip(&self.plan.request.rewards).filter(|it| it.1.per_branch);
        bounded.any(|(reward, _)| {
            let mut span = self.model.graph.branch_span(choice);
            let first = reward.of_branch(span.start);
            span.any(|at| reward.of_branch(at) != first)
                || uniformised && [first, reward.of_choice(choice)] != [Num::ZERO; 2]
        })
    }
}

fn gain(state: Earnings, step: Earnings) -> Marker {
    if (state, step) == (NOTHING, NOTHING) { Marker::Silent } else { Marker::Gain { state, step } }
}
