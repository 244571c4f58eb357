//! Carries values from the states of the written model to those of the input's reduction.
//!
//! Mostly the two are the same but for rounding. If they are not, they are reduced side by side, as `compare` does.

use jani_reduce_model::{
    Branch, Error, Graph, Meter, Model, Num, RATE, Rational, Result, Reward, SILENT, StateId, merge_branches, progress,
};
use rustc_hash::FxHashMap;

use super::check::{MAX_RESIDUAL, relative_difference};
use super::equations::{doubles, usable_choices};
use super::mixture::mix;
use super::question::Question;
use super::written::REDUCE_AGAIN;
use crate::Equivalence;
use crate::compare::{disjoint_union, reduce_until_starts_agree};
use crate::state_map::StateMap;
use crate::view::{Encoded, Plan, decode, encode};

/// A number that was written as a double, read back and perhaps rescaled has changed by less than this, relatively.
const ROUNDING: f64 = 1e-12;

/// Writers round the numbers below this, which doubles cannot hold in full.
const SMALLEST_DOUBLE: f64 = 1e-290;

/// Why values cannot be carried over.
pub enum Mismatch {
    Models(Error),
    /// The values of these two states of the written model differ, though they are equivalent.
    Values(StateId, StateId),
}

fn is_rounding_of(first: f64, second: f64) -> bool {
    first == second || (first - second).abs() <= ROUNDING * first.abs() + SMALLEST_DOUBLE
}

/// Undoes what formats do differently. A deadlock loops, no choice has a name or two branches to one state, and all that
/// is earned is earned per time in a timed state, and by the choice in any other. That keeps all expected sums.
pub fn normalise(model: &mut Model) {
    let label_count = model.labels.len();
    model.close_deadlocks();
    model.labels.truncate(label_count);
    for action in model.graph.actions_mut().iter_mut().filter(|action| **action != RATE) {
        *action = SILENT;
    }
    model.rewards = model.rewards.iter().map(|reward| folded(reward, model)).collect();
    let graph = &model.graph;
    let is_merged = |choice| graph.branches(choice).is_sorted_by(|first, second| first.target < second.target);
    if (0..graph.choice_count()).all(is_merged) {
        return;
    }
    let mut merged = Graph::default();
    let mut row = Vec::new();
    for state in graph.states() {
        for (action, branches) in graph.transitions(state) {
            row.extend(branches);
            merge_branches(&mut row, &mut model.numbers);
            merged.push_choice(action, row.drain(..));
        }
        merged.close_state();
    }
    model.graph = merged;
}

fn folded(reward: &Reward, model: &Model) -> Reward {
    let mut numbers = model.numbers.clone();
    let mut folded = Reward::named(&reward.name);
    for state in model.graph.states() {
        for choice in usable_choices(model, state) {
            let per_step = reward.expected(&model.graph, choice, &mut numbers);
            if model.graph.action(choice) == RATE {
                let exit_rate = if per_step == Num::ZERO { Num::ONE } else { model.exit_rate(state, &mut numbers) };
                let per_time = numbers.mul(per_step, exit_rate);
                Reward::set(&mut folded.states, state.index(), numbers.add(per_time, reward.of_state(state)));
            } else {
                let in_state = if model.kind.is_timed() { Num::ZERO } else { reward.of_state(state) };
                Reward::set(&mut folded.choices, choice, numbers.add(per_step, in_state));
            }
        }
    }
    folded
}

/// Whether two normalised models with the same labels and rewards are the same, state by state, but for rounding.
pub fn are_alike(own: &Model, written: &Model) -> bool {
    let has_same_shape = own.initial == written.initial
        && own.graph.choice_bounds() == written.graph.choice_bounds()
        && own.graph.branch_bounds() == written.graph.branch_bounds()
        && own.graph.actions() == written.graph.actions()
        && own.labels.iter().zip(&written.labels).all(|(own, written)| own.states == written.states);
    if !has_same_shape {
        return false;
    }
    let own_doubles = doubles(own);
    let written_doubles = doubles(written);
    let agree =
        |own: Num, written: Num| is_rounding_of(own_doubles[own.0 as usize], written_doubles[written.0 as usize]);
    let mut branches = own.graph.all_branches().iter().zip(written.graph.all_branches());
    let rewards_agree = |(first, second): (&Reward, &Reward)| {
        own.graph.states().all(|state| agree(first.of_state(state), second.of_state(state)))
            && (0..own.graph.choice_count()).all(|choice| agree(first.of_choice(choice), second.of_choice(choice)))
    };
    branches.all(|(own, written)| own.target == written.target && agree(own.weight, written.weight))
        && own.rewards.iter().zip(&written.rewards).all(rewards_agree)
}

/// Gives the written model the exact numbers back that its own are roundings of, where `own` has them.
fn restore_numbers(written: &mut Model, own: &Model) {
    let own_doubles = doubles(own).into_iter().zip((0..).map(Num));
    let mut exact: Vec<(f64, Num)> = own_doubles.filter(|&(double, _)| double != 0.0).collect();
    exact.sort_by(|first, second| {
        first.0.total_cmp(&second.0).then_with(|| own.numbers[first.1].cmp(&own.numbers[second.1]))
    });
    let mut numbers = written.numbers.clone();
    let mut restored = FxHashMap::<Num, Num>::default();
    let mut restore = |id: Num| {
        *restored.entry(id).or_insert_with(|| {
            let value: &Rational = &written.numbers[id];
            let double = value.to_f64();
            let above = exact.partition_point(|candidate| own.numbers[candidate.1] < *value);
            let neighbours = &exact[above.saturating_sub(1)..exact.len().min(above + 1)];
            let distance = |candidate: &&(f64, Num)| (&own.numbers[candidate.1] - value).abs();
            match neighbours.iter().min_by_key(distance) {
                Some(&(nearest, own_id)) if id != Num::ZERO && is_rounding_of(nearest, double) => {
                    written.numbers.intern(own.numbers[own_id].clone())
                }
                _ => id,
            }
        })
    };
    for choice in 0..written.graph.choice_count() {
        let weights: Vec<Num> = written.graph.branches(choice).iter().map(|branch| restore(branch.weight)).collect();
        if written.graph.action(choice) == RATE || numbers.sum(weights.iter().copied()) == Num::ONE {
            let span = written.graph.branch_span(choice);
            for (branch, weight) in written.graph.all_branches_mut()[span].iter_mut().zip(weights) {
                branch.weight = weight;
            }
        }
    }
    for reward in &mut written.rewards {
        for value in reward.states.iter_mut().chain(&mut reward.choices) {
            *value = restore(*value);
        }
    }
}

/// The values of `own`, given those of an equivalent model. Both are normalised, and have the plan's labels and rewards.
pub fn carry_over(
    own: &Model,
    written: Model,
    values: &[f64],
    plan: &Plan,
    question: &Question,
) -> Result<Vec<f64>, Mismatch> {
    progress!("matching the states of the reduced model");
    let mut plan = Plan { properties: vec![question.property.clone()], apart: None, ..plan.clone() };
    plan.request.labels.truncate(own.labels.len());
    for reward in &mut plan.request.rewards {
        reward.per_branch = false;
    }
    if plan.equivalence == Equivalence::None {
        plan.equivalence = Equivalence::Strong;
    }
    let merge_with_numbers_of = |exact: &Model| {
        let mut written = written.clone();
        restore_numbers(&mut written, exact);
        let union = disjoint_union([own.clone(), written], &plan);
        let mut encoded = encode(&union, &plan);
        encoded.system.tracked = union.graph.states().map(|state| [Branch::certain(state)]).collect();
        drop(union);
        reduce_until_starts_agree(encoded, own.initial.len(), &plan)
    };
    // Another strategy may have merged more, and so have come to numbers that only the normal form has.
    let Some(merged) = merge_with_numbers_of(own).or_else(|| merge_with_numbers_of(&normal_form(own, &plan)?)) else {
        let cause = format!("this model is not equivalent to the input under {} bisimulation", plan.equivalence);
        return Err(Mismatch::Models(Error::input(cause).hint(REDUCE_AGAIN)));
    };
    let decoded = decode(&merged.system, &merged.encoding, &merged.root_colours, &plan, true);
    let map = StateMap::new(&decoded, &merged.colours, &plan);

    let own_count = own.graph.state_count();
    let common = common_values(&decoded.model, |state| map.row(own_count + state.index()), values)?;
    Ok(own.graph.states().map(|state| mix(map.row(state.index()), map.numbers(), &common, question.mixing)).collect())
}

/// `None` unless it has fewer states than the model.
fn normal_form(model: &Model, plan: &Plan) -> Option<Model> {
    let relation = plan.equivalence.relation()?;
    let Encoded { mut system, encoding, root_colours, diverge, .. } = encode(model, plan);
    system.quick_passes(relation, diverge);
    system.normalise(relation, &Meter::unlimited());
    let mut reduced = decode(&system, &encoding, &root_colours, plan, true).model;
    normalise(&mut reduced);
    (reduced.graph.state_count() < model.graph.state_count()).then_some(reduced)
}

/// The values of the model that both were reduced to, from those of the states that have these images.
fn common_values<'a>(
    common: &Model,
    image: impl Fn(StateId) -> &'a [Branch],
    values: &[f64],
) -> Result<Vec<f64>, Mismatch> {
    let scale = values.iter().map(|value| value.abs()).filter(|value| value.is_finite()).fold(0.0, f64::max);
    let mut sources = vec![StateId::NONE; common.graph.state_count()];
    for state in StateId::below(values.len()) {
        let [only] = *image(state) else { continue };
        let earlier = sources[only.target];
        if earlier == StateId::NONE {
            sources[only.target] = state;
        } else if relative_difference(values[earlier], values[state], scale) > MAX_RESIDUAL {
            return Err(Mismatch::Values(earlier, state));
        }
    }
    let value = |&source: &StateId| if source == StateId::NONE { f64::NAN } else { values[source] };
    Ok(sources.iter().map(value).collect())
}
