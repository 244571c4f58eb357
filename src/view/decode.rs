//! Turns a reduced automaton into a model again.
//!
//! A state of the model is a state of the automaton together with the colour under which it is reached. Crossing states
//! are inlined. Where a colour holds only for an instant between two crossings, an immediate *interim* state has it.

use indexmap::IndexMap;
use jani_reduce_model::{
    ActionId, Branch, Model, ModelType, Num, Numbers, RATE, Reward, SILENT, StateId, merge_branches,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Plan;
use super::alphabet::{Colour, Earnings, Marker, NOTHING};
use super::encoding::Encoding;
use super::pairs::PairMap;
use crate::View;
use crate::engine::TransitionSystem;

/// A draw after a crossing is copied into each branch that leads there, which saves a state. The copies may always have
/// this many branches together.
const FREE_COPIED_BRANCHES: usize = 256;

/// Past `FREE_COPIED_BRANCHES`, the copies may have this many times the branches that a shared draw would need.
const MAX_COPY_GROWTH: usize = 2;

/// What a state of the model stands for.
#[derive(Clone, Copy)]
enum Origin {
    /// A state of the automaton.
    State(StateId),
    /// The interim state at this position.
    Interim(usize),
}

/// The model, and where its states came from.
pub struct Decoded<'a> {
    pub model: Model,
    /// The state for each root of the automaton.
    pub roots: Vec<StateId>,
    pub system: &'a TransitionSystem,
    pub encoding: &'a Encoding,
    numbers: Numbers,
    /// By state of the model.
    origins: Vec<(Colour, Origin)>,
    /// Whether states show their labels by a self-loop.
    shows_colours: bool,
    /// By state of the automaton: whether it is a crossing or a payment.
    is_auxiliary: Vec<bool>,
    /// The state of the model for each colour and state of the automaton.
    states: PairMap,
    /// The state of the model that has a colour for an instant, and then goes on to a distribution.
    interim_states: IndexMap<(Colour, Vec<Branch>), StateId>,
    /// The crossing states whose draw is not copied.
    shared_draws: FxHashSet<StateId>,
    /// The branches of the current choice that earn nothing of their own.
    row: Vec<Branch>,
    /// The other branches of the current choice, with what they earn.
    paid: Vec<(Branch, Earnings)>,
}

/// By state: whether it is a crossing or a payment.
fn auxiliary_states(system: &TransitionSystem, encoding: &Encoding) -> Vec<bool> {
    let graph = &system.graph;
    let markers = encoding.alphabet.markers();
    let by_action: Vec<bool> = markers.map(|marker| matches!(marker, Marker::Cross(..) | Marker::Pay(_))).collect();
    let is_auxiliary = |state| graph.choices(state).next().is_some_and(|choice| by_action[graph.action(choice)]);
    graph.states().map(is_auxiliary).collect()
}

/// The crossing states whose draw is too costly to copy.
fn shared_draws(system: &TransitionSystem, encoding: &Encoding) -> FxHashSet<StateId> {
    let graph = &system.graph;
    let is_wide_crossing = |(action, row): (ActionId, &[Branch])| {
        row.len() > MAX_COPY_GROWTH && matches!(encoding.marker(action), Marker::Cross(..))
    };
    let candidates = graph.states().filter(|&state| graph.transitions(state).any(is_wide_crossing));
    let mut fan_ins: FxHashMap<StateId, usize> = candidates.map(|state| (state, 0)).collect();
    if fan_ins.is_empty() {
        return FxHashSet::default();
    }
    for branch in graph.all_branches() {
        if let Some(fan_in) = fan_ins.get_mut(&branch.target) {
            *fan_in += 1;
        }
    }
    fan_ins.retain(|&state, &mut fan_in| {
        let length = graph.successors(state).len();
        fan_in * length > FREE_COPIED_BRANCHES + MAX_COPY_GROWTH * (fan_in + length)
    });
    fan_ins.into_keys().collect()
}

/// The type of a chain, if the model has no choice left; or else its own.
fn simplest_type(model: &Model) -> ModelType {
    let graph = &model.graph;
    match model.kind {
        ModelType::Ma if graph.actions().iter().all(|&action| action == RATE) => ModelType::Ctmc,
        ModelType::Mdp if graph.states().all(|state| graph.choices(state).len() <= 1) => ModelType::Dtmc,
        kind => kind,
    }
}

pub fn decode<'a>(
    system: &'a TransitionSystem,
    encoding: &'a Encoding,
    root_colours: &[Colour],
    plan: &Plan,
    keep_type: bool,
) -> Decoded<'a> {
    let kind = encoding.empty_model.kind;
    let mut decoded = Decoded::new(system, encoding);
    // Storm's time-bounded analysis of a Markov automaton fails unless it meets an immediate state.
    let needs_immediate_start =
        plan.bounds_time && kind == ModelType::Ma && (keep_type || decoded.has_immediate_states());
    decoded.add_roots(root_colours, needs_immediate_start);
    decoded.add_reachable_states(kind.is_timed() && plan.view == View::Open);
    if !keep_type {
        decoded.model.kind = simplest_type(&decoded.model);
    }
    decoded
}

impl<'a> Decoded<'a> {
    fn new(system: &'a TransitionSystem, encoding: &'a Encoding) -> Self {
        let graph = &system.graph;
        let (is_auxiliary, shared_draws) =
            rayon::join(|| auxiliary_states(system, encoding), || shared_draws(system, encoding));
        let mut model = encoding.empty_model.clone();
        model.graph.reserve(graph.state_count(), graph.choice_count(), graph.branch_count());
        Self {
            model,
            roots: Vec::new(),
            system,
            encoding,
            numbers: system.numbers.clone(),
            origins: Vec::new(),
            shows_colours: encoding.alphabet.markers().any(|marker| matches!(marker, Marker::Show(_))),
            is_auxiliary,
            states: PairMap::new(graph.state_count()),
            interim_states: IndexMap::new(),
            shared_draws,
            row: Vec::new(),
            paid: Vec::new(),
        }
    }

    fn add_roots(&mut self, colours: &[Colour], needs_immediate_start: bool) {
        for (root, &colour) in self.system.roots.iter().zip(colours) {
            let can_start =
                |state| self.crossing(state).is_none() && !(needs_immediate_start && self.only_waits(state));
            let state = match *root {
                [only] if can_start(only.target) => self.state(colour, only.target),
                _ => self.interim_state(colour, root),
            };
            self.roots.push(state);
        }
        self.model.initial.clone_from(&self.roots);
        self.model.initial.sort_unstable();
        self.model.initial.dedup();
    }

    /// With `stability_is_seen`, a state in which time can pass is not equivalent to one in which it cannot.
    fn add_reachable_states(&mut self, stability_is_seen: bool) {
        while let Some(&(colour, origin)) = self.origins.get(self.model.graph.state_count()) {
            match origin {
                Origin::State(state) => self.add_choices(colour, state, stability_is_seen),
                Origin::Interim(position) => {
                    let ((_, row), _) =
                        self.interim_states.get_index(position).expect("no interim state is ever removed");
                    self.inline(colour, &row.clone(), Num::ONE);
                    self.push_choice(SILENT, NOTHING, Num::ONE);
                }
            }
            let state = self.current_state();
            for &label in &self.encoding.labels_by_colour[colour] {
                self.model.labels[label as usize].states.push(state);
            }
            self.model.graph.close_state();
        }
    }

    /// The state of the model whose choices are being added.
    fn current_state(&self) -> StateId {
        StateId::at(self.model.graph.state_count())
    }

    fn only_waits(&self, state: StateId) -> bool {
        let mut transitions = self.system.graph.transitions(state);
        transitions.all(|(action, _)| matches!(self.encoding.marker(action), Marker::Delay { .. }))
    }

    /// For an auxiliary state: the marker and the branches of its only transition.
    #[inline]
    fn auxiliary(&self, state: StateId) -> Option<(Marker, &'a [Branch])> {
        if !self.is_auxiliary[state] {
            return None;
        }
        let graph = &self.system.graph;
        let choice = graph.choices(state).start;
        Some((self.encoding.marker(graph.action(choice)), graph.branches(choice)))
    }

    /// For a crossing state: the new colour, and where it leads.
    pub fn crossing(&self, state: StateId) -> Option<(Colour, &'a [Branch])> {
        match self.auxiliary(state)? {
            (Marker::Cross(_, to), row) => Some((to, row)),
            _ => None,
        }
    }

    /// Whether some branch leads to a crossing state.
    pub fn crosses(&self, row: &[Branch]) -> bool {
        row.iter().any(|branch| self.crossing(branch.target).is_some())
    }

    /// The colour of a state that is reached under this one: the same, unless the state shows its own.
    #[inline]
    fn colour_of(&self, colour: Colour, state: StateId) -> Colour {
        if !self.shows_colours {
            return colour;
        }
        let actions = self.system.graph.transitions(state).map(|(action, _)| action);
        self.encoding.alphabet.shown_colour(actions).unwrap_or(colour)
    }

    pub fn find_state(&self, colour: Colour, state: StateId) -> Option<StateId> {
        self.states.get(self.colour_of(colour, state), state)
    }

    pub fn find_interim_state(&self, colour: Colour, row: &[Branch]) -> Option<StateId> {
        self.interim_states.get(&(colour, row.to_vec())).copied()
    }

    /// Whether the model will have a state with an immediate choice.
    fn has_immediate_states(&self) -> bool {
        let graph = &self.system.graph;
        let makes_immediate_state = |(action, row): (ActionId, &[Branch])| match self.encoding.marker(action) {
            Marker::Delay { .. } | Marker::Pay(_) => false,
            Marker::Cross(..) => self.crosses(row),
            _ => true,
        };
        !self.shared_draws.is_empty()
            || self.system.roots.iter().any(|root| root.len() > 1 || self.crosses(root))
            || graph.states().any(|state| graph.transitions(state).any(makes_immediate_state))
    }

    /// The state of the model for a state of the automaton that is reached under this colour. It exists from now on.
    #[inline]
    fn state(&mut self, colour: Colour, state: StateId) -> StateId {
        let colour = self.colour_of(colour, state);
        self.states.get_or_insert(colour, state, || {
            self.origins.push((colour, Origin::State(state)));
            StateId::at(self.origins.len() - 1)
        })
    }

    /// The state of the model that has this colour for an instant, and goes on to `row`. It exists from now on.
    fn interim_state(&mut self, colour: Colour, row: &[Branch]) -> StateId {
        let entry = self.interim_states.entry((colour, row.to_vec()));
        let position = entry.index();
        *entry.or_insert_with(|| {
            self.origins.push((colour, Origin::Interim(position)));
            StateId::at(self.origins.len() - 1)
        })
    }

    /// Collects the branches that a distribution stands for, with their weights multiplied. It recurs at most twice.
    fn inline(&mut self, colour: Colour, row: &[Branch], factor: Num) {
        for branch in row {
            let weight = self.numbers.mul(branch.weight, factor);
            match self.auxiliary(branch.target) {
                Some((Marker::Cross(_, to), next)) => {
                    let needs_interim_state = self.crosses(next) || self.shared_draws.contains(&branch.target);
                    if needs_interim_state {
                        let target = self.interim_state(to, next);
                        self.row.push(Branch { target, weight });
                    } else {
                        self.inline(to, next, weight);
                    }
                }
                Some((Marker::Pay(earnings), next)) => {
                    let first_paid = self.row.len();
                    self.inline(colour, next, weight);
                    self.paid.extend(self.row.drain(first_paid..).map(|branch| (branch, earnings)));
                }
                _ => {
                    let target = self.state(colour, branch.target);
                    self.row.push(Branch { target, weight });
                }
            }
        }
    }

    /// Makes a choice of the collected branches. It earns `step` divided by `divisor`.
    fn push_choice(&mut self, action: ActionId, step: Earnings, divisor: Num) {
        merge_branches(&mut self.row, &mut self.numbers);
        if step != NOTHING || !self.paid.is_empty() {
            self.earn_on_choice(step, divisor);
        }
        self.row.extend(self.paid.iter().map(|&(branch, _)| branch));
        self.model.graph.push_choice(action, self.row.iter().copied());
        self.row.clear();
        self.paid.clear();
    }

    /// Sets the rewards of the next choice, and of its paid branches, which come after the others.
    fn earn_on_choice(&mut self, step: Earnings, divisor: Num) {
        let table = &self.encoding.alphabet.earnings;
        let choice = self.model.graph.choice_count();
        let first_paid = self.model.graph.branch_count() + self.row.len();
        for (index, reward) in self.model.rewards.iter_mut().enumerate() {
            Reward::set(&mut reward.choices, choice, self.numbers.div(table[step][index], divisor));
            for (position, &(_, earnings)) in (first_paid..).zip(&self.paid) {
                Reward::set(&mut reward.branches, position, table[earnings][index]);
            }
        }
    }

    fn earn_in_state(&mut self, earnings: Earnings) {
        let state = self.current_state();
        for (reward, &value) in self.model.rewards.iter_mut().zip(&self.encoding.alphabet.earnings[earnings]) {
            Reward::set(&mut reward.states, state.index(), value);
        }
    }

    fn add_choices(&mut self, colour: Colour, state: StateId, stability_is_seen: bool) {
        let encoding = self.encoding;
        let transitions = self.system.graph.transitions(state).map(|(action, row)| (encoding.marker(action), row));
        // A model has a state's timed choice first.
        let must_reorder = encoding.empty_model.kind.is_timed() && transitions.len() > 1;
        if must_reorder {
            for (marker, row) in transitions.clone().filter(|(marker, _)| marker.is_timed()) {
                self.add_choice(colour, marker, row);
            }
        }
        for (marker, row) in transitions.clone() {
            if !(must_reorder && marker.is_timed()) {
                self.add_choice(colour, marker, row);
            }
        }
        // Without a silent step the state would be stable, and gain a χ transition that it does not have.
        let settles_stability =
            |marker: Marker| marker.is_timed() || matches!(marker, Marker::Silent | Marker::Change | Marker::Diverge);
        if stability_is_seen && !transitions.clone().any(|(marker, _)| settles_stability(marker)) {
            self.row.push(Branch::certain(self.current_state()));
            self.push_choice(SILENT, NOTHING, Num::ONE);
        }
    }

    #[inline]
    fn add_choice(&mut self, colour: Colour, marker: Marker, row: &[Branch]) {
        let (action, factor, in_state, step) = match marker {
            Marker::Chi { exit_rate: Num::ZERO, .. } | Marker::Show(_) => return,
            Marker::Chi { exit_rate, state, step } => (RATE, exit_rate, state, step),
            Marker::Delay { state, steps } => (RATE, self.encoding.uniformisation.rate, state, steps),
            Marker::Gain { state, step } => (SILENT, Num::ONE, state, step),
            Marker::Named { action, state, step } => (action, Num::ONE, state, step),
            Marker::Visible(action) => (action, Num::ONE, NOTHING, NOTHING),
            Marker::Silent | Marker::Change | Marker::Diverge => (SILENT, Num::ONE, NOTHING, NOTHING),
            Marker::Cross(..) | Marker::Pay(_) => unreachable!("auxiliary states are inlined"),
            Marker::Port { .. } | Marker::TimedPort { .. } => unreachable!("only a component has ports"),
        };
        self.inline(colour, row, factor);
        let mut divisor = Num::ONE;
        if let Marker::Delay { .. } = marker {
            self.drop_self_loop();
            // The marker has what the steps earn per unit of time.
            if step != NOTHING {
                divisor = self.collected_weight();
            }
        }
        if in_state != NOTHING {
            self.earn_in_state(in_state);
        }
        self.push_choice(action, step, divisor);
    }

    /// Takes the self-loop of uniformisation out of the collected branches, unless nothing else is left.
    #[inline]
    fn drop_self_loop(&mut self) {
        let state = self.current_state();
        self.row.retain(|branch| branch.target != state);
        if self.row.is_empty() && self.paid.is_empty() {
            self.row.push(Branch::certain(state));
        }
    }

    fn collected_weight(&mut self) -> Num {
        let paid = self.paid.iter().map(|(branch, _)| branch);
        self.numbers.sum(self.row.iter().chain(paid).map(|branch| branch.weight))
    }
}
