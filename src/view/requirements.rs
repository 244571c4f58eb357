//! What a property asks of a reduction. The properties here are over labels and rewards already.

use jani_reduce_explore::Decided;
use jani_reduce_model::{Expr, Measure, ModelType, Op, Property, Query, Temporal};

/// Why only strong bisimulation preserves the formula, if that is so.
pub fn needs_strong(formula: &Expr, kind: ModelType) -> Option<&'static str> {
    let query = match formula {
        Expr::Query(query) => &**query,
        Expr::Reward(_) => return Some("it reads a number that depends on the state"),
        _ => return formula.children().into_iter().find_map(|part| needs_strong(part, kind)),
    };
    let counts_steps = |measure: &Measure| *measure == Measure::Steps || *measure == Measure::Time && !kind.is_timed();
    match query {
        Query::Filter { states, values, .. } if *states == Expr::Initial => needs_strong(values, kind),
        Query::Filter { .. } => Some("it filters over other than the initial states"),
        Query::Probability { path, .. } if matches!(path.as_query(), Some(Query::Path { .. })) => {
            needs_strong(path, kind)
        }
        Query::Paths { .. } => Some("it quantifies over paths"),
        _ if query.children().into_iter().any(Expr::has_query) => Some("it nests operators"),
        _ if query.bounds().iter().any(|bound| counts_steps(&bound.measure)) => Some("it counts steps up to a bound"),
        Query::LongRun { .. } if !kind.is_timed() => Some("it is a long-run average in discrete time"),
        Query::Expectation { gain, goal, instants, .. } => match gain.accumulate.is_momentary() {
            _ if instants.iter().any(|it| it.measure != Measure::Time) => Some("it has a reward instant"),
            true if kind != ModelType::Ctmc || goal.is_some() || instants.is_empty() => {
                Some("it reads a value in a single state")
            }
            // Storm takes a literal 1 for time whatever it accumulates. Keeping every step is right for both readings.
            false if kind.is_timed() && gain.value == Expr::int(1) && gain.accumulate.steps => {
                Some("it counts steps in continuous time")
            }
            _ => None,
        },
        _ => None,
    }
}

/// A label, by its index, with a truth value.
pub type Literal = (usize, bool);

/// The literals of which one must hold for the formula to have this truth value; `None` if it always has.
fn literals(formula: &Expr, wanted: bool, labels: &[(String, Expr)]) -> Option<Vec<Literal>> {
    match formula {
        Expr::Bool(value) => (*value != wanted).then(Vec::new),
        Expr::Op(Op::Not, operand) => literals(&operand[0], !wanted, labels),
        Expr::Label(name) => {
            Some(labels.iter().position(|label| label.0 == *name).map(|index| (index, wanted)).into_iter().collect())
        }
        _ => Some(Vec::new()),
    }
}

/// For each path formula and each goal: the literals at which a path is decided.
pub fn obstacle_clauses(properties: &[Property], labels: &[(String, Expr)]) -> Vec<Vec<Literal>> {
    let mut clauses = Vec::new();
    for property in properties {
        property.formula.walk(&mut |part| match part.as_query() {
            Some(Query::Path { operator, left, right, .. }) => {
                let releases = *operator == Temporal::Release;
                let sides = literals(left, releases, labels).zip(literals(right, !releases, labels));
                clauses.extend(sides.map(|(left, right)| [left, right].concat()));
            }
            Some(Query::Expectation { goal: Some(goal), .. }) => clauses.extend(literals(goal, true, labels)),
            _ => {}
        });
    }
    clauses
}

/// The states after which nothing matters to any of the properties, if there can be such states.
pub fn decided(properties: &[Property], labels: &[(String, Expr)]) -> Option<Decided> {
    fn ends(formula: &Expr) -> bool {
        match formula.as_query() {
            None => !matches!(formula, Expr::Reward(_)) && formula.children().into_iter().all(ends),
            Some(Query::Filter { values, states, .. }) => *states == Expr::Initial && ends(values),
            Some(Query::Probability { path, .. }) => ends(path),
            Some(Query::Path { left, right, bounds, .. }) => {
                !left.has_query() && !right.has_query() && bounds.iter().all(|bound| bound.lower.is_none())
            }
            Some(Query::Expectation { gain, goal: Some(goal), instants, .. }) => {
                !goal.has_query() && instants.is_empty() && !gain.accumulate.is_momentary()
            }
            Some(_) => false,
        }
    }
    properties.iter().all(|property| ends(&property.formula)).then(|| Decided(obstacle_clauses(properties, labels)))
}

pub fn bounds_time(formula: &Expr) -> bool {
    formula.any(&|part| {
        part.as_query().is_some_and(|query| query.bounds().iter().any(|bound| bound.measure == Measure::Time))
    })
}
