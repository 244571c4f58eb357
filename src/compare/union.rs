//! The disjoint union of two explicit models. Actions, labels and rewards are matched by name.

use indexmap::IndexSet;
use jani_reduce_model::{
    ActionId, Branch, DEADLOCK, INIT, Label, Model, ModelType, Num, Numbers, RATE, Reward, StateId,
};
use rustc_hash::FxHashMap;

use crate::view::Plan;

/// The union has the labels and rewards that the plan asks for, and the first model's states first.
pub fn disjoint_union(mut models: [Model; 2], plan: &Plan) -> Model {
    if models[0].kind.is_timed() != models[1].kind.is_timed() {
        for model in &mut models {
            model.lift_to_markov_automaton();
        }
    }
    let mut union = Model::empty(common_type(models[0].kind, models[1].kind), Numbers::default());
    union.labels = plan.request.labels.iter().map(|(name, _)| Label::new(name, [])).collect();
    union.rewards = plan.request.rewards.iter().map(|reward| Reward::named(&reward.name)).collect();
    // The silent action has no name.
    let mut action_names = IndexSet::from([String::new()]);
    for (model, name) in models.iter().zip(["first", "second"]) {
        let mut side = Side { model, name, first_state: union.graph.state_count(), new_numbers: FxHashMap::default() };
        side.add_labels(&mut union);
        side.add_rewards(&mut union);
        side.add_states(&mut union, &mut action_names);
    }
    union.actions = action_names.into_iter().collect();
    union
}

/// Both types must be timed, or neither.
fn common_type(first: ModelType, second: ModelType) -> ModelType {
    if first == second {
        first
    } else if first.is_timed() {
        ModelType::Ma
    } else {
        ModelType::Mdp
    }
}

/// One model on its way into the union.
struct Side<'a> {
    model: &'a Model,
    /// What warnings call it.
    name: &'a str,
    /// The id in the union of its state 0.
    first_state: usize,
    /// The id in the union of each of its numbers that was needed so far.
    new_numbers: FxHashMap<Num, Num>,
}

impl Side<'_> {
    fn new_state(&self, state: StateId) -> StateId {
        StateId::at(self.first_state + state.index())
    }

    fn new_number(&mut self, number: Num, union_numbers: &Numbers) -> Num {
        *self.new_numbers.entry(number).or_insert_with(|| union_numbers.intern(self.model.numbers[number].clone()))
    }

    fn add_labels(&self, union: &mut Model) {
        let model = self.model;
        let new_state = |state| self.new_state(state);
        // In reverse, so that the first label of a name wins.
        let by_name: FxHashMap<&str, &Label> = model.labels.iter().rev().map(|label| (&*label.name, label)).collect();
        for label in &mut union.labels {
            match by_name.get(&*label.name) {
                Some(own) => label.states.extend(own.states.iter().copied().map(new_state)),
                None if label.name == DEADLOCK => label.states.extend(model.deadlocks().map(new_state)),
                None if label.name == INIT => label.states.extend(model.initial.iter().copied().map(new_state)),
                None => log::warn!("the {} model has no label `{}`; it holds nowhere there", self.name, label.name),
            }
        }
    }

    /// This must come before the states are added, since the union's size gives the offsets.
    fn add_rewards(&mut self, union: &mut Model) {
        let model = self.model;
        for reward in &mut union.rewards {
            let Some(own) = model.rewards.iter().find(|own| own.name == reward.name) else {
                log::warn!("the {} model has no reward `{}`; it is zero there", self.name, reward.name);
                continue;
            };
            let tables = [
                (&mut reward.states, union.graph.state_count(), &own.states),
                (&mut reward.choices, union.graph.choice_count(), &own.choices),
                (&mut reward.branches, union.graph.branch_count(), &own.branches),
            ];
            for (table, offset, own_values) in tables {
                for (position, &value) in (offset..).zip(own_values) {
                    Reward::set(table, position, self.new_number(value, &union.numbers));
                }
            }
        }
    }

    fn add_states(&mut self, union: &mut Model, action_names: &mut IndexSet<String>) {
        let model = self.model;
        let mut new_actions = Vec::new();
        for name in &model.actions {
            let (index, _) = action_names.insert_full(name.clone());
            new_actions.push(ActionId::at(index));
        }
        for state in model.graph.states() {
            for (action, branches) in model.graph.transitions(state) {
                let new_action = if action == RATE { RATE } else { new_actions[action] };
                let new_branches = branches.iter().map(|branch| Branch {
                    target: self.new_state(branch.target),
                    weight: self.new_number(branch.weight, &union.numbers),
                });
                union.graph.push_choice(new_action, new_branches);
            }
            union.graph.close_state();
        }
        union.initial.extend(model.initial.iter().map(|&state| self.new_state(state)));
    }
}
