//! Turns the last component into a model with the requested labels and rewards.

use jani_reduce_explore::{Parts, Request, Sync};
use jani_reduce_model::{Branch, Label, Lists, Model, Num, RATE, Reward, merge_branches};
use rustc_hash::FxHashMap;

use super::component::{Component, Outcome, Rules, Time, is_port};

/// `syncs` are the visible vectors. `None` if a state is reached in which the network fails.
pub fn assemble(
    component: &Component,
    syncs: &[Sync],
    parts: &Parts,
    request: &Request,
    rules: &Rules,
) -> Option<Model> {
    let (mut model, mut palette, graph) = (parts.blank(), parts.palette(), &component.graph);
    model.initial.clone_from(&component.initial);
    model.initial.sort_unstable();
    model.labels = request.labels.iter().map(|(name, _)| Label::new(name, [])).collect();
    model.rewards = request.rewards.iter().map(|reward| Reward::named(&reward.name)).collect();
    let shown = || syncs.iter().map(|sync| (sync.gates[0].port, sync.shown));
    let shown = Lists::grouped(shown().map(|entry| entry.0.index() + 1).max().unwrap_or(0), shown);
    let (mut known, mut row, apart) =
        (FxHashMap::default(), Vec::new(), request.rewards.iter().any(|reward| reward.per_branch));
    for state in graph.states() {
        let (hue, stuck) = (component.hue(state), graph.choices(state).is_empty());
        let observe = || palette.observe(hue, stuck).ok().filter(|_| !hue.poisoned);
        let observed = known.entry((component.colours[state], stuck)).or_insert_with(observe).as_ref()?;
        model
            .labels
            .iter_mut()
            .zip(&observed.labels)
            .filter(|entry| *entry.1)
            .for_each(|(label, _)| label.states.push(state));
        for ((reward, wanted), &value) in model.rewards.iter_mut().zip(&request.rewards).zip(&observed.in_state) {
            Reward::set(
                &mut reward.states,
                state.index(),
                if stuck && !wanted.in_deadlocks { Num::ZERO } else { value },
            );
        }
        for choice in
            component.choices(state, RATE).chain(graph.choices(state).filter(|&choice| graph.action(choice) != RATE))
        {
            let (own, outcomes) = ([graph.action(choice)], component.outcomes(choice));
            for &action in if is_port(own[0]) { &shown[own[0]] } else { &own } {
                for (index, (reward, wanted)) in model.rewards.iter_mut().zip(&request.rewards).enumerate() {
                    let earned = outcomes
                        .clone()
                        .map(|Outcome { paid, weight, .. }| (weight, component.earnings[paid.index()][index]));
                    let mean = if wanted.per_branch { Num::ZERO } else { model.numbers.mean(earned.clone()) };
                    Reward::set(
                        &mut reward.choices,
                        model.graph.choice_count(),
                        model.numbers.add(mean, observed.on_exit[index]),
                    );
                    for (at, (_, value)) in (model.graph.branch_count()..).zip(earned).filter(|_| wanted.per_branch) {
                        Reward::set(&mut reward.branches, at, value);
                    }
                }
                row.extend(outcomes.clone().map(|it| Branch { target: it.target, weight: it.weight }));
                if !apart {
                    merge_branches(&mut row, &mut model.numbers);
                }
                model.graph.push_choice(action, row.drain(..));
            }
        }
        if stuck && rules.time == Time::Uniformised {
            // Timed self-loops were dropped, so the state may be no deadlock of the network.
            model.graph.push_choice(RATE, [Branch::certain(state)]);
        }
        model.graph.close_state();
    }
    Some(model)
}
