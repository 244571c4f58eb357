//! Turns a component into a probabilistic automaton whose actions carry all that its partners or the observer can tell.
//!
//! The alphabet is that of whole models. But there are no crossing states, since a joint step changes all its colours at
//! once. Each state shows its colour by a self-loop, and a step that may change it is not silent.

use indexmap::IndexSet;
use jani_reduce_model::{ActionId, Branch, Graph, Num, Numbers, RATE, SILENT, StateId, merge_branches};
use rustc_hash::FxBuildHasher;

use super::component::{Component, PaidBranch};
use super::semantics::{Semantics, Timing};
use crate::engine::Relation;
use crate::view::{Alphabet, Colour, Earnings, Marker, NOTHING, Uniformisation, total_weight};

/// The colour of the states that show none. That saves a self-loop in each state of a component that is not observed.
pub const UNSHOWN_COLOUR: Colour = Colour(0);

/// The component's states keep their numbers. The payment states follow, each with one transition.
pub struct EncodedComponent {
    pub graph: Graph,
    pub numbers: Numbers,
    /// Its earnings extend those of the component.
    pub alphabet: Alphabet,
    pub uniformisation: Uniformisation,
    /// The action that marks silent end components.
    pub diverge: ActionId,
}

struct Encoder<'a> {
    component: &'a Component,
    semantics: &'a Semantics,
    uniformisation: Uniformisation,
    /// Whether a state can vanish into a draw.
    draws_can_move: bool,
    numbers: Numbers,
    alphabet: Alphabet,
    /// By port: the action of its steps that keep the colour and earn nothing, once there is one. Nearly all steps do.
    plain_port_actions: Vec<Option<ActionId>>,
    graph: Graph,
    /// What each payment state earns, and its target.
    payments: IndexSet<(Earnings, StateId), FxBuildHasher>,
    /// The branches of the transition in the making.
    row: Vec<Branch>,
}

/// `relation` is the one by which the automaton will be reduced.
pub fn encode(component: &Component, relation: Relation, semantics: &Semantics) -> EncodedComponent {
    let graph = &component.graph;
    let uniformisation = match semantics.timing.is_uniformised() {
        true => Uniformisation::of(graph, &semantics.numbers),
        false => Uniformisation::NONE,
    };
    let is_silent_draw = |choice| graph.action(choice) == SILENT && graph.branches(choice).len() > 1;
    let mut alphabet = Alphabet::new(component.earnings.clone());
    let diverge = alphabet.action(Marker::Diverge);
    let mut encoder = Encoder {
        component,
        semantics,
        uniformisation,
        draws_can_move: relation == Relation::Weak && (0..graph.choice_count()).any(is_silent_draw),
        numbers: semantics.numbers.clone(),
        alphabet,
        plain_port_actions: Vec::new(),
        graph: Graph::default(),
        payments: IndexSet::default(),
        row: Vec::new(),
    };
    for state in graph.states() {
        encoder.add_state(state);
    }
    encoder.add_payment_states();
    let Encoder { graph, numbers, alphabet, .. } = encoder;
    EncodedComponent { graph, numbers, alphabet, uniformisation, diverge }
}

impl Encoder<'_> {
    fn add_state(&mut self, state: StateId) {
        let component = self.component;
        let is_uniformised = self.semantics.timing.is_uniformised() && component.is_stable(state);
        let mut uniformised_choice = None;
        for choice in component.graph.choices(state) {
            let action = component.graph.action(choice);
            if action == RATE && is_uniformised {
                uniformised_choice = Some(choice);
            } else if action == RATE || self.semantics.has_timed_ports {
                self.add_race(state, choice);
            } else {
                self.add_immediate(state, choice);
            }
        }
        if is_uniformised {
            self.add_delay(state, uniformised_choice);
        }
        if component.colours[state] != UNSHOWN_COLOUR {
            self.push_loop(state, Marker::Show(component.colours[state]));
        }
        self.graph.close_state();
    }

    /// In the whole model, the action of a step tells the mean of what it earns, and in the open view whether it may change
    /// the labels. So the marker tells both here, lest steps that differ in them mimic their mixture.
    #[inline]
    fn add_immediate(&mut self, state: StateId, choice: usize) {
        let changes_colour = self.collect(state, choice, Num::ONE);
        let mean = self.mean_earnings(choice);
        let action = match (self.component.graph.action(choice), mean) {
            (SILENT, Some(step)) => self.alphabet.action(Marker::Gain { state: NOTHING, step }),
            (SILENT, None) if changes_colour => self.alphabet.action(Marker::Change),
            (SILENT, None) => SILENT,
            (port, None) if !changes_colour => self.plain_port_action(port),
            (port, mean) => self.alphabet.action(Marker::Port { port, changes_colour, mean }),
        };
        self.push_action(action);
    }

    /// Adds a choice whose weights are rates, with their sum in its marker.
    fn add_race(&mut self, state: StateId, choice: usize) {
        let graph = &self.component.graph;
        let rate = total_weight(graph.branches(choice), &mut self.numbers);
        self.collect(state, choice, rate);
        let marker = match graph.action(choice) {
            RATE => Marker::chi(rate),
            port => Marker::TimedPort { port, rate },
        };
        self.push(marker);
    }

    /// Adds the tick of a stable state, which has its rates in `choice` if it has any.
    fn add_delay(&mut self, state: StateId, choice: Option<usize>) {
        let Some(choice) = choice else {
            let may_be_seen_as_deadlock = self.semantics.timing == Timing::UniformisedWithDeadlocks;
            self.push_loop(state, if may_be_seen_as_deadlock { Marker::chi(Num::ZERO) } else { Marker::PLAIN_DELAY });
            return;
        };
        let exit_rate = total_weight(self.component.graph.branches(choice), &mut self.numbers);
        self.collect(state, choice, self.uniformisation.rate);
        self.row.push(self.uniformisation.self_loop(state, exit_rate, &mut self.numbers));
        self.push(Marker::PLAIN_DELAY);
    }

    fn add_payment_states(&mut self) {
        for (paid, target) in std::mem::take(&mut self.payments) {
            self.row.push(Branch::certain(target));
            self.push(Marker::Pay(paid));
            self.graph.close_state();
        }
    }

    /// Collects a choice's branches with their weights divided. Returns whether one of them changes the colour.
    #[inline]
    fn collect(&mut self, state: StateId, choice: usize, divisor: Num) -> bool {
        let component = self.component;
        let mut any_changes_colour = false;
        for PaidBranch { mut target, paid, weight } in component.branches(choice) {
            let changes_colour = component.colours[target] != component.colours[state];
            any_changes_colour |= changes_colour;
            // The observer can tell a draw before a change of labels from one after it. A payment state, if only one
            // that pays nothing, keeps the target's draw behind the change.
            let must_hold_back_draw = self.draws_can_move && changes_colour && !component.is_stable(target);
            if paid != NOTHING || must_hold_back_draw {
                let (position, _) = self.payments.insert_full((paid, target));
                target = StateId::at(component.state_count() + position);
            }
            self.row.push(Branch { target, weight: self.numbers.div(weight, divisor) });
        }
        any_changes_colour
    }

    /// `None` if no branch of the choice earns anything.
    #[inline]
    fn mean_earnings(&mut self, choice: usize) -> Option<Earnings> {
        let component = self.component;
        if component.paid.is_empty() || component.branches(choice).all(|branch| branch.paid == NOTHING) {
            return None;
        }
        let rewards = 0..self.semantics.reward_count;
        let means: Vec<Num> = rewards.map(|reward| component.mean_reward(choice, reward, &mut self.numbers)).collect();
        Some(self.alphabet.earnings.intern(&means))
    }

    #[inline]
    fn plain_port_action(&mut self, port: ActionId) -> ActionId {
        if self.plain_port_actions.len() <= port.index() {
            self.plain_port_actions.resize(port.index() + 1, None);
        }
        let marker = Marker::Port { port, changes_colour: false, mean: None };
        *self.plain_port_actions[port].get_or_insert_with(|| self.alphabet.action(marker))
    }

    fn push_loop(&mut self, state: StateId, marker: Marker) {
        self.row.push(Branch::certain(state));
        self.push(marker);
    }

    #[inline]
    fn push(&mut self, marker: Marker) {
        let action = self.alphabet.action(marker);
        self.push_action(action);
    }

    /// Makes a transition of the collected branches.
    #[inline]
    fn push_action(&mut self, action: ActionId) {
        merge_branches(&mut self.row, &mut self.numbers);
        self.graph.push_choice(action, self.row.drain(..));
    }
}
