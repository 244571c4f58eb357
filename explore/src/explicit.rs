//! Gives an explicit model the labels and rewards of a request.

use jani_reduce_model::{Context, DEADLOCK, Domain, Expr, INIT, Label, Model, Num, Result, Reward, Type, unknown_name};

use crate::eval::{Compiler, DEADLOCK_SLOT, INITIAL_SLOT, Language, Node, Slot, Value};
use crate::search::Observer;
use crate::{Request, RewardRequest};

/// The slot of the first label. The variables follow the labels.
const FIRST_SLOT: usize = INITIAL_SLOT as usize + 1;

/// A compiler that knows the model's labels and variables.
pub fn scope(model: &Model) -> Compiler {
    let mut compiler = Compiler::new(model.numbers.clone());
    // Its only expressions are those of properties, which are in PRISM's syntax.
    compiler.machine.language = Language::Prism;
    for label in &model.labels {
        let slot = compiler.add_slot(Slot::new(label.name.clone(), Domain::Bool, true), 0);
        compiler.global.values.insert(label.name.clone(), Value::Scalar(Type::Bool, Node::Slot(slot)));
    }
    let mut labels = compiler.global.values.clone();
    for (name, slot) in [(DEADLOCK, DEADLOCK_SLOT), (INIT, INITIAL_SLOT)] {
        labels.insert(name.into(), Value::Scalar(Type::Bool, Node::Slot(slot)));
    }
    compiler.labels = Some(labels);
    for variable in model.valuations.iter().flat_map(|valuations| &valuations.layout.variables) {
        let slot = compiler.add_slot(Slot::new(variable.name.clone(), variable.domain.clone(), false), 0);
        compiler
            .global
            .values
            .insert(variable.name.clone(), Value::Scalar(Type::of(&variable.domain), Node::Slot(slot)));
    }
    compiler
}

pub fn observe(mut model: Model, mut compiler: Compiler, request: &Request) -> Result<Model> {
    let graph = &model.graph;
    request.limits.check(graph.state_count(), graph.choice_count(), graph.branch_count(), 0)?;
    model.reopen_deadlocks();
    // Stored structures are copied; only expressions are evaluated.
    let mut evaluated = request.clone();
    for reward in &mut evaluated.rewards {
        if let Expr::Reward(_) = reward.gain.value {
            reward.gain.value = Expr::int(0);
        }
    }
    let observer = Observer::new(&mut compiler, &evaluated, model.kind)?;
    let mut labels: Vec<Label> = request.labels.iter().map(|it| Label::new(&it.0, [])).collect();
    let mut conditions = Vec::new();
    for (label, node) in labels.iter_mut().zip(&observer.labels) {
        let stored = if let Node::Slot(slot) = node { (*slot as usize).checked_sub(FIRST_SLOT) } else { None };
        match stored.and_then(|position| model.labels.get(position)) {
            Some(stored) => label.states.clone_from(&stored.states),
            None => conditions.push((label, node)),
        }
    }
    let held = model.labels_by_state();
    let mut values = vec![Values::default(); request.rewards.len()];
    let (machine, initial, deadlock) = (&mut compiler.machine, model.initial_flags(), model.label(DEADLOCK));
    for state in model.graph.states() {
        let at = state.index();
        let stuck = deadlock.map_or(model.graph.choices(state).is_empty(), |label| label.holds(state));
        machine.slots[DEADLOCK_SLOT as usize] = stuck.into();
        machine.slots[INITIAL_SLOT as usize] = initial[at].into();
        let variables =
            model.valuations.iter().flat_map(|it| it.layout.fields.iter().map(|field| field.get(it.of(state))));
        for (slot, value) in machine.slots[FIRST_SLOT + model.labels.len()..].iter_mut().zip(variables) {
            *slot = value;
        }
        for &label in &held[state] {
            machine.slots[FIRST_SLOT + label as usize] = 1;
        }
        for (label, node) in &mut conditions {
            if machine.holds(node) {
                label.states.push(state);
            }
        }
        for (values, nodes) in values.iter_mut().zip(&observer.rewards) {
            Reward::set(&mut values.state, at, machine.number(&nodes.state));
            Reward::set(&mut values.exit, at, machine.number(&nodes.exit));
            Reward::set(&mut values.entry, at, machine.number(&nodes.step));
        }
        for &label in &held[state] {
            machine.slots[FIRST_SLOT + label as usize] = 0;
        }
        machine.check().at(|| format!("state {state}"))?;
    }
    let rewards = request.rewards.iter().zip(values).map(|(wanted, values)| reward(&model, wanted, values));
    (model.rewards, model.labels) = (rewards.collect::<Result<_>>()?, labels);
    if !request.keep_valuations {
        model.valuations = None;
    }
    model.properties.clear();
    Ok(model)
}

/// By state: the reward for being there, for leaving it, and for entering it.
#[derive(Clone, Default)]
struct Values {
    state: Vec<Num>,
    exit: Vec<Num>,
    entry: Vec<Num>,
}

fn reward(model: &Model, wanted: &RewardRequest, mut values: Values) -> Result<Reward> {
    let (mut reward, when, mut numbers) = (Reward::named(&wanted.name), wanted.gain.accumulate, model.numbers.clone());
    if let Expr::Reward(name) = &wanted.gain.value {
        let names = model.rewards.iter().map(|reward| &reward.name);
        let stored =
            model.rewards.iter().find(|it| it.name == *name).ok_or_else(|| unknown_name("reward", name, names))?;
        if when.in_states(model.kind) {
            values.state = stored.states.clone();
        }
        if when.steps {
            (reward.choices, reward.branches) = (stored.choices.clone(), stored.branches.clone());
        }
    }
    reward.states = values.state;
    if !wanted.in_deadlocks {
        for state in model.deadlocks() {
            Reward::set(&mut reward.states, state.index(), Num::ZERO);
        }
    }
    for (state, &value) in model.graph.states().zip(&values.exit) {
        for choice in model.graph.choices(state) {
            let sum = numbers.add(reward.of_choice(choice), value);
            Reward::set(&mut reward.choices, choice, sum);
        }
    }
    if !values.entry.is_empty() {
        for (position, branch) in model.graph.all_branches().iter().enumerate() {
            let value = values.entry.get(branch.target.index()).copied().unwrap_or_default();
            Reward::set(&mut reward.branches, position, value);
        }
    }
    Ok(reward)
}
