//! What a property asks of a reduction. The properties here are over labels and rewards already.

use jani_reduce_explore::Decided;
use jani_reduce_model::{Bound, Expr, Gain, Measure, ModelType, Op, Property, Query, Temporal};

/// Why a formula gets strong bisimulation; `None` only for the forms that `docs/theory.md` argues for.
pub fn needs_strong(formula: &Expr, kind: ModelType) -> Option<&'static str> {
    match formula.as_query() {
        Some(Query::Filter { states: Expr::Initial, values, .. }) => check_initial_value(values, kind).err(),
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
        for bound in &mut bounds {
            if let Measure::Reward(_) = bound.measure {
                bound.lower = None;
            }
        }
        Some(Query::Path { operator: *operator, left: left.clone(), right: right.clone(), bounds }.into())
    });
}

/// `Ok` if weak bisimulation preserves something, and else the reason for doubt.
type WeakCheck = Result<(), &'static str>;

fn require(holds: bool, doubt: &'static str) -> WeakCheck {
    if holds { Ok(()) } else { Err(doubt) }
}

fn check_initial_value(formula: &Expr, kind: ModelType) -> WeakCheck {
    match formula {
        Expr::Bool(_) | Expr::Number(_) | Expr::Open(_) | Expr::Label(_) => Ok(()),
        Expr::Op(_, operands) => operands.iter().try_for_each(|operand| check_initial_value(operand, kind)),
        Expr::Query(query) => check_query(query, kind),
        _ => Err("it reads a number that depends on the state"),
    }
}

fn check_literal(condition: &Expr) -> WeakCheck {
    match condition {
        Expr::Bool(_) | Expr::Label(_) => Ok(()),
        Expr::Op(Op::Not, operand) => check_literal(&operand[0]),
        _ => Err("it nests operators"),
    }
}

fn check_bound(bound: &Bound, kind: ModelType) -> WeakCheck {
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
fn check_stutter_invariant(path: &Expr) -> WeakCheck {
    match path {
        Expr::Bool(_) | Expr::Label(_) => Ok(()),
        Expr::Op(_, operands) => operands.iter().try_for_each(check_stutter_invariant),
        _ => match path.as_query() {
            Some(Query::Path { left, right, bounds, .. }) => {
                require(bounds[..] != [Bound::next_step()], "it looks at the next step")?;
                require(bounds.is_empty(), "it has a bound inside a path formula")?;
                check_stutter_invariant(left)?;
                check_stutter_invariant(right)
            }
            _ => Err("it nests operators"),
        },
    }
}

fn check_path(path: &Expr, kind: ModelType) -> WeakCheck {
    let Some(Query::Path { left, right, bounds, .. }) = lone_operator(path) else {
        return check_stutter_invariant(path);
    };
    for bound in bounds {
        check_bound(bound, kind)?;
    }
    check_literal(left)?;
    check_literal(right)
}

fn check_query(query: &Query, kind: ModelType) -> WeakCheck {
    match query {
        Query::Probability { path, .. } => check_path(path, kind),
        Query::CosafeExpectation { path, .. } => check_stutter_invariant(path),
        Query::Conditional { measurement, condition } => {
            check_initial_value(measurement, kind)?;
            check_path(condition, kind)
        }
        Query::Multi { objectives } => objectives.iter().try_for_each(|objective| check_initial_value(objective, kind)),
        Query::Quantile { condition, .. } => check_initial_value(condition, kind),
        Query::LongRun { gain, .. } => {
            require(kind.is_timed(), "it is a long-run average in discrete time")?;
            if let Expr::Reward(_) = gain.value { Ok(()) } else { check_literal(&gain.value) }
        }
        Query::Expectation { gain, goal, instants, .. } => check_expectation(gain, goal.as_ref(), instants, kind),
        Query::Paths { .. } => Err("it quantifies over paths"),
        Query::Filter { .. } | Query::Path { .. } => Err("it nests operators"),
    }
}

fn check_expectation(gain: &Gain, goal: Option<&Expr>, instants: &[Bound], kind: ModelType) -> WeakCheck {
    // Storm takes a literal 1 for time whatever it accumulates. Keeping every step is right for both readings.
    let counts_steps = kind.is_timed() && gain.value == Expr::int(1) && gain.accumulate.steps;
    require(!counts_steps, "it counts steps in continuous time")?;
    let is_sum = !gain.accumulate.is_momentary();
    match (goal, instants) {
        (_, []) => {
            require(is_sum, "it reads a value in a single state")?;
            goal.map_or(Ok(()), check_literal)
        }
        (None, [Bound { measure: Measure::Reward(_), .. }]) => Err("it has a reward instant"),
        (None, [instant]) => {
            check_bound(instant, kind)?;
            require(is_sum || kind == ModelType::Ctmc, "it reads a value in a single state")
        }
        _ => Err("it ends at the first of several events"),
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
            let position = labels.iter().position(|(known, _)| known == name);
            Some(position.map_or(Vec::new(), |index| vec![(index, wanted)]))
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
                if let Some(left) = literals(left, releases, labels)
                    && let Some(right) = literals(right, !releases, labels)
                {
                    clauses.push([left, right].concat());
                }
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
    let all_are_decidable = properties.iter().all(|property| is_decided_by_clauses(&property.formula));
    all_are_decidable.then(|| Decided(deciding_clauses(properties, labels)))
}

/// Whether nothing on a path matters to the formula once its [`deciding_clauses`] hold.
fn is_decided_by_clauses(formula: &Expr) -> bool {
    match formula.as_query() {
        None => !matches!(formula, Expr::Reward(_)) && formula.children().into_iter().all(is_decided_by_clauses),
        Some(Query::Filter { values, states, .. }) => *states == Expr::Initial && is_decided_by_clauses(values),
        Some(Query::Probability { path, .. }) => is_decided_by_clauses(path),
        Some(Query::Path { left, right, bounds, .. }) => {
            !left.has_query() && !right.has_query() && bounds.iter().all(|bound| bound.lower.is_none())
        }
        Some(Query::Expectation { gain, goal: Some(goal), instants, .. }) => {
            !goal.has_query() && instants.is_empty() && !gain.accumulate.is_momentary()
        }
        Some(query @ (Query::Conditional { .. } | Query::Multi { .. })) => {
            query.children().into_iter().all(is_decided_by_clauses)
        }
        Some(_) => false,
    }
}

pub fn bounds_time(formula: &Expr) -> bool {
    formula.any(&|part| {
        part.as_query().is_some_and(|query| query.bounds().iter().any(|bound| bound.measure == Measure::Time))
    })
}
