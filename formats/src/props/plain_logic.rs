//! Rewrites a formula with the few operators that both PRISM and Storm parse.

use jani_reduce_model::{Expr, Op, Query, Rational, Temporal};

/// Whether a formula over labels, rewards and numbers is a truth value.
fn is_condition(expr: &Expr) -> bool {
    match expr {
        Expr::Bool(_) | Expr::Label(_) | Expr::Initial | Expr::Deadlock => true,
        Expr::Op(Op::Ite, parts) => is_condition(&parts[1]),
        Expr::Op(op, _) => op.is_comparison() || matches!(op, Op::Not | Op::And | Op::Or | Op::Implies),
        Expr::Query(query) => match &**query {
            Query::Filter { values, .. } => is_condition(values),
            other => matches!(other, Query::Path { .. } | Query::Paths { .. }),
        },
        _ => false,
    }
}

/// Storm takes `!false` and `a & true` for the names of labels, so constants are folded.
fn junction(op: Op, left: Expr, right: Expr) -> Expr {
    match (left, right) {
        (Expr::Bool(value), other) | (other, Expr::Bool(value)) => {
            if value == (op == Op::And) {
                other
            } else {
                Expr::Bool(value)
            }
        }
        (left, right) => Expr::binary(op, left, right),
    }
}

fn either(condition: &Expr, then: Expr, otherwise: Expr) -> Expr {
    junction(
        Op::Or,
        junction(Op::And, condition.clone(), then),
        junction(Op::And, condition.clone().negated(), otherwise),
    )
}

fn operation(op: Op, parts: Vec<Expr>) -> Expr {
    match (op, &parts[..]) {
        (Op::Not, [operand]) => operand.clone().negated(),
        (Op::And | Op::Or, [left, right]) => junction(op, left.clone(), right.clone()),
        (Op::Implies, [left, right]) => junction(Op::Or, left.clone().negated(), right.clone()),
        (Op::Ite, [condition, then, otherwise]) if is_condition(then) => {
            either(condition, then.clone(), otherwise.clone())
        }
        (Op::Eq, [left, right]) if is_condition(left) => either(left, right.clone(), right.clone().negated()),
        (Op::Ne, [left, right]) if is_condition(left) => either(left, right.clone().negated(), right.clone()),
        (_, [number @ Expr::Number(_), query @ Expr::Query(_)]) if op.is_comparison() => {
            operation(op.mirrored(), vec![query.clone(), number.clone()])
        }
        (Op::Eq | Op::Ne, [Expr::Query(query), Expr::Number(value)]) => {
            let side = |holds: Op, fails: Op| Expr::Op(if op == Op::Eq { holds } else { fails }, parts.clone());
            match **query {
                Query::Probability { .. } if *value == Rational::ONE => side(Op::Ge, Op::Lt),
                Query::Probability { .. } if value.is_zero() => side(Op::Le, Op::Gt),
                _ => Expr::binary(
                    if op == Op::Eq { Op::And } else { Op::Or },
                    side(Op::Ge, Op::Lt),
                    side(Op::Le, Op::Gt),
                ),
            }
        }
        _ => Expr::Op(op, parts),
    }
}

/// Storm has no `W`, no `R` and no bounded `G`. Each is the negation of an until.
fn as_until(query: Query) -> Expr {
    let (left, right, bounds) = match query {
        Query::Path { operator: Temporal::Release, left, right, bounds }
            if left != Expr::Bool(false) || !bounds.is_empty() =>
        {
            (left.negated(), right.negated(), bounds)
        }
        Query::Path { operator: Temporal::WeakUntil, left, right, bounds }
            if bounds.iter().all(|bound| bound.lower.is_none()) =>
        {
            (right.clone().negated(), junction(Op::And, left.negated(), right.negated()), bounds)
        }
        other => return other.into(),
    };
    Expr::from(Query::Path { operator: Temporal::Until, left, right, bounds }).negated()
}

/// Which temporal operators the reader has.
#[derive(Clone, Copy, PartialEq)]
pub enum Reader {
    Prism,
    Storm,
}

/// Larger formulas are left as they are, since each `<=>` doubles its operands.
const LARGEST: usize = 10_000;

pub fn plain_logic(expr: &Expr, reader: Reader) -> Expr {
    match expr {
        Expr::Op(op, parts) => {
            let parts: Vec<Expr> = parts.iter().map(|part| plain_logic(part, reader)).collect();
            if parts.iter().any(|part| part.measure().0 > LARGEST) {
                Expr::Op(*op, parts)
            } else {
                operation(*op, parts)
            }
        }
        Expr::Query(query) => {
            let mut query = (**query).clone();
            query.children_mut().into_iter().for_each(|child| *child = plain_logic(child, reader));
            if reader == Reader::Storm { as_until(query) } else { query.into() }
        }
        other => other.clone(),
    }
}
