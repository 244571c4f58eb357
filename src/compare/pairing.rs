//! Puts two models side by side, observed alike.
//!
//! If both have properties, those with the same name are matched part by part. Otherwise labels and rewards are matched
//! by name, which is how a model compares with its own reduction in a format without properties.

use crate::Strategy;
use jani_reduce_model::{
    ActionId, Branch, DEADLOCK, Expr, INIT, Label, Limits, Model, Num, RATE, Result, Reward, StateId, bail,
};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::build::build;
use crate::view::{Observation, Plan};
use crate::{Equivalence, Input, Options, View};

/// The options for each side.
fn settle_options(inputs: &[Input; 2], options: &Options) -> Result<[Options; 2]> {
    let closed = inputs.iter().any(|input| Observation::view_of(&input.source, options) == View::Closed);
    let mut shared = Options { view: Some(if closed { View::Closed } else { View::Open }), ..options.clone() };
    let [first, second] =
        inputs.each_ref().map(|input| input.source.outline.properties.iter().map(|it| &it.0).collect::<Vec<_>>());
    if closed && shared.properties.is_empty() && !first.is_empty() && !second.is_empty() && first != second {
        shared.properties = first.iter().filter(|name| second.contains(name)).map(|name| name.to_string()).collect();
        if shared.properties.is_empty() {
            bail!("the models have no property in common"; "give both the same ones with --props and -p, or use --view open");
        }
        if shared.properties.len() < first.len().max(second.len()) {
            log::warn!("only the properties that both models have are observed: {}", shared.properties.join(", "));
        }
    }
    let own = |names: &[&String], other: &[&String]| match names.is_empty() && !other.is_empty() {
        true => Options { properties: Vec::new(), ..shared.clone() },
        false => shared.clone(),
    };
    Ok([own(&first, &second), own(&second, &first)])
}

/// The disjoint union, the number of the first model's initial states, and the plan for the union.
pub fn side_by_side(mut inputs: [Input; 2], options: &Options) -> Result<(Model, usize, Plan)> {
    if !inputs.iter().all(|input| input.source.outline.offers_deadlock) {
        inputs.iter_mut().for_each(|input| input.source.outline.offers_deadlock = false);
    }
    let by_position = inputs.iter().all(|input| !input.source.outline.properties.is_empty());
    let (options, [first, second]) = (settle_options(&inputs, options)?, inputs);
    let observe = |input: Input, options: &Options| {
        Observation::new(input.source, options, Limits::new(options.max_states), by_position)
    };
    let mut sides = [observe(first, &options[0])?, observe(second, &options[1])?];
    let [mut first, mut second] = sides.each_ref().map(|side| side.plan.clone());
    // The side with properties says what is observed.
    let (swapped, guided) = (
        first.properties.is_empty() && !second.properties.is_empty(),
        !first.properties.is_empty() || !second.properties.is_empty(),
    );
    let may_be_weak = sides.iter().all(|side| side.plan.equivalence != Equivalence::Strong || side.proviso.is_some());
    let proviso = sides[usize::from(swapped)].proviso.clone().filter(|_| may_be_weak);
    if sides.iter().any(|side| side.plan.equivalence == Equivalence::Strong) {
        sides.iter_mut().for_each(|side| side.plan.equivalence = Equivalence::Strong);
    }
    // A side is reduced as it is built only where the comparison is sure to see no more of it than its own plan does.
    let kinds = sides.each_ref().map(|side| side.source.outline.kind.is_timed());
    let mut labels = sides.iter().flat_map(|side| &side.plan.request.labels);
    let borrows_builtin = !by_position && labels.any(|label| matches!(label.1, Expr::Deadlock | Expr::Initial));
    let strategy = if kinds[0] == kinds[1] && !borrows_builtin { options[0].strategy } else { Strategy::Plain };
    let [a, b] = sides.map(|side| build(side, strategy, &options[0].tuning, false));
    let mut models = [a?.0, b?.0];
    if by_position && guided {
        match_by_position(&first, &mut second, &mut models[1])?;
    }
    let mut plan = if swapped {
        std::mem::replace(&mut second, first.clone())
    } else {
        std::mem::replace(&mut first, second.clone())
    };
    if [&first, &second].iter().any(|other| other.equivalence == Equivalence::Strong) {
        plan.equivalence = Equivalence::Strong;
    }
    if !guided {
        let known: FxHashSet<&String> = models[0].labels.iter().map(|label| &label.name).collect();
        plan.request.labels.extend(second.request.labels.into_iter().filter(|it| !known.contains(&it.0)));
        plan.request.rewards.extend(
            second.request.rewards.into_iter().filter(|it| models[0].rewards.iter().all(|own| own.name != it.name)),
        );
    }
    // States that a filter counts are still alike.
    plan.request.labels.truncate(plan.apart.take().unwrap_or(usize::MAX));
    let count = models[0].initial.len();
    let both = union(models, &plan);
    if let Some(proviso) = proviso {
        proviso.apply(&mut plan, &both)?;
    }
    Ok((both, count, plan))
}

/// Gives the second model's labels and rewards the names of those at the same places in the first model's properties.
fn match_by_position(first: &Plan, second: &mut Plan, model: &mut Model) -> Result<()> {
    let parts = |formula: &Expr| {
        let (mut blank, mut names) = (formula.clone(), Vec::new());
        blank.replace(&mut |part| {
            matches!(part, Expr::Label(_) | Expr::Reward(_)).then(|| (names.push(part.clone()), Expr::Initial).1)
        });
        (blank, names)
    };
    let mut renamed = std::collections::HashMap::new();
    for property in &first.properties {
        let other =
            second.properties.iter().find(|other| other.name == property.name).map(|other| parts(&other.formula));
        let own = parts(&property.formula);
        let Some(other) = other.filter(|other| other.0 == own.0) else {
            bail!("the property `{}` has another form in each model", property.name; "select those that agree with -p")
        };
        renamed.extend(other.1.into_iter().zip(own.1));
    }
    let names = model.labels.iter_mut().map(|it| (Expr::Label(it.name.clone()), &mut it.name));
    for (old, name) in names.chain(model.rewards.iter_mut().map(|it| (Expr::Reward(it.name.clone()), &mut it.name))) {
        if let Some(Expr::Label(new) | Expr::Reward(new)) = renamed.get(&old) {
            name.clone_from(new);
        }
    }
    Ok(())
}

fn union(mut models: [Model; 2], plan: &Plan) -> Model {
    if models[0].kind.is_timed() != models[1].kind.is_timed() {
        models.iter_mut().for_each(Model::lift_to_markov_automaton);
    }
    let general = if models[0].kind.is_timed() { crate::ModelType::Ma } else { crate::ModelType::Mdp };
    let mut both =
        Model::empty(if models[0].kind == models[1].kind { models[0].kind } else { general }, Default::default());
    both.labels = plan.request.labels.iter().map(|label| Label::new(&label.0, [])).collect();
    both.rewards = plan.request.rewards.iter().map(|reward| Reward::named(&reward.name)).collect();
    let mut actions = indexmap::IndexSet::from([String::new()]);
    for (model, side) in models.iter().zip(["first", "second"]) {
        let (graph, mut known) = (&model.graph, rustc_hash::FxHashMap::<Num, Num>::default());
        let mut number = |id: Num| *known.entry(id).or_insert_with(|| both.numbers.intern(model.numbers[id].clone()));
        let (first_state, first_choice, first_branch) =
            (both.graph.state_count(), both.graph.choice_count(), both.graph.branch_count());
        let shifted = |state: StateId| StateId::at(first_state + state.index());
        let labels: FxHashMap<&str, &Label> = model.labels.iter().rev().map(|label| (&*label.name, label)).collect();
        for label in &mut both.labels {
            match labels.get(&*label.name) {
                Some(own) => label.states.extend(own.states.iter().copied().map(shifted)),
                None if label.name == DEADLOCK => label.states.extend(model.deadlocks().map(shifted)),
                None if label.name == INIT => label.states.extend(model.initial.iter().copied().map(shifted)),
                None => log::warn!("the {side} model has no label `{}`; it holds nowhere there", label.name),
            }
        }
        for reward in &mut both.rewards {
            let Some(own) = model.rewards.iter().find(|own| own.name == reward.name) else {
                log::warn!("the {side} model has no reward `{}`; it is zero there", reward.name);
                continue;
            };
            let parts = [
                (&mut reward.states, first_state, &own.states),
                (&mut reward.choices, first_choice, &own.choices),
                (&mut reward.branches, first_branch, &own.branches),
            ];
            for (values, offset, own) in parts {
                (offset..).zip(own).for_each(|(at, &value)| Reward::set(values, at, number(value)));
            }
        }
        let ids: Vec<ActionId> =
            model.actions.iter().map(|name| ActionId::at(actions.insert_full(name.clone()).0)).collect();
        for state in graph.states() {
            for (action, row) in graph.transitions(state) {
                let shifted = row.iter().map(|it| Branch { target: shifted(it.target), weight: number(it.weight) });
                both.graph.push_choice(if action == RATE { RATE } else { ids[action] }, shifted);
            }
            both.graph.close_state();
        }
        both.initial.extend(model.initial.iter().copied().map(shifted));
    }
    both.actions = actions.into_iter().collect();
    both
}
