//! Turns each draw from `DiscreteUniform` into destinations, one for each value.

use jani_reduce_model::network::{Automaton, DISCRETE_UNIFORM, Destination};
use jani_reduce_model::{Context, Error, Expr, Op, Rational, Result, bail};

use super::scope::Scope;
use super::values::Evaluator;

/// The destinations that the draws of one edge may become.
const MAX_DESTINATIONS: usize = 1 << 20;

/// `first_index` is the least index of any assignment in the network.
pub fn expand_draws(
    automaton: &mut Automaton,
    scope: &Scope,
    first_index: i64,
    evaluator: &mut Evaluator,
) -> Result<()> {
    for edge in &mut automaton.edges {
        let mut pending = std::mem::take(&mut edge.destinations);
        pending.reverse();
        while let Some(destination) = pending.pop() {
            let room = MAX_DESTINATIONS.saturating_sub(pending.len() + edge.destinations.len());
            let outcomes = first_draw_outcomes(&destination, scope, first_index, room, evaluator);
            match outcomes.at(|| edge.origin.describe(&automaton.name))? {
                Some(outcomes) => pending.extend(outcomes.into_iter().rev()),
                None => edge.destinations.push(destination),
            }
        }
    }
    Ok(())
}

fn first_draw(expr: &mut Expr) -> Option<&mut Expr> {
    if is_draw(expr) {
        return Some(expr);
    }
    expr.children_mut().into_iter().find_map(first_draw)
}

fn is_draw(expr: &Expr) -> bool {
    matches!(expr, Expr::Call(name, _) if name == DISCRETE_UNIFORM)
}

/// The destination for each value of its first draw; `None` if it has no draw.
fn first_draw_outcomes(
    destination: &Destination,
    scope: &Scope,
    first_index: i64,
    room: usize,
    evaluator: &mut Evaluator,
) -> Result<Option<Vec<Destination>>> {
    let Some(position) = destination.assignments.iter().position(|it| it.value.any(&is_draw)) else { return Ok(None) };
    let assignment = &destination.assignments[position];
    let mut value = assignment.value.clone();
    let Some(Expr::Call(_, limits)) = first_draw(&mut value) else { return Ok(None) };
    let is_in_array = assignment.value.any(&|part| matches!(part, Expr::Bind(..)) && part.any(&is_draw));
    let ([lower, upper], false) = (&limits[..], is_in_array || limits.iter().any(|limit| limit.any(&is_draw))) else {
        bail!("DiscreteUniform is supported with two limits, outside of other draws and array constructors"; "draw in a step of its own")
    };
    let lowers = evaluator.values(lower, scope)?;
    let uppers = evaluator.values(upper, scope)?;
    // A probability is evaluated before the step, and so cannot see what an earlier index has assigned.
    let is_fixed = lowers.len() == 1 && uppers.len() == 1;
    if !is_fixed && assignment.index != first_index {
        bail!("the limits of DiscreteUniform read variables after other assignments"; "draw in a step of its own");
    }
    let are_whole = lowers.iter().chain(&uppers).all(Rational::is_integer);
    let least = lowers.first().and_then(Rational::to_integer);
    let greatest = uppers.last().and_then(Rational::to_integer);
    let Some((least, greatest)) = least.zip(greatest).filter(|range| are_whole && range.0 <= range.1) else {
        bail!("DiscreteUniform({lower:.40}, {upper:.40}) has no range of integers"; "give two integers, the lesser first")
    };
    if greatest.abs_diff(least) >= room as u64 {
        let cause = format!("the draws of one edge have more than {MAX_DESTINATIONS} outcomes");
        return Err(Error::limit(cause).hint("draw from a smaller range, or in several steps"));
    }
    let mut outcomes = Vec::new();
    for drawn in least..=greatest {
        let chance = if is_fixed {
            Expr::Number(Rational::new(1, greatest - least + 1))
        } else {
            chance_within(lower, upper, drawn)
        };
        let mut outcome = destination.clone();
        if let Some(draw) = first_draw(&mut outcome.assignments[position].value) {
            *draw = Expr::int(drawn);
        }
        outcome.probability = Some(match outcome.probability {
            Some(probability) => Expr::binary(Op::Mul, probability, chance),
            None => chance,
        });
        outcomes.push(outcome);
    }
    Ok(Some(outcomes))
}

fn chance_within(lower: &Expr, upper: &Expr, drawn: i64) -> Expr {
    let is_above_lower = Expr::binary(Op::Le, lower.clone(), Expr::int(drawn));
    let is_below_upper = Expr::binary(Op::Le, Expr::int(drawn), upper.clone());
    let count = Expr::binary(Op::Add, Expr::binary(Op::Sub, upper.clone(), lower.clone()), Expr::int(1));
    let share = Expr::binary(Op::Div, Expr::int(1), count);
    Expr::Op(Op::Ite, vec![Expr::binary(Op::And, is_above_lower, is_below_upper), share, Expr::int(0)])
}
