//! What the lifted property asks, and so what can be brought back. The formulas here are over labels and rewards.

use jani_reduce_model::{Bound, Expr, Limit, Model, Op, Optimum, Property, Query, Result, StateId, Temporal, bail};

pub struct Question {
    pub property: Property,
    pub mixing: Mixing,
    /// `None` if no memoryless policy is known to be optimal.
    pub objective: Option<Objective>,
    /// The objective that is left of a probability without its upper bounds.
    pub without_deadline: Option<Objective>,
    pub is_probability: bool,
    /// Whether the property compares its measurement with a constant.
    pub has_threshold: bool,
}

/// How the value of a mixture of states follows from theirs.
#[derive(Clone, Copy, PartialEq)]
pub enum Mixing {
    Mean,
    /// If they have the same value, it has that value.
    Agreement,
    /// It does not.
    Unknown,
}

/// A question of reaching a *target*, with nothing but labels and one reward in it.
#[derive(Clone)]
pub struct Objective {
    pub optimum: Optimum,
    pub payoff: Payoff,
    /// The conditions that all hold in the target.
    target: Vec<Expr>,
    /// The conditions that all hold where a path ends without the target, unless that is reached there too.
    missed: Vec<Expr>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Payoff {
    /// 1 if the target is reached, as for until.
    Reaching,
    /// 1 if the target is never reached, as for globally.
    Avoiding,
    /// The reward with this index, summed up to the target.
    Reward(usize),
    /// The time, or in discrete time the steps, up to the target.
    Clock,
}

/// What a state means to an objective.
#[derive(Clone, Copy, PartialEq)]
pub enum Status {
    Open,
    Target,
    Missed,
    /// No path comes here before it is decided.
    Unvisited,
}

impl Question {
    /// `rewards` are the names of the model's. `are_truths` says whether the checker gave truth values.
    pub fn new(property: &Property, rewards: &[&str], are_truths: bool) -> Result<Self> {
        let formula = filtered(property);
        let measurement = measurement(formula);
        if are_truths && formula.as_query().and_then(Query::optimum).is_some() {
            bail!("the values are true and false, and `{}` asks for a number", property.name; "export this property's values");
        }
        let mixing = if are_truths {
            // The numbers on one side of a threshold are convex.
            if formula.as_threshold().is_some() { Mixing::Agreement } else { Mixing::Unknown }
        } else if is_linear(measurement) {
            Mixing::Mean
        } else {
            Mixing::Unknown
        };
        let objective = if are_truths { None } else { Objective::of(measurement, rewards) };
        Ok(Self {
            property: property.clone(),
            without_deadline: if are_truths { None } else { Objective::of(&without_deadlines(measurement), rewards) },
            mixing,
            objective,
            is_probability: matches!(measurement.as_query(), Some(Query::Probability { .. })),
            has_threshold: measurement != formula,
        })
    }

    /// Whether its filter reads states that the policy need not reach.
    pub fn looks_beyond_start(&self) -> bool {
        matches!(self.property.formula.as_query(), Some(Query::Filter { states, .. }) if *states != Expr::Initial)
    }

    /// Whether a property that was written for a reduced model plainly asks something else.
    ///
    /// A property may be respelt for a checker, so only what is spelt alike is compared.
    pub fn contradicts(&self, written: &Property, model: &Model) -> bool {
        let own = measurement(filtered(&self.property)).as_query();
        let other = measurement(filtered(written)).as_query();
        let optima_differ = !model.kind.is_chain() && own.and_then(Query::optimum) != other.and_then(Query::optimum);
        let labels_differ = |own: &Expr, other: &Expr| match (own, other) {
            (Expr::Label(own), Expr::Label(other) | Expr::Name(other)) => own != other && model.label(own).is_some(),
            _ => false,
        };
        match (own, other) {
            (Some(Query::Probability { path: own, .. }), Some(Query::Probability { path: other, .. })) => {
                let Some(Query::Path { operator, right, bounds, .. }) = own.as_query() else { return false };
                match other.as_query() {
                    Some(Query::Path { operator: written, right: goal, bounds: limits, .. }) if written == operator => {
                        optima_differ || labels_differ(right, goal) || bounds_differ(bounds, limits)
                    }
                    _ => false,
                }
            }
            (Some(Query::Expectation { instants: own, .. }), Some(Query::Expectation { instants: other, .. })) => {
                optima_differ || bounds_differ(own, other)
            }
            (Some(Query::LongRun { .. }), Some(Query::LongRun { .. })) => optima_differ,
            (Some(Query::Probability { .. }), Some(Query::Expectation { .. }))
            | (Some(Query::Expectation { .. }), Some(Query::Probability { .. })) => true,
            _ => false,
        }
    }
}

fn bounds_differ(own: &[Bound], other: &[Bound]) -> bool {
    let limits_differ = |own: &Option<Limit>, other: &Option<Limit>| match (own, other) {
        (Some(own), Some(other)) => {
            let are_numbers = matches!((&own.value, &other.value), (Expr::Number(_), Expr::Number(_)));
            are_numbers && own.exclusive == other.exclusive && own.value != other.value
        }
        _ => false,
    };
    match (own, other) {
        ([own], [other]) => limits_differ(&own.lower, &other.lower) || limits_differ(&own.upper, &other.upper),
        ([], [only]) | ([only], []) => only.upper.is_some(),
        _ => false,
    }
}

/// What a property's filter reads in each state.
fn filtered(property: &Property) -> &Expr {
    match property.formula.as_query() {
        Some(Query::Filter { values, .. }) => values,
        _ => &property.formula,
    }
}

/// The formula without a comparison with a constant.
fn measurement(formula: &Expr) -> &Expr {
    match formula {
        Expr::Op(op, sides) if op.is_comparison() && sides[1].is_constant() => &sides[0],
        Expr::Op(op, sides) if op.is_comparison() && sides[0].is_constant() => &sides[1],
        _ => formula,
    }
}

/// The formula without the bounds of its path operator that allow a path of no length.
fn without_deadlines(formula: &Expr) -> Expr {
    let allows_zero = |bound: &Bound| {
        let is_past_zero = |upper: &Limit| match &upper.value {
            Expr::Number(value) => value.is_positive() || value.is_zero() && !upper.exclusive,
            _ => false,
        };
        bound.lower.is_none() && bound.upper.as_ref().is_some_and(is_past_zero)
    };
    let mut unbounded = formula.clone();
    unbounded.replace(&mut |part| {
        let mut query = part.as_query()?.clone();
        let Query::Path { bounds, .. } = &mut query else { return None };
        bounds.retain(|bound| !allows_zero(bound));
        Some(query.into())
    });
    unbounded
}

/// Whether the value of a mixture is the mean of the values.
fn is_linear(formula: &Expr) -> bool {
    match formula {
        _ if formula.is_constant() => true,
        Expr::Op(Op::Add | Op::Sub, operands) => operands.iter().all(is_linear),
        Expr::Op(Op::Mul, operands) if operands[0].is_constant() => is_linear(&operands[1]),
        Expr::Op(Op::Mul | Op::Div, operands) => is_linear(&operands[0]) && operands[1].is_constant(),
        _ => matches!(
            formula.as_query(),
            Some(
                Query::Probability { .. }
                    | Query::Expectation { .. }
                    | Query::CosafeExpectation { .. }
                    | Query::LongRun { .. }
            )
        ),
    }
}

fn is_literal(condition: &Expr) -> bool {
    match condition {
        Expr::Bool(_) | Expr::Label(_) => true,
        Expr::Op(Op::Not, operand) => is_literal(&operand[0]),
        _ => false,
    }
}

/// By state: whether all these literals hold.
fn all_hold(literals: &[Expr], model: &Model) -> Vec<bool> {
    let mut all = vec![true; model.graph.state_count()];
    for mut literal in literals {
        let mut wanted = true;
        while let Expr::Op(Op::Not, operand) = literal {
            literal = &operand[0];
            wanted = !wanted;
        }
        let mut holds = vec![*literal == Expr::Bool(true); all.len()];
        if let Expr::Label(name) = literal {
            for &state in &model.label(name).expect("a model has the labels of its properties").states {
                holds[state] = true;
            }
        }
        for (all, holds) in all.iter_mut().zip(holds) {
            *all &= holds == wanted;
        }
    }
    all
}

impl Objective {
    fn of(measurement: &Expr, rewards: &[&str]) -> Option<Self> {
        match measurement.as_query()? {
            Query::Probability { optimum, path } => Self::of_path(*optimum, path),
            Query::Expectation { optimum, gain, goal: Some(goal), instants } => {
                if !instants.is_empty() || gain.accumulate.is_momentary() || !is_literal(goal) {
                    return None;
                }
                let payoff = match &gain.value {
                    Expr::Reward(name) => Payoff::Reward(rewards.iter().position(|reward| reward == name)?),
                    _ => Payoff::Clock,
                };
                Some(Self { optimum: *optimum, payoff, target: vec![goal.clone()], missed: vec![Expr::Bool(false)] })
            }
            _ => None,
        }
    }

    fn of_path(optimum: Optimum, path: &Expr) -> Option<Self> {
        if let Expr::Op(Op::Not, operand) = path {
            let positive = Self::of_path(optimum, &operand[0])?;
            let payoff = if positive.payoff == Payoff::Reaching { Payoff::Avoiding } else { Payoff::Reaching };
            return Some(Self { payoff, ..positive });
        }
        let Query::Path { operator, left, right, bounds } = path.as_query()? else { return None };
        if !bounds.is_empty() || !is_literal(left) || !is_literal(right) {
            return None;
        }
        let not = |condition: &Expr| condition.clone().negated();
        let (payoff, target, missed) = match operator {
            Temporal::Until => (Payoff::Reaching, vec![right.clone()], vec![not(left)]),
            Temporal::WeakUntil => (Payoff::Avoiding, vec![not(left), not(right)], vec![right.clone()]),
            Temporal::Release => (Payoff::Avoiding, vec![not(right)], vec![left.clone()]),
        };
        Some(Self { optimum, payoff, target, missed })
    }

    pub fn is_expectation(&self) -> bool {
        matches!(self.payoff, Payoff::Reward(_) | Payoff::Clock)
    }

    /// The value in the target.
    pub fn target_value(&self) -> f64 {
        if self.payoff == Payoff::Reaching { 1.0 } else { 0.0 }
    }

    /// The value of a path that never reaches the target.
    pub fn value_without_target(&self) -> f64 {
        if self.is_expectation() { f64::INFINITY } else { 1.0 - self.target_value() }
    }

    /// Whether the optimum prefers reaching the target, so that a policy must make progress.
    pub fn seeks_target(&self) -> bool {
        (self.payoff == Payoff::Reaching) == (self.optimum == Optimum::Max)
    }

    /// The status of each state.
    pub fn statuses(&self, model: &Model, is_visited: impl Fn(StateId) -> bool) -> Vec<Status> {
        let is_target = all_hold(&self.target, model);
        let is_missed = all_hold(&self.missed, model);
        let status = |state: StateId| {
            if is_target[state] {
                Status::Target
            } else if is_missed[state] {
                Status::Missed
            } else if is_visited(state) {
                Status::Open
            } else {
                Status::Unvisited
            }
        };
        model.graph.states().map(status).collect()
    }
}
