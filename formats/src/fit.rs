//! The changes that make a model fit a format without changing its meaning.

use jani_reduce_model::{
    Accumulate, ActionId, Branch, DEADLOCK, Expr, Gain, Graph, Measure, Model, ModelType, Num, Query, RATE, Result,
    Reward, SILENT, UniqueNames, bail,
};

fn mentions(model: &Model, test: impl Fn(&Expr) -> bool) -> bool {
    model.properties.iter().any(|property| property.formula.any(&test))
}

fn mentions_deadlock(model: &Model) -> bool {
    mentions(model, |part| matches!(part, Expr::Label(name) if name == DEADLOCK))
}

pub fn require_no_properties(model: &Model, why: &str) -> Result<()> {
    if !model.properties.is_empty() {
        bail!("the model cannot be written in this format: {why}"; "write .jani, .umb or .drn");
    }
    Ok(())
}

/// For a format without room for the label: its states lose their self-loops instead.
pub fn drop_deadlock_label(model: &mut Model, why: &str) -> Result<()> {
    if mentions_deadlock(model) {
        require_no_properties(model, &format!("a property reads the label `deadlock`, and {why}"))?;
    }
    model.reopen_deadlocks();
    if model.label(DEADLOCK).is_some_and(|label| !label.states.is_empty()) {
        log::warn!("the label `deadlock` is left out, because {why}; its states have no transitions");
    }
    model.labels.retain(|label| label.name != DEADLOCK);
    Ok(())
}

/// A JANI reader labels the states without edges itself, so the label needs a variable only where that is not enough.
pub fn leave_deadlocks_to_the_reader(model: &mut Model) {
    model.reopen_deadlocks();
    model.loop_earning_deadlocks();
    let labelled = model.label(DEADLOCK).map(|label| label.states.iter().copied());
    if labelled.is_some_and(|states| states.eq(model.deadlocks())) && !mentions_deadlock(model) {
        model.labels.retain(|label| label.name != DEADLOCK);
    }
}

pub fn drop_unused_actions(model: &mut Model) {
    let (old, mut ids) = (std::mem::replace(&mut model.actions, vec![String::new()]), rustc_hash::FxHashMap::default());
    for action in model.graph.actions_mut().iter_mut().filter(|action| **action != SILENT && **action != RATE) {
        *action = *ids.entry(*action).or_insert_with(|| {
            model.actions.push(old[action.index()].clone());
            ActionId::at(model.actions.len() - 1)
        });
    }
}

pub fn require_prism_type(model: &mut Model) -> Result<()> {
    if model.kind != ModelType::Ma {
        return Ok(());
    }
    let graph = &model.graph;
    let immediate = graph.states().filter(|&state| graph.transitions(state).any(|transition| transition.0 != RATE));
    let (count, choosing) = immediate
        .fold((0, 0), |(all, choosing), state| (all + 1, choosing + usize::from(graph.choices(state).len() > 1)));
    if count > 0 {
        let why = match choosing {
            0 => "they are initial, earn a reward, or hold a label or an action that is observed".to_owned(),
            _ => format!("{choosing} of them offer a choice"),
        };
        bail!(
            "PRISM has no Markov automata, and this one is no CTMC: it has {count} immediate states ({why})";
            "check it with Storm (write .umb, .drn or .jani, or use --to storm), or observe less with -p or --props"
        );
    }
    model.kind = ModelType::Ctmc;
    Ok(())
}

/// DRN cannot declare a label that holds nowhere, so the properties get `false` in its place.
pub fn replace_empty_labels(model: &mut Model) {
    let empty = model.labels.iter().filter(|label| label.states.is_empty());
    let empty: rustc_hash::FxHashSet<&str> = empty.map(|label| label.name.as_str()).collect();
    for property in &mut model.properties {
        property.formula.replace(&mut |part| match part {
            Expr::Label(name) if empty.contains(name.as_str()) => Some(Expr::Bool(false)),
            _ => None,
        });
    }
}

/// Puts a reward in the place of the clock, wherever an expectation sums that. Returns whether one does.
fn replace_clock(formula: &mut Expr, reward: &str, kind: ModelType) -> bool {
    let mut is_used = false;
    if let Expr::Query(query) = formula
        && let Query::Expectation { gain, .. } = &mut **query
        && *gain == Gain::clock(kind)
    {
        *gain = Gain { value: Expr::Reward(reward.into()), accumulate: Accumulate::everything(kind) };
        is_used = true;
    }
    for part in formula.children_mut() {
        is_used |= replace_clock(part, reward, kind);
    }
    is_used
}

/// PRISM has no operator for the expected time, so such properties get a reward of 1 per unit of time.
pub fn add_clock_reward(model: &mut Model) {
    let mut names = UniqueNames::default();
    for reward in &model.rewards {
        names.reserve(&reward.name);
    }
    let name = names.claim("time");
    let mut used = false;
    for property in &mut model.properties {
        used |= replace_clock(&mut property.formula, &name, model.kind);
    }
    model
        .rewards
        .extend(used.then(|| Reward { states: vec![Num::ONE; model.graph.state_count()], ..Reward::named(name) }));
}

fn bounded_rewards(model: &Model) -> Vec<Expr> {
    let mut rewards = Vec::new();
    for property in &model.properties {
        property.formula.walk(&mut |part| {
            let measures = part.as_query().into_iter().flat_map(Query::bounds).map(|bound| &bound.measure);
            rewards.extend(
                measures.filter_map(|it| if let Measure::Reward(gain) = it { Some(gain.value.clone()) } else { None }),
            );
        });
    }
    rewards
}

/// Storm bounds no reward that is on branches. In a DTMC, what the one choice earns can be the state's reward instead.
pub fn move_bounded_rewards_to_states(model: &mut Model) {
    let mut bounded = bounded_rewards(model);
    // The same goes for a reward that is summed up to a bound on another.
    for property in &model.properties {
        property.formula.walk(&mut |part| {
            if let Some(Query::Expectation { gain, instants, .. }) = part.as_query()
                && instants.iter().any(|instant| matches!(instant.measure, Measure::Reward(_)))
            {
                bounded.push(gain.value.clone());
            }
        });
    }
    for reward in model.rewards.iter_mut().filter(|reward| bounded.contains(&Expr::Reward(reward.name.clone()))) {
        for (state, value) in model.graph.states().zip(std::mem::take(&mut reward.choices)) {
            let sum = model.numbers.add(reward.of_state(state), value);
            Reward::set(&mut reward.states, state.index(), sum);
        }
    }
}

/// Storm cannot sum a CTMC's rewards on branches over time, and PRISM ignores those on choices. Both read a reward per
/// time, which has the same expectation. So a reward that a property sums over time becomes one.
pub fn spread_step_rewards_over_time(model: &mut Model) {
    let bounded = bounded_rewards(model);
    for index in 0..model.rewards.len() {
        let name = Expr::Reward(model.rewards[index].name.clone());
        let over_time = |part: &Expr| match part.as_query() {
            Some(Query::Expectation { gain, goal: None, .. } | Query::LongRun { gain, .. }) => gain.value == name,
            _ => false,
        };
        if bounded.contains(&name) || !mentions(model, over_time) {
            continue;
        }
        let (graph, numbers, reward) = (&model.graph, &mut model.numbers, &mut model.rewards[index]);
        let earned = reward.by_branch(graph, numbers);
        for (state, choice) in graph.states().flat_map(|state| graph.choices(state).map(move |choice| (state, choice)))
        {
            let per_time = graph.branch_span(choice).fold(reward.of_state(state), |sum, at| {
                let term = numbers.mul(graph.all_branches()[at].weight, earned[at]);
                numbers.add(sum, term)
            });
            Reward::set(&mut reward.states, state.index(), per_time);
        }
        (reward.choices, reward.branches) = Default::default();
    }
}

/// Gives each choice ascending, distinct targets. Unless `per_target`, step rewards move to the choices.
pub fn merge_targets(model: &mut Model, per_target: bool) -> Result<()> {
    let ascending = |choice| model.graph.branches(choice).is_sorted_by(|a, b| a.target < b.target);
    if model.rewards.iter().all(|reward| reward.branches.is_empty()) && (0..model.graph.choice_count()).all(ascending) {
        return Ok(());
    }
    let (old, numbers) = (std::mem::take(&mut model.graph), &mut model.numbers);
    let earned: Vec<Vec<Num>> = model.rewards.iter_mut().map(|reward| std::mem::take(&mut reward.branches)).collect();
    let (mut graph, mut averaged, all) = (Graph::default(), false, old.all_branches());
    for state in old.states() {
        for choice in old.choices(state) {
            let mut positions: Vec<usize> = old.branch_span(choice).collect();
            positions.sort_by_key(|&at| all[at].target);
            let groups: Vec<&[usize]> = positions.chunk_by(|&a, &b| all[a].target == all[b].target).collect();
            for (reward, earned) in model.rewards.iter_mut().zip(&earned) {
                let value = |at: usize| earned.get(at).copied().unwrap_or_default();
                for (offset, &group) in
                    if per_target { groups.clone() } else { vec![&positions[..]] }.iter().enumerate()
                {
                    averaged |= group.iter().any(|&at| value(at) != value(group[0]));
                    let mean = numbers.mean(group.iter().map(|&at| (all[at].weight, value(at))));
                    match per_target {
                        true => Reward::set(&mut reward.branches, graph.branch_count() + offset, mean),
                        false => {
                            let sum = numbers.add(reward.of_choice(choice), mean);
                            Reward::set(&mut reward.choices, choice, sum);
                        }
                    }
                }
            }
            let merge = |group: &[usize]| Branch {
                target: all[group[0]].target,
                weight: numbers.sum(group.iter().map(|&at| all[at].weight)),
            };
            graph.push_choice(old.action(choice), groups.into_iter().map(merge));
        }
        graph.close_state();
    }
    model.graph = graph;
    if averaged && !bounded_rewards(model).is_empty() {
        bail!("a property bounds a reward that differs between outcomes, which this format cannot hold"; "write .jani");
    } else if averaged {
        log::warn!("rewards that differ between the outcomes of a step are averaged, which keeps all expected values");
    }
    Ok(())
}
