//! Turns a reduced automaton into a model again.
//!
//! A state of the model is a state of the automaton together with the colour under which it is reached. Crossing states
//! are inlined. Where a colour holds only for an instant between two crossings, one immediate state *carries* it.

use jani_reduce_model::{
    ActionId, Branch, Model, ModelType, Num, Numbers, RATE, Reward, SILENT, StateId, merge_branches,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Plan;
use super::marker::{Colour, Earnings, Legend, Marker, NOTHING};
use super::pairs::PairMap;
use crate::View;
use crate::engine::TransitionSystem;

/// A draw after a crossing is copied into each step that leads there, unless that adds more transitions than this
/// many and this many times those involved.
const COPYING: (usize, usize) = (256, 2);

/// What a state of the model stands for.
#[derive(Clone, Copy)]
enum Origin {
    State(StateId),
    Carrier(usize),
}

/// The model, and where its states came from.
pub struct Decoded<'a> {
    pub model: Model,
    /// The state for each root of the automaton.
    pub roots: Vec<StateId>,
    pub system: &'a TransitionSystem,
    pub legend: &'a Legend,
    numbers: Numbers,
    /// By state of the model.
    origins: Vec<(Colour, Origin)>,
    /// Whether states show their labels.
    shows: bool,
    /// By state of the automaton: whether it is a crossing or a payment.
    is_helper: Vec<bool>,
    states: PairMap,
    carriers: indexmap::IndexSet<(Colour, Vec<Branch>)>,
    carrier_ids: FxHashMap<usize, StateId>,
    /// The crossing states whose draw is not copied.
    shared_draws: FxHashSet<StateId>,
    row: Vec<Branch>,
    /// The branches of the current choice that earn something of their own.
    paid: Vec<(Branch, Earnings)>,
}

fn shared_draws(system: &TransitionSystem, legend: &Legend) -> FxHashSet<StateId> {
    let graph = &system.graph;
    let draws = |&state: &StateId| {
        graph
            .transitions(state)
            .any(|(action, row)| row.len() > COPYING.1 && matches!(legend.marker(action), Marker::Cross(..)))
    };
    let mut sources: FxHashMap<StateId, usize> = graph.states().filter(draws).map(|state| (state, 0)).collect();
    for branch in graph.all_branches().iter().take(if sources.is_empty() { 0 } else { usize::MAX }) {
        sources.entry(branch.target).and_modify(|count| *count += 1);
    }
    let is_costly = |&(state, sources): &(StateId, usize)| {
        let length = graph.successors(state).len();
        sources * length > COPYING.0 + COPYING.1 * (sources + length)
    };
    sources.into_iter().filter(is_costly).map(|entry| entry.0).collect()
}

pub fn decode<'a>(
    system: &'a TransitionSystem,
    legend: &'a Legend,
    root_colours: &[Colour],
    plan: &Plan,
    keep_type: bool,
) -> Decoded<'a> {
    let helps: Vec<bool> =
        legend.markers.iter().map(|marker| matches!(marker, Marker::Cross(..) | Marker::Pay(_))).collect();
    let is_helper = |state| system.graph.choices(state).next().is_some_and(|choice| helps[system.graph.action(choice)]);
    let (is_helper, shared_draws) =
        rayon::join(|| system.graph.states().map(is_helper).collect(), || shared_draws(system, legend));
    let mut decoded = Decoded {
        is_helper,
        model: legend.blank.clone(),
        system,
        legend,
        numbers: system.numbers.clone(),
        origins: Vec::new(),
        roots: Vec::new(),
        shows: legend.markers.iter().any(|marker| matches!(marker, Marker::Show(_))),
        states: PairMap::new(system.graph.state_count()),
        carriers: Default::default(),
        carrier_ids: FxHashMap::default(),
        shared_draws,
        row: Vec::new(),
        paid: Vec::new(),
    };
    decoded.model.graph.reserve(system.graph.state_count(), system.graph.choice_count(), system.graph.branch_count());
    let timed = legend.blank.kind.is_timed();
    // Storm's time-bounded analysis of a Markov automaton fails unless it meets an immediate state.
    let immediate_start =
        plan.bounds_time && legend.blank.kind == ModelType::Ma && (keep_type || decoded.has_immediate_states());
    for (root, &colour) in system.roots.iter().zip(root_colours) {
        let waits = |state| {
            system.graph.transitions(state).all(|(action, _)| matches!(legend.marker(action), Marker::Delay { .. }))
        };
        let state = match *root {
            [only] if decoded.crossing(only.target).is_none() && !(immediate_start && waits(only.target)) => {
                decoded.state(colour, only.target)
            }
            _ => decoded.carrier(colour, root),
        };
        decoded.roots.push(state);
    }
    decoded.model.initial.clone_from(&decoded.roots);
    decoded.model.initial.sort_unstable();
    decoded.model.initial.dedup();
    while let Some(&(colour, origin)) = decoded.origins.get(decoded.model.graph.state_count()) {
        match origin {
            Origin::State(state) => decoded.add_choices(colour, state, timed && plan.view == View::Open),
            Origin::Carrier(carrier) => {
                decoded.inline(colour, &decoded.carriers[carrier].1.clone(), Num::ONE);
                decoded.push(SILENT, NOTHING, Num::ONE);
            }
        }
        let state = StateId::at(decoded.model.graph.state_count());
        legend.colours[colour].iter().for_each(|&label| decoded.model.labels[label as usize].states.push(state));
        decoded.model.graph.close_state();
    }
    let (graph, kind) = (&decoded.model.graph, &mut decoded.model.kind);
    match *kind {
        ModelType::Ma if !keep_type && graph.actions().iter().all(|&action| action == RATE) => *kind = ModelType::Ctmc,
        ModelType::Mdp if !keep_type && graph.states().all(|state| graph.choices(state).len() <= 1) => {
            *kind = ModelType::Dtmc
        }
        _ => {}
    }
    decoded
}

impl<'a> Decoded<'a> {
    /// The marker and the outcome of a helper state's only transition.
    #[inline]
    fn helper(&self, state: StateId) -> Option<(Marker, &'a [Branch])> {
        let (graph, choice) =
            (&self.system.graph, self.is_helper[state].then(|| self.system.graph.choices(state).start)?);
        Some((self.legend.marker(graph.action(choice)), graph.branches(choice)))
    }

    /// For a crossing state: the new colour, and where it leads.
    pub fn crossing(&self, state: StateId) -> Option<(Colour, &'a [Branch])> {
        if let Some((Marker::Cross(_, to), row)) = self.helper(state) { Some((to, row)) } else { None }
    }

    pub fn crosses(&self, row: &[Branch]) -> bool {
        row.iter().any(|branch| self.crossing(branch.target).is_some())
    }

    /// The colour of a state that is reached under this one: the same, unless the state shows its own.
    #[inline]
    fn colour_of(&self, colour: Colour, state: StateId) -> Colour {
        let shown = |(action, _)| if let Marker::Show(own) = self.legend.marker(action) { Some(own) } else { None };
        if self.shows { self.system.graph.transitions(state).find_map(shown).unwrap_or(colour) } else { colour }
    }

    pub fn find_state(&self, colour: Colour, state: StateId) -> Option<StateId> {
        self.states.get(self.colour_of(colour, state), state)
    }

    pub fn find_carrier(&self, colour: Colour, row: &[Branch]) -> Option<StateId> {
        self.carriers.get_index_of(&(colour, row.to_vec())).map(|carrier| self.carrier_ids[&carrier])
    }

    fn has_immediate_states(&self) -> bool {
        let graph = &self.system.graph;
        let immediate = |(action, row): (ActionId, &[Branch])| match self.legend.marker(action) {
            Marker::Delay { .. } | Marker::Pay(_) => false,
            Marker::Cross(..) => self.crosses(row),
            _ => true,
        };
        !self.shared_draws.is_empty()
            || self.system.roots.iter().any(|root| root.len() > 1 || self.crosses(root))
            || graph.states().any(|state| graph.transitions(state).any(immediate))
    }

    #[inline]
    fn state(&mut self, colour: Colour, state: StateId) -> StateId {
        let colour = self.colour_of(colour, state);
        self.states.get_or_insert(colour, state, || {
            self.origins.push((colour, Origin::State(state)));
            StateId::at(self.origins.len() - 1)
        })
    }

    fn carrier(&mut self, colour: Colour, row: &[Branch]) -> StateId {
        let carrier = self.carriers.insert_full((colour, row.to_vec())).0;
        *self.carrier_ids.entry(carrier).or_insert_with(|| {
            self.origins.push((colour, Origin::Carrier(carrier)));
            StateId::at(self.origins.len() - 1)
        })
    }

    /// Collects the branches that a distribution stands for, with their weights multiplied. It recurs at most twice.
    fn inline(&mut self, colour: Colour, row: &[Branch], factor: Num) {
        for branch in row {
            let weight = self.numbers.mul(branch.weight, factor);
            let target = match self.helper(branch.target) {
                Some((Marker::Cross(_, to), next))
                    if self.crosses(next) || self.shared_draws.contains(&branch.target) =>
                {
                    self.carrier(to, next)
                }
                Some((Marker::Cross(_, to), next)) => {
                    self.inline(to, next, weight);
                    continue;
                }
                Some((Marker::Pay(earnings), next)) => {
                    let before = self.row.len();
                    self.inline(colour, next, weight);
                    self.paid.extend(self.row.drain(before..).map(|branch| (branch, earnings)));
                    continue;
                }
                _ => self.state(colour, branch.target),
            };
            self.row.push(Branch { target, weight });
        }
    }

    /// Makes a choice of the collected branches. It earns `step` divided by `divisor`.
    fn push(&mut self, action: ActionId, step: Earnings, divisor: Num) {
        merge_branches(&mut self.row, &mut self.numbers);
        let graph = &mut self.model.graph;
        let earns = step != NOTHING || !self.paid.is_empty();
        for (index, reward) in self.model.rewards.iter_mut().enumerate().filter(|_| earns) {
            let value = |earnings: Earnings| self.legend.earnings[earnings.index()][index];
            Reward::set(&mut reward.choices, graph.choice_count(), self.numbers.div(value(step), divisor));
            for (position, (_, earnings)) in (graph.branch_count() + self.row.len()..).zip(&self.paid) {
                Reward::set(&mut reward.branches, position, value(*earnings));
            }
        }
        self.row.extend(self.paid.iter().map(|entry| entry.0));
        graph.push_choice(action, self.row.iter().copied());
        self.row.clear();
        self.paid.clear();
    }

    fn earn_in_state(&mut self, earnings: Earnings) {
        for (reward, &value) in self.model.rewards.iter_mut().zip(&self.legend.earnings[earnings.index()]) {
            Reward::set(&mut reward.states, self.model.graph.state_count(), value);
        }
    }

    fn add_choices(&mut self, colour: Colour, state: StateId, open_and_timed: bool) {
        let legend = self.legend;
        let transitions = self.system.graph.transitions(state).map(|(action, row)| (legend.marker(action), row));
        let is_timed = |marker: Marker| matches!(marker, Marker::Chi { .. } | Marker::Delay { .. });
        let mut add = |(marker, row)| self.add_choice(colour, marker, row);
        if legend.blank.kind.is_timed() && transitions.len() > 1 {
            transitions.clone().filter(|it| is_timed(it.0)).for_each(&mut add);
            transitions.clone().filter(|it| !is_timed(it.0)).for_each(add);
        } else {
            transitions.clone().for_each(add);
        }
        // Without a silent step the state would be stable, and gain a χ transition that it does not have.
        if open_and_timed
            && !transitions.clone().any(|(marker, _)| {
                is_timed(marker) || matches!(marker, Marker::Silent | Marker::Change | Marker::Diverge)
            })
        {
            self.row.push(self.self_loop());
            self.push(SILENT, NOTHING, Num::ONE);
        }
    }

    fn self_loop(&self) -> Branch {
        Branch::certain(StateId::at(self.model.graph.state_count()))
    }

    #[inline]
    fn add_choice(&mut self, colour: Colour, marker: Marker, row: &[Branch]) {
        let (action, factor, in_state, step) = match marker {
            Marker::Chi { exit_rate: Num::ZERO, .. } | Marker::Show(_) => return,
            Marker::Chi { exit_rate, state, step } => (RATE, exit_rate, state, step),
            Marker::Delay { state, steps } => (RATE, self.legend.uniform, state, steps),
            Marker::Gain { state, step } => (SILENT, Num::ONE, state, step),
            Marker::Visible(action) => (action, Num::ONE, NOTHING, NOTHING),
            Marker::Silent | Marker::Change | Marker::Diverge => (SILENT, Num::ONE, NOTHING, NOTHING),
            Marker::Cross(..) | Marker::Pay(_) => unreachable!("helper states are inlined"),
        };
        self.inline(colour, row, factor);
        let mut divisor = Num::ONE;
        if let Marker::Delay { .. } = marker {
            // The self-loop of uniformisation goes, unless nothing else is left.
            let itself = self.self_loop();
            self.row.retain(|branch| branch.target != itself.target);
            self.row.extend((self.row.is_empty() && self.paid.is_empty()).then_some(itself));
            if step != NOTHING {
                divisor = self
                    .numbers
                    .sum(self.row.iter().chain(self.paid.iter().map(|it| &it.0)).map(|branch| branch.weight));
            }
        }
        if in_state != NOTHING {
            self.earn_in_state(in_state);
        }
        self.push(action, step, divisor);
    }
}
