//! Puts two models side by side, observed alike.
//!
//! If both have properties, those with the same name are matched part by part. Otherwise labels and rewards are matched
//! by name, which is how a model compares with its own reduction in a format without properties.

use std::collections::HashMap;

use jani_reduce_model::{Expr, Limits, Model, Result, bail};
use rustc_hash::FxHashSet;

use super::union::disjoint_union;
use crate::build::build;
use crate::view::{Observation, Plan};
use crate::{Equivalence, Input, Options, Strategy, View};

/// Two models as one.
pub struct Pair {
    pub union: Model,
    /// The first so many initial states of the union are those of the first model.
    pub first_start_count: usize,
    /// What is observed of the union.
    pub plan: Plan,
}

pub fn side_by_side(mut inputs: [Input; 2], options: &Options) -> Result<Pair> {
    if !inputs.iter().all(|input| input.source.outline.offers_deadlock) {
        for input in &mut inputs {
            input.source.outline.offers_deadlock = false;
        }
    }
    let by_position = inputs.iter().all(|input| !input.source.outline.properties.is_empty());
    let options = options_per_side(&inputs, options)?;
    let observe = |input: Input, options: &Options| {
        Observation::new(input.source, options, Limits::new(options.max_states), by_position)
    };
    let [first_input, second_input] = inputs;
    let mut sides = [observe(first_input, &options[0])?, observe(second_input, &options[1])?];
    if let [Some(first), Some(second)] = sides.each_ref().map(|side| side.digital_clocks.as_ref())
        && first.unit != second.unit
    {
        bail!(
            "the timed automata count time in steps of {} and of {}", first.unit, second.unit;
            "scale the times of both to whole numbers"
        );
    }
    let [first_plan, second_plan] = sides.each_ref().map(|side| side.plan.clone());

    // The side with properties says what is observed.
    let has_properties = !first_plan.properties.is_empty() || !second_plan.properties.is_empty();
    let leading_side = if first_plan.properties.is_empty() && has_properties { 1 } else { 0 };
    let is_strong = |side: &Observation| side.plan.equivalence == Equivalence::Strong;
    let may_be_weak = sides.iter().all(|side| !is_strong(side) || side.proviso.is_some());
    let proviso = if may_be_weak { sides[leading_side].proviso.clone() } else { None };
    let needs_strong = sides.iter().any(is_strong);
    if needs_strong {
        for side in &mut sides {
            side.plan.equivalence = Equivalence::Strong;
        }
    }

    let strategy = if may_reduce_while_building(&sides, by_position) { options[0].strategy } else { Strategy::Plain };
    let [a, b] = sides.map(|side| build(side, strategy, &options[0].tuning, false));
    let mut models = [a?.0, b?.0];
    if by_position && has_properties {
        rename_by_position(&first_plan, &second_plan, &mut models[1])?;
    }

    let (mut plan, other_plan) = if leading_side == 0 { (first_plan, second_plan) } else { (second_plan, first_plan) };
    if needs_strong {
        plan.equivalence = Equivalence::Strong;
    }
    if !has_properties {
        observe_what_the_first_lacks(&mut plan, &models[0], other_plan);
    }
    // States that a filter counts are still alike.
    if let Some(observed_labels) = plan.apart.take() {
        plan.request.labels.truncate(observed_labels);
    }
    let first_start_count = models[0].initial.len();
    let union = disjoint_union(models, &plan);
    if let Some(proviso) = proviso {
        proviso.apply(&mut plan, &union)?;
    }
    Ok(Pair { union, first_start_count, plan })
}

/// Both sides get one view, and the properties that both have.
fn options_per_side(inputs: &[Input; 2], options: &Options) -> Result<[Options; 2]> {
    let is_closed = inputs.iter().any(|input| Observation::view_of(&input.source, options) == View::Closed);
    let view = if is_closed { View::Closed } else { View::Open };
    let compares_clocks = inputs.iter().all(|input| input.source.outline.is_timed_automaton);
    let mut shared = Options { view: Some(view), compares_clocks, ..options.clone() };
    let [first, second]: [Vec<&String>; 2] =
        inputs.each_ref().map(|input| input.source.outline.properties.iter().map(|(name, _)| name).collect());

    let have_different_properties = !first.is_empty() && !second.is_empty() && first != second;
    if is_closed && shared.properties.is_empty() && have_different_properties {
        shared.properties = first.iter().filter(|name| second.contains(name)).map(|name| name.to_string()).collect();
        if shared.properties.is_empty() {
            bail!("the models have no property in common"; "give both the same ones with --props and -p, or use --view open");
        }
        if shared.properties.len() < first.len().max(second.len()) {
            log::warn!("only the properties that both models have are observed: {}", shared.properties.join(", "));
        }
    }
    // The selected properties are those of the other side, if only that has any.
    let for_side = |own: &[&String], other: &[&String]| {
        let mut options = shared.clone();
        if own.is_empty() && !other.is_empty() {
            options.properties.clear();
        }
        options
    };
    Ok([for_side(&first, &second), for_side(&second, &first)])
}

/// A side is reduced as it is built only where the comparison is sure to see no more of it than its own plan does.
fn may_reduce_while_building(sides: &[Observation; 2], by_position: bool) -> bool {
    let [first_is_timed, second_is_timed] = sides.each_ref().map(|side| side.source.outline.kind.is_timed());
    let mut labels = sides.iter().flat_map(|side| &side.plan.request.labels);
    let has_builtin_label = labels.any(|(_, definition)| matches!(definition, Expr::Deadlock | Expr::Initial));
    let borrows_builtin_label = has_builtin_label && !by_position;
    first_is_timed == second_is_timed && !borrows_builtin_label
}

/// Adds the labels and rewards of the second model that the first does not have.
fn observe_what_the_first_lacks(plan: &mut Plan, first: &Model, second_plan: Plan) {
    let known_labels: FxHashSet<&String> = first.labels.iter().map(|label| &label.name).collect();
    for label in second_plan.request.labels {
        if !known_labels.contains(&label.0) {
            plan.request.labels.push(label);
        }
    }
    for reward in second_plan.request.rewards {
        if first.rewards.iter().all(|known| known.name != reward.name) {
            plan.request.rewards.push(reward);
        }
    }
}

/// The formula with one placeholder for each label and reward, and those in their order.
fn split_off_names(formula: &Expr) -> (Expr, Vec<Expr>) {
    let mut skeleton = formula.clone();
    let mut names = Vec::new();
    skeleton.replace(&mut |part| {
        if !matches!(part, Expr::Label(_) | Expr::Reward(_)) {
            return None;
        }
        names.push(part.clone());
        Some(Expr::Initial)
    });
    (skeleton, names)
}

/// Gives the second model's labels and rewards the names of those at the same places in the first model's properties.
fn rename_by_position(first: &Plan, second: &Plan, second_model: &mut Model) -> Result<()> {
    let mut new_names = HashMap::new();
    for property in &first.properties {
        let (skeleton, names) = split_off_names(&property.formula);
        let namesake = second.properties.iter().find(|other| other.name == property.name);
        match namesake.map(|other| split_off_names(&other.formula)) {
            Some((other_skeleton, other_names)) if other_skeleton == skeleton => {
                new_names.extend(other_names.into_iter().zip(names));
            }
            _ => {
                bail!("the property `{}` has another form in each model", property.name; "select those that agree with -p")
            }
        }
    }
    let rename = |old: Expr, name: &mut String| {
        if let Some(Expr::Label(new) | Expr::Reward(new)) = new_names.get(&old) {
            name.clone_from(new);
        }
    };
    for label in &mut second_model.labels {
        rename(Expr::Label(label.name.clone()), &mut label.name);
    }
    for reward in &mut second_model.rewards {
        rename(Expr::Reward(reward.name.clone()), &mut reward.name);
    }
    Ok(())
}
