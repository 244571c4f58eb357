//! The part of a model that a policy reaches, as a model without choices.

use jani_reduce_model::{Branch, Label, Model, ModelType, RATE, Reward, StateId, Valuations};

/// The states that the choices reach from the initial states, breadth first.
pub fn reached(model: &Model, choice: impl Fn(StateId) -> Option<usize>) -> Vec<StateId> {
    let mut is_reached = model.initial_flags();
    let mut states = model.initial.clone();
    let mut next = 0;
    while let Some(&state) = states.get(next) {
        next += 1;
        for branch in choice(state).map_or(&[][..], |choice| model.graph.branches(choice)) {
            if !std::mem::replace(&mut is_reached[branch.target], true) {
                states.push(branch.target);
            }
        }
    }
    states
}

/// A state without a choice loops, and earns nothing.
pub fn restrict(model: &Model, choice: impl Fn(StateId) -> Option<usize>) -> Model {
    let states = reached(model, &choice);
    let mut new_ids = vec![StateId::NONE; model.graph.state_count()];
    for (index, &state) in states.iter().enumerate() {
        new_ids[state] = StateId::at(index);
    }
    let mut chain = Model::empty(model.kind, model.numbers.clone());
    chain.initial = StateId::below(model.initial.len()).collect();
    chain.actions.clone_from(&model.actions);
    chain.rewards = model.rewards.iter().map(|reward| Reward::named(&reward.name)).collect();
    let mut row = Vec::new();
    for &state in &states {
        if let Some(choice) = choice(state) {
            for (new, old) in chain.rewards.iter_mut().zip(&model.rewards) {
                let mean = old.expected(&model.graph, choice, &mut chain.numbers);
                Reward::set(&mut new.states, chain.graph.state_count(), old.of_state(state));
                Reward::set(&mut new.choices, chain.graph.choice_count(), mean);
            }
            row.extend(model.graph.branches(choice).iter().map(|it| Branch { target: new_ids[it.target], ..*it }));
            jani_reduce_model::merge_branches(&mut row, &mut chain.numbers);
            chain.graph.push_choice(model.graph.action(choice), row.drain(..));
        } else {
            chain.graph.push_choice(model.idle_action(), [Branch::certain(new_ids[state])]);
        }
        chain.graph.close_state();
    }
    for label in &model.labels {
        let mut holding: Vec<StateId> = label.states.iter().map(|&state| new_ids[state]).collect();
        holding.retain(|&state| state != StateId::NONE);
        holding.sort_unstable();
        chain.labels.push(Label::new(&label.name, holding));
    }
    chain.valuations = model.valuations.as_ref().map(|all| Valuations {
        layout: all.layout.clone(),
        words: states.iter().flat_map(|&state| all.of(state)).copied().collect(),
    });
    if !model.kind.is_timed() {
        chain.kind = ModelType::Dtmc;
    } else if chain.graph.actions().iter().all(|&action| action == RATE) {
        chain.kind = ModelType::Ctmc;
    }
    chain
}
