//! What a property asks of a reduction. The properties here are over labels and rewards already.

use jani_reduce_explore::Decided;
use jani_reduce_model::{Bound, Expr, Measure, ModelType, Op, Property, Query, Temporal};

/// Why a formula gets strong bisimulation; `None` only for the shapes that `docs/theory.md` argues for.
pub fn needs_strong(formula: &Expr, kind: ModelType) -> Option<&'static str> {
    match formula.as_query() {
        Some(Query::Filter { states: Expr::Initial, values, .. }) => value_at_start(values, kind).err(),
        _ => Some("it filters over other than the initial states"),
    }
}

/// Whether nothing but lower bounds on rewards stands in the way of weak bisimulation.
pub fn is_weak_but_for_lower_bounds(formula: &Expr, kind: ModelType) -> bool {
    let mut unbounded = formula.clone();
    drop_lower_reward_bounds(&mut unbounded);
    needs_strong(&unbounded, kind).is_none()
}

fn drop_lower_reward_bounds(formula: &mut Expr) {
    formula.replace(&mut |part| {
        let Some(Query::Path { operator, left, right, bounds }) = part.as_query() else { return None };
        let mut bounds = bounds.clone();
        bounds
            .iter_mut()
            .filter(|bound| matches!(bound.measure, Measure::Reward(_)))
            .for_each(|bound| bound.lower = None);
        Some(Query::Path { operator: *operator, left: left.clone(), right: right.clone(), bounds }.into())
    });
}

/// `Ok` if weak bisimulation preserves something, and else the reason for doubt.
type Argued = Result<(), &'static str>;

fn require(holds: bool, doubt: &'static str) -> Argued {
    if holds { Ok(()) } else { Err(doubt) }
}

fn value_at_start(formula: &Expr, kind: ModelType) -> Argued {
    match formula {
        Expr::Bool(_) | Expr::Number(_) | Expr::Open(_) | Expr::Label(_) => Ok(()),
        Expr::Op(_, operands) => operands.iter().try_for_each(|operand| value_at_start(operand, kind)),
        Expr::Query(query) => measurement(query, kind),
        _ => Err("it reads a number that depends on the state"),
    }
}

fn over_labels(condition: &Expr) -> Argued {
    match condition {
        Expr::Bool(_) | Expr::Label(_) => Ok(()),
        Expr::Op(Op::Not, operand) => over_labels(&operand[0]),
        _ => Err("it nests operators"),
    }
}

fn limits(bound: &Bound, kind: ModelType) -> Argued {
    match bound.measure {
        Measure::Time if kind.is_timed() => Ok(()),
        // The state in which a label still holds after a payment may vanish.
        Measure::Reward(_) => require(bound.lower.is_none(), "it has a lower bound on a reward"),
        _ if *bound == Bound::next_step() => Err("it looks at the next step"),
        _ => Err("it counts steps up to a bound"),
    }
}

/// The operator of a path formula that has just one, perhaps negated.
fn lone_operator(path: &Expr) -> Option<&Query> {
    let positive = if let Expr::Op(Op::Not, operand) = path { &operand[0] } else { path };
    let query @ Query::Path { left, right, .. } = positive.as_query()? else { return None };
    (!left.is_temporal() && !right.is_temporal()).then_some(query)
}

/// A path formula without `X` and without bounds sees neither repetitions nor the length of a silent cycle.
fn ignores_repetitions(path: &Expr) -> Argued {
    match path {
        Expr::Bool(_) | Expr::Label(_) => Ok(()),
        Expr::Op(_, operands) => operands.iter().try_for_each(ignores_repetitions),
        _ => match path.as_query() {
            Some(Query::Path { left, right, bounds, .. }) => {
                require(bounds[..] != [Bound::next_step()], "it looks at the next step")?;
                require(bounds.is_empty(), "it has a bound inside a path formula")?;
                ignores_repetitions(left).and(ignores_repetitions(right))
            }
            _ => Err("it nests operators"),
        },
    }
}

fn event(path: &Expr, kind: ModelType) -> Argued {
    let Some(Query::Path { left, right, bounds, .. }) = lone_operator(path) else { return ignores_repetitions(path) };
    bounds.iter().try_for_each(|bound| limits(bound, kind))?;
    over_labels(left).and(over_labels(right))
}

fn measurement(query: &Query, kind: ModelType) -> Argued {
    match query {
        Query::Probability { path, .. } => event(path, kind),
        Query::CosafeExpectation { path, .. } => ignores_repetitions(path),
        Query::Conditional { measurement, condition } => value_at_start(measurement, kind).and(event(condition, kind)),
        Query::Multi { objectives } => objectives.iter().try_for_each(|objective| value_at_start(objective, kind)),
        Query::Quantile { condition, .. } => value_at_start(condition, kind),
        Query::LongRun { gain, .. } => {
            require(kind.is_timed(), "it is a long-run average in discrete time")?;
            if let Expr::Reward(_) = gain.value { Ok(()) } else { over_labels(&gain.value) }
        }
        Query::Expectation { gain, goal, instants, .. } => {
            // Storm takes a literal 1 for time whatever it accumulates. Keeping every step is right for both readings.
            let counts_steps = kind.is_timed() && gain.value == Expr::int(1) && gain.accumulate.steps;
            require(!counts_steps, "it counts steps in continuous time")?;
            let sums = !gain.accumulate.is_momentary();
            match (goal, &instants[..]) {
                (_, []) => {
                    require(sums, "it reads a value in a single state").and(goal.iter().try_for_each(over_labels))
                }
                (None, [Bound { measure: Measure::Reward(_), .. }]) => Err("it has a reward instant"),
                (None, [instant]) => limits(instant, kind)
                    .and(require(sums || kind == ModelType::Ctmc, "it reads a value in a single state")),
                _ => Err("it ends at the first of several events"),
            }
        }
        Query::Paths { .. } => Err("it quantifies over paths"),
        Query::Filter { .. } | Query::Path { .. } => Err("it nests operators"),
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

/// The clauses of [`deciding_clauses`], and both literals of each label that a compound path formula reads.
///
/// A path's values stay the same if a first instant is cut off in which no clause holds.
pub fn obstacle_clauses(properties: &[Property], labels: &[(String, Expr)]) -> Vec<Vec<Literal>> {
    let mut clauses = deciding_clauses(properties, labels);
    for property in properties {
        property.formula.walk(&mut |part| {
            let path = match part.as_query() {
                Some(Query::CosafeExpectation { path, .. }) => path,
                Some(Query::Probability { path, .. } | Query::Conditional { condition: path, .. })
                    if lone_operator(path).is_none() =>
                {
                    path
                }
                _ => return,
            };
            path.walk(&mut |atom| {
                if let Expr::Label(_) = atom {
                    clauses.extend([true, false].into_iter().filter_map(|wanted| literals(atom, wanted, labels)));
                }
            });
        });
    }
    clauses
}

/// For each temporal operator and each goal: the literals at which a path is decided.
fn deciding_clauses(properties: &[Property], labels: &[(String, Expr)]) -> Vec<Vec<Literal>> {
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
///
/// That presumes that no bounded reward is negative.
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
            Some(query @ (Query::Conditional { .. } | Query::Multi { .. })) => query.children().into_iter().all(ends),
            Some(_) => false,
        }
    }
    properties.iter().all(|property| ends(&property.formula)).then(|| Decided(deciding_clauses(properties, labels)))
}

pub fn bounds_time(formula: &Expr) -> bool {
    formula.any(&|part| {
        part.as_query().is_some_and(|query| query.bounds().iter().any(|bound| bound.measure == Measure::Time))
    })
}
