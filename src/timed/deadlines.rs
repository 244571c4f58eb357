//! Deadlines. While a model is reduced, they are bounds on the reward [`elapsed_time`], which only Storm can check.
//!
//! For PRISM, the reduced model is then unfolded by a further clock. Doing so last keeps that product small.

use indexmap::IndexSet;
use jani_reduce_model::{
    Accumulate, Bound, Branch, Error, Expr, Gain, Label, Limit, Limits, Measure, Model, Num, Op, Query, Rational,
    Result, Reward, StateId, Temporal, UniqueNames,
};

pub fn elapsed_time() -> Gain {
    Gain { value: Expr::int(1), accumulate: Accumulate { time: true, ..Accumulate::default() } }
}

/// Restates the deadlines so that a tick earns a whole number. Storm compares sums of doubles with the exact bound, and
/// would miss a deadline by a tick of 1/10.
pub fn count_whole_numbers(formula: &mut Expr, ticks_denominator: Rational) {
    if ticks_denominator == Rational::ONE {
        return;
    }
    let factor = Expr::Number(ticks_denominator);
    formula.replace(&mut |part| {
        let mut query = part.as_query()?.clone();
        let Query::Path { bounds, .. } = &mut query else { return None };
        let [Bound { measure: Measure::Reward(gain), upper: Some(limit), .. }] = &mut bounds[..] else { return None };
        gain.value = factor.clone();
        limit.value = Expr::binary(Op::Mul, limit.value.clone(), factor.clone());
        Some(query.into())
    });
}

/// The reward and the number of a deadline that has a value.
fn as_fixed_deadline(bounds: &[Bound]) -> Option<(&str, &Rational)> {
    let [Bound { measure: Measure::Reward(gain), lower: None, upper: Some(limit) }] = bounds else { return None };
    let (Expr::Reward(name), Limit { value: Expr::Number(deadline), exclusive: false }) = (&gain.value, limit) else {
        return None;
    };
    Some((name, deadline))
}

fn bounded_queries(formula: &Expr) -> Vec<&Query> {
    let mut queries = Vec::new();
    formula.walk(&mut |part| queries.extend(part.as_query().filter(|query| !query.bounds().is_empty())));
    queries
}

/// Whether a property over labels and rewards has a deadline that [`unfold_deadlines`] removes.
pub fn can_unfold(formula: &Expr) -> bool {
    let queries = bounded_queries(formula);
    !queries.is_empty() && queries.iter().all(|query| as_fixed_deadline(query.bounds()).is_some())
}

/// Removes each deadline. `relabel` gets it with the operator and the right operand, and gives the new operand.
fn remove_deadlines(formula: &mut Expr, relabel: &mut impl FnMut(&Rational, Temporal, &Expr) -> Expr) {
    formula.replace(&mut |part| {
        let Query::Path { operator, left, right, bounds } = part.as_query()? else { return None };
        let right = relabel(as_fixed_deadline(bounds)?.1, *operator, right);
        Some(Query::Path { operator: *operator, left: left.clone(), right, bounds: Vec::new() }.into())
    });
}

/// A formula of the shape that unfolding gives; an error if it has a deadline that stays open.
pub fn without_deadlines(formula: &Expr) -> Result<Expr> {
    if !can_unfold(formula) && !bounded_queries(formula).is_empty() {
        let cause = "PRISM cannot be given the deadline of a timed automaton as an open constant";
        return Err(Error::input(cause).hint("give it a value with -c").unsupported());
    }
    let mut formula = formula.clone();
    remove_deadlines(&mut formula, &mut |_, _, right| right.clone());
    Ok(formula)
}

pub struct Unfolded {
    pub model: Model,
    /// Each new label, with its meaning over the old labels and the time.
    pub definitions: Vec<(String, Expr)>,
}

/// The product of a model with a clock that stops after the last deadline. Its properties have labels in the place of
/// deadlines. `None` if there is none to remove.
pub fn unfold_deadlines(model: &Model, limits: &Limits) -> Result<Option<Unfolded>> {
    let formulas = model.properties.iter().map(|property| &property.formula).filter(|formula| can_unfold(formula));
    let deadlines = formulas.flat_map(bounded_queries).filter_map(|query| as_fixed_deadline(query.bounds()));
    let Some((time, last_deadline)) = deadlines.max_by_key(|deadline| deadline.1) else { return Ok(None) };
    let Some(time) = model.rewards.iter().find(|reward| reward.name == time) else { return Ok(None) };
    let (mut unfolded, pairs) = product(model, time, last_deadline, limits)?;

    let select = |test: &dyn Fn(StateId, Num) -> bool| -> Vec<StateId> {
        let chosen = pairs.iter().enumerate().filter(|(_, pair)| test(pair.0, pair.1));
        chosen.map(|(position, _)| StateId::at(position)).collect()
    };
    let mut names = UniqueNames::default();
    for label in &model.labels {
        names.reserve(&label.name);
        unfolded.labels.push(Label::new(&label.name, select(&|state, _| label.holds(state))));
    }
    let mut definitions = Vec::new();
    for mut property in model.properties.iter().cloned() {
        if can_unfold(&property.formula) {
            remove_deadlines(&mut property.formula, &mut |deadline, operator, right| {
                // Lateness defeats an until, and ends the duty of the other operators.
                let (stem, connective, relation) = match operator {
                    Temporal::Until => ("in_time", Op::And, Op::Le),
                    Temporal::WeakUntil | Temporal::Release => ("or_late", Op::Or, Op::Gt),
                };
                let holds = |state, elapsed| match unfolded.numbers[elapsed] <= *deadline {
                    true => satisfies(model, state, right),
                    false => connective == Op::Or,
                };
                let name = names.claim(&match right {
                    Expr::Label(label) => format!("{label}_{stem}"),
                    _ => stem.to_owned(),
                });
                unfolded.labels.push(Label::new(&name, select(&holds)));
                let timing = Expr::binary(relation, Expr::Name(time.name.clone()), Expr::Number(deadline.clone()));
                definitions.push((name.clone(), Expr::binary(connective, right.clone(), timing)));
                Expr::Label(name)
            });
        }
        unfolded.properties.push(property);
    }
    Ok(Some(Unfolded { model: unfolded, definitions }))
}

/// An operand over labels is a label, its negation, or a truth value.
fn satisfies(model: &Model, state: StateId, operand: &Expr) -> bool {
    match operand {
        Expr::Label(name) => model.label(name).is_some_and(|label| label.holds(state)),
        Expr::Op(Op::Not, inner) => !satisfies(model, state, &inner[0]),
        other => *other == Expr::Bool(true),
    }
}

/// The graph and the rewards of the product, and for each of its states the old one with the time that has passed.
fn product(
    model: &Model,
    time: &Reward,
    last_deadline: &Rational,
    limits: &Limits,
) -> Result<(Model, IndexSet<(StateId, Num)>)> {
    let mut product = Model { actions: model.actions.clone(), ..Model::empty(model.kind, model.numbers.clone()) };
    product.rewards = model.rewards.iter().map(|reward| Reward::named(&reward.name)).collect();
    let too_late = product.numbers.intern(&last_deadline.abs() + &Rational::ONE);
    let mut pairs: IndexSet<(StateId, Num)> = model.initial.iter().map(|&state| (state, Num::ZERO)).collect();
    product.initial = (0..pairs.len()).map(StateId::at).collect();
    let mut branches = Vec::new();
    while let Some(&(state, elapsed)) = pairs.get_index(product.graph.state_count()) {
        let graph = &mut product.graph;
        limits.check(pairs.len(), graph.choice_count(), graph.branch_count(), 0)?;
        jani_reduce_model::checkpoint();
        for (old, new) in model.rewards.iter().zip(&mut product.rewards) {
            Reward::set(&mut new.states, graph.state_count(), old.of_state(state));
        }
        let on_leaving = product.numbers.add(elapsed, time.of_state(state));
        for choice in model.graph.choices(state) {
            for (old, new) in model.rewards.iter().zip(&mut product.rewards) {
                Reward::set(&mut new.choices, graph.choice_count(), old.of_choice(choice));
            }
            for (position, branch) in model.graph.branch_span(choice).zip(model.graph.branches(choice)) {
                for (old, new) in model.rewards.iter().zip(&mut product.rewards) {
                    Reward::set(&mut new.branches, graph.branch_count() + branches.len(), old.of_branch(position));
                }
                let duration = time.of_step(choice, position, &mut product.numbers);
                let mut later = product.numbers.add(on_leaving, duration);
                if product.numbers[later] > *last_deadline {
                    later = too_late;
                }
                let (target, _) = pairs.insert_full((branch.target, later));
                branches.push(Branch { target: StateId::at(target), weight: branch.weight });
            }
            graph.push_choice(model.graph.action(choice), branches.drain(..));
        }
        graph.close_state();
    }
    Ok((product, pairs))
}
