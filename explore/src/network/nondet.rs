//! Expands nondeterministic selections into one edge per selectable value.
//!
//! `nondet v: condition` is any *real* that satisfies the condition, so only a rounded selection has finitely many
//! values. The condition compares v with other expressions. Between two neighbouring values of those it cannot
//! change, so trying each such value, each integer and the points between them finds every rounded result.

use jani_reduce_model::limits::MAX_SELECTIONS;
use jani_reduce_model::network::Edge;
use jani_reduce_model::{Binder, Error, Expr, Op, Rational, Result, Type, bail};

use crate::eval::{Compiler, ExprKind, Node, Value};

/// The rounding, the variable and the condition of a selection.
fn as_selection(expr: &Expr) -> Option<(Op, &str, &Expr)> {
    let Expr::Op(rounding @ (Op::Trunc | Op::Floor | Op::Ceil), operands) = expr else { return None };
    let Expr::Bind(Binder::Nondet, variable, condition) = &operands[0] else { return None };
    Some((*rounding, variable, &condition[0]))
}

pub fn selects(edge: &Edge) -> bool {
    let mut assignments = edge.destinations.iter().flat_map(|destination| &destination.assignments);
    assignments.any(|assignment| assignment.value.any(&|part| as_selection(part).is_some()))
}

/// Takes the edge's first selection out, putting `value` in its place.
fn replace_first(edge: &mut Edge, value: &Expr) -> Option<Expr> {
    let mut found = None;
    for assignment in edge.destinations.iter_mut().flat_map(|destination| &mut destination.assignments) {
        assignment.value.replace(&mut |part| {
            as_selection(part).filter(|_| found.is_none())?;
            found = Some(part.clone());
            Some(value.clone())
        });
    }
    found
}

/// Edges without selections that together behave like this one. Each has the error, if any, that taking it is.
pub fn expand(compiler: &mut Compiler, edge: &Edge) -> Result<Vec<(Edge, Option<Error>)>> {
    let (mut done, mut pending) = (Vec::new(), vec![edge.clone()]);
    while let Some(edge) = pending.pop() {
        let mut blank = edge.clone();
        let Some(selection) = replace_first(&mut blank, &Expr::int(0)) else {
            done.push((edge, None));
            continue;
        };
        let restricted = |mut edge: Edge, condition: Expr| {
            edge.guard = Some(Expr::binary(Op::And, edge.guard.unwrap_or(Expr::Bool(true)), condition));
            edge
        };
        let (options, unbounded) = options(compiler, &selection)?;
        let possible = any_of(options.iter().map(|option| option.1.clone()).collect());
        for destination in &mut blank.destinations {
            destination.assignments.clear();
        }
        let fault = Error::input("a `nondet` has no value, or infinitely many").hint("bound it from both sides");
        done.push((restricted(blank, Expr::binary(Op::Or, unbounded, possible.negated())), Some(fault)));
        for (value, condition) in options.into_iter().rev() {
            let mut copy = edge.clone();
            replace_first(&mut copy, &Expr::Number(value));
            pending.push(restricted(copy, condition));
        }
        if done.len() + pending.len() > 2 * MAX_SELECTIONS {
            return Err(too_many());
        }
    }
    Ok(done)
}

fn too_many() -> Error {
    Error::limit(format!("`nondet` selects among more than {MAX_SELECTIONS} values")).hint("narrow its range")
}

fn any_of(parts: Vec<Expr>) -> Expr {
    Expr::balanced(Op::Or, parts, &Expr::Bool(false))
}

/// Each value with the condition under which it can be selected, and the condition under which there is no bound.
fn options(compiler: &mut Compiler, selection: &Expr) -> Result<(Vec<(Rational, Expr)>, Expr)> {
    let (rounding, variable, condition) = as_selection(selection).expect("`replace_first` found a selection");
    let variable = Expr::Name(variable.into());
    let mut points = Vec::new();
    breakpoints(compiler, condition, &variable, &mut points)?;
    let whole = |point: Option<&Rational>| point.map_or(Some(0), |point| point.floor().to_integer());
    let range = whole(points.iter().min()).zip(whole(points.iter().max()));
    let (low, high) = range.filter(|(low, high)| low.abs_diff(*high) <= MAX_SELECTIONS as u64).ok_or_else(too_many)?;
    points.extend((low..=high).map(Rational::from).chain([&Rational::from(high) + &Rational::ONE]));
    points.sort();
    points.dedup();
    let between: Vec<Rational> = points.windows(2).map(|pair| &(&pair[0] + &pair[1]) / &2.into()).collect();
    let at = |point: Rational| {
        let mut instance = condition.clone();
        instance.replace(&mut |part| (*part == variable).then(|| Expr::Number(point.clone())));
        instance
    };
    let unbounded = [&Rational::from(low) - &Rational::ONE, &Rational::from(high) + &2.into()].map(at);
    let mut options = std::collections::BTreeMap::<Rational, Vec<Expr>>::new();
    for point in points.into_iter().chain(between) {
        let value = match rounding {
            Op::Floor => point.floor(),
            Op::Ceil => point.ceil(),
            _ => point.trunc(),
        };
        let instance = at(point);
        if compiler.typed(&instance, Type::Bool)?.constant() != Some(0) {
            options.entry(value).or_default().push(instance);
        }
    }
    Ok((options.into_iter().map(|(value, cases)| (value, any_of(cases))).collect(), any_of(unbounded.into())))
}

/// Collects the constants that the variable is compared with, and the extremes of the integer expressions.
fn breakpoints(compiler: &mut Compiler, condition: &Expr, variable: &Expr, points: &mut Vec<Rational>) -> Result<()> {
    let mentions = |expr: &Expr| expr.any(&|part| part == variable);
    let other = match condition {
        _ if !mentions(condition) => return Ok(()),
        Expr::Op(Op::And | Op::Or | Op::Not | Op::Implies, parts) => {
            return parts.iter().try_for_each(|part| breakpoints(compiler, part, variable, points));
        }
        Expr::Op(op, sides) if op.is_comparison() && sides.contains(variable) => {
            sides.iter().find(|side| !mentions(side))
        }
        _ => None,
    };
    if let Some(other) = other {
        if let ExprKind::Constant(Expr::Number(value)) = compiler.kind_of(other)? {
            points.push(value);
            return Ok(());
        }
        if let Value::Scalar(Type::Int, node) = compiler.compile(other)?
            && let Some((low, high)) = extremes(compiler, &node)
        {
            points.extend([low.into(), high.into()]);
            return Ok(());
        }
    }
    bail!(
        "cannot list the values of `nondet` under {condition:.80}";
        "compare its variable with constants, or with sums of bounded integer variables"
    )
}

fn extremes(compiler: &Compiler, node: &Node) -> Option<(i64, i64)> {
    match node {
        Node::Const(value) => Some((*value, *value)),
        Node::Slot(slot) => compiler.slots.get(*slot as usize).map(|slot| (slot.variable.lower, slot.variable.upper)),
        Node::Int(op, operands) => {
            let (a, b) = (extremes(compiler, &operands[0])?, extremes(compiler, &operands[1])?);
            match op {
                Op::Add => a.0.checked_add(b.0).zip(a.1.checked_add(b.1)),
                Op::Sub => a.0.checked_sub(b.1).zip(a.1.checked_sub(b.0)),
                Op::Min => Some((a.0.min(b.0), a.1.min(b.1))),
                Op::Max => Some((a.0.max(b.0), a.1.max(b.1))),
                _ => None,
            }
        }
        _ => None,
    }
}
