//! A property may read a number that depends on the state, as in `filter(max, x+y)`. A result has no variables, so that
//! number is a reward there, which a property file reads as its expected value at the time 0.

use jani_reduce_model::{
    Accumulate, Bound, Expr, Gain, Measure, Model, ModelType, Num, Op, Optimum, Query, Rational, Reward, UniqueNames,
};
use rustc_hash::FxHashMap;

fn at_time_zero(reward: String, kind: ModelType) -> Expr {
    let gain = Gain { value: Expr::Reward(reward), accumulate: Accumulate::default() };
    let measure = if kind.is_timed() { Measure::Time } else { Measure::Steps };
    let instants = vec![Bound::instant(measure, Expr::int(0))];
    Query::Expectation { optimum: Optimum::Min, gain, goal: None, instants }.into()
}

/// Rewrites the numbers of a formula. `split` may give two rewards whose difference stands for one.
pub fn read_at_time_zero(formula: &mut Expr, kind: ModelType, split: &mut impl FnMut(&str) -> Option<[String; 2]>) {
    let parts = match formula {
        Expr::Reward(name) => {
            *formula = match split(name) {
                Some([plus, minus]) => Expr::binary(Op::Sub, at_time_zero(plus, kind), at_time_zero(minus, kind)),
                None => at_time_zero(name.clone(), kind),
            };
            return;
        }
        Expr::Query(query) => query.subformulas_mut(),
        other => other.children_mut(),
    };
    for part in parts {
        read_at_time_zero(part, kind, split);
    }
}

/// Rewrites the model's properties. PRISM computes with no negative reward, so such a one is split by its sign.
pub fn express_as_rewards(model: &mut Model) {
    // No checker has a reward at an instant in a Markov automaton.
    if model.kind == ModelType::Ma {
        return;
    }
    let mut names = UniqueNames::default();
    for reward in &model.rewards {
        names.reserve(&reward.name);
    }
    let mut properties = std::mem::take(&mut model.properties);
    let mut splits = FxHashMap::<String, Option<[String; 2]>>::default();
    for property in &mut properties {
        read_at_time_zero(&mut property.formula, model.kind, &mut |name| {
            splits.entry(name.to_owned()).or_insert_with(|| split_by_sign(model, name, &mut names)).clone()
        });
    }
    model.properties = properties;
}

fn split_by_sign(model: &mut Model, name: &str, names: &mut UniqueNames) -> Option<[String; 2]> {
    let values = model.rewards.iter().find(|reward| reward.name == name)?.states.clone();
    if values.iter().all(|&value| !model.numbers[value].is_negative()) {
        return None;
    }
    let mut plus = Reward::named(names.claim(&format!("{name}_plus")));
    let mut minus = Reward::named(names.claim(&format!("{name}_minus")));
    for value in values {
        let is_negative = model.numbers[value].is_negative();
        let opposite = &Rational::ZERO - &model.numbers[value];
        plus.states.push(if is_negative { Num::ZERO } else { value });
        minus.states.push(if is_negative { model.numbers.intern(opposite) } else { Num::ZERO });
    }
    let halves = [plus.name.clone(), minus.name.clone()];
    model.rewards.extend([plus, minus]);
    Some(halves)
}
