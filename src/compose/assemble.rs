//! Turns the last component into a model with the requested labels and rewards.

use std::collections::hash_map::Entry;

use jani_reduce_explore::{Observed, PartVector, Parts, Request};
use jani_reduce_model::{ActionId, Branch, Label, Lists, Model, RATE, Reward, StateId, merge_branches};
use rustc_hash::FxHashMap;

use super::component::{Component, PaidBranch, is_port};
use super::semantics::{Semantics, Timing};

struct Assembler<'a> {
    component: &'a Component,
    request: &'a Request,
    /// By port: the actions that the observer sees of it.
    results: Lists<ActionId>,
    /// Whether two branches to one state stay apart, since each has a reward of its own.
    keeps_branches_apart: bool,
    model: Model,
    row: Vec<Branch>,
}

/// `vectors` are the visible ones, which have the component as their only endpoint. `None` if a state is reached in which
/// the network fails.
pub fn assemble(
    component: &Component,
    vectors: &[PartVector],
    parts: &Parts,
    request: &Request,
    semantics: &Semantics,
) -> Option<Model> {
    let mut assembler = Assembler::new(component, vectors, parts, request);
    let mut colour_table = parts.colour_table();
    let mut observations = FxHashMap::default();
    for state in component.graph.states() {
        let residual = component.residual(state);
        if residual.poisoned {
            return None;
        }
        let has_no_step = component.graph.choices(state).is_empty();
        let observed = match observations.entry((component.colours[state], has_no_step)) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(colour_table.observe(residual, has_no_step).ok()?),
        };
        assembler.label_and_reward(state, observed, has_no_step);
        assembler.add_choices(state, observed);
        if has_no_step && semantics.timing == Timing::Uniformised {
            // Timed self-loops were dropped, so the state may be no deadlock of the network.
            assembler.model.graph.push_choice(RATE, [Branch::certain(state)]);
        }
        assembler.model.graph.close_state();
    }
    Some(assembler.model)
}

impl<'a> Assembler<'a> {
    fn new(component: &'a Component, vectors: &[PartVector], parts: &Parts, request: &'a Request) -> Self {
        let mut model = parts.empty_model();
        model.initial.clone_from(&component.initial);
        model.initial.sort_unstable();
        model.labels = request.labels.iter().map(|(name, _)| Label::new(name, [])).collect();
        model.rewards = request.rewards.iter().map(|reward| Reward::named(&reward.name)).collect();

        let port_results = || vectors.iter().map(|vector| (vector.endpoints[0].port, vector.result));
        let action_count = port_results().map(|(port, _)| port.index() + 1).max().unwrap_or(0);
        Self {
            component,
            request,
            results: Lists::grouped(action_count, port_results),
            keeps_branches_apart: request.rewards.iter().any(|reward| reward.per_branch),
            model,
            row: Vec::new(),
        }
    }

    fn label_and_reward(&mut self, state: StateId, observed: &Observed, is_deadlock: bool) {
        for (label, &holds) in self.model.labels.iter_mut().zip(&observed.labels) {
            if holds {
                label.states.push(state);
            }
        }
        for (index, wanted) in self.request.rewards.iter().enumerate() {
            if wanted.in_deadlocks || !is_deadlock {
                Reward::set(&mut self.model.rewards[index].states, state.index(), observed.in_state[index]);
            }
        }
    }

    /// A component has a state's timed choice last, and a model has it first.
    fn add_choices(&mut self, state: StateId, observed: &Observed) {
        let component = self.component;
        for choice in component.choices(state, RATE) {
            self.add_choice(RATE, choice, observed);
        }
        for choice in component.graph.choices(state) {
            let action = component.graph.action(choice);
            if is_port(action) {
                for position in 0..self.results[action].len() {
                    self.add_choice(self.results[action][position], choice, observed);
                }
            } else if action != RATE {
                self.add_choice(action, choice, observed);
            }
        }
    }

    fn add_choice(&mut self, action: ActionId, choice: usize, observed: &Observed) {
        let component = self.component;
        let Model { graph, rewards, numbers, .. } = &mut self.model;
        for (index, (reward, wanted)) in rewards.iter_mut().zip(&self.request.rewards).enumerate() {
            let mut on_choice = observed.on_exit[index];
            if wanted.per_branch {
                for (position, branch) in (graph.branch_count()..).zip(component.branches(choice)) {
                    Reward::set(&mut reward.branches, position, component.earnings[branch.paid][index]);
                }
            } else {
                let mean = component.mean_reward(choice, index, numbers);
                on_choice = numbers.add(mean, on_choice);
            }
            Reward::set(&mut reward.choices, graph.choice_count(), on_choice);
        }
        self.row.extend(component.branches(choice).map(PaidBranch::unpaid));
        if !self.keeps_branches_apart {
            merge_branches(&mut self.row, numbers);
        }
        graph.push_choice(action, self.row.drain(..));
    }
}
