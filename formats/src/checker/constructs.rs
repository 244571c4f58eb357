//! Lists what a formula uses beyond the core that every checker has.
//!
//! The core is: Boolean connectives; `P`, `R`, `T` and a chain's `S`, asked for or with a threshold; `X`, `F`, `G` and `U`,
//! nested freely; and one bound in the model's own measure, on a lone `F` or `U`.

use jani_reduce_model::{Bound, Expr, Filter, Gain, Measure, ModelType, Op, Query, Rational, Temporal};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Construct {
    Arithmetic,
    AnalyticFunction,
    StateNumber,
    NestedFilter,
    PathQuantifier,
    WeakUntilOrRelease,
    BoundedGlobally,
    /// Storm takes it for LTL, where it counts steps whatever the bound says.
    NegatedBound,
    NestedStepBound,
    NestedBound,
    RewardBound,
    StepBoundInContinuousTime,
    SeveralBounds,
    /// Storm parses it, and does not check the left operand while it waits for the lower bound.
    DelayedUntil,
    /// Storm takes it only inside a larger path formula, or under a negation.
    LoneLowerStepBound,
    LongRunWithChoices,
    StepCount,
    MixedExpectation,
    CosafeExpectation,
    Multi,
    Conditional,
    Quantile,
}

impl Construct {
    pub fn description(self) -> &'static str {
        match self {
            Self::Arithmetic => "plain numbers or arithmetic on results",
            Self::AnalyticFunction => "trigonometry and the like",
            Self::StateNumber => "a number that depends on the state",
            Self::NestedFilter => "a filter inside a formula",
            Self::PathQuantifier => "the path quantifiers `A` and `E`",
            Self::WeakUntilOrRelease => "`W` or `R` in this form",
            Self::BoundedGlobally => "a bounded `G`",
            Self::NegatedBound => "a time or reward bound on `G`, `W`, `R` or under a negation",
            Self::NestedStepBound => "a step bound inside a path formula",
            Self::NestedBound => "a time or reward bound inside a path formula",
            Self::RewardBound => "a bound on a reward",
            Self::StepBoundInContinuousTime => "a step bound in continuous time",
            Self::SeveralBounds => "several bounds on one operator",
            Self::DelayedUntil => "a lower time bound on `U` in a Markov automaton",
            Self::LoneLowerStepBound => "a lower bound on steps without an upper one",
            Self::LongRunWithChoices => "a long-run probability in a model with choices",
            Self::StepCount => "a count of steps in continuous time",
            Self::MixedExpectation => "this combination of goal, instant and accumulation",
            Self::CosafeExpectation => "an expected reward up to a co-safe formula",
            Self::Multi => "several objectives",
            Self::Conditional => "a conditional query",
            Self::Quantile => "a quantile",
        }
    }
}

/// Where a temporal operator stands in its path formula.
#[derive(Clone, Copy, PartialEq)]
enum Position {
    Alone,
    Negated,
    Nested,
}

pub struct Usage {
    kind: ModelType,
    pub constructs: Vec<Construct>,
    pub filters: Vec<Filter>,
}

/// Whether a bound needs no word for what it counts.
pub fn is_usual(measure: &Measure, kind: ModelType) -> bool {
    *measure == Measure::Time || *measure == Measure::Steps && !kind.is_timed()
}

/// Whether an expression is an operator that measures a number, as `P=?` does.
pub fn is_measurement(expr: &Expr) -> bool {
    expr.as_query().is_some_and(|query| query.optimum().is_some())
}

/// Whether the only bound is one on the steps of a model without time, and has no upper limit.
pub fn is_lone_lower_step_bound(bounds: &[Bound], kind: ModelType) -> bool {
    !kind.is_timed() && matches!(bounds, [Bound { measure: Measure::Steps | Measure::Time, upper: None, .. }])
}

pub fn is_next(query: &Query) -> bool {
    matches!(query, Query::Path { operator: Temporal::Until, left: Expr::Bool(true), bounds, .. }
        if bounds[..] == [Bound::next_step()])
}

/// Whether a bound with two limits can be written `[a,b]`. In continuous time its ends have probability zero.
pub fn is_closed(bound: &Bound, kind: ModelType) -> bool {
    let has_open_end = bound.lower.iter().chain(&bound.upper).any(|limit| limit.exclusive);
    !has_open_end || bound.measure == Measure::Time && kind.is_timed()
}

/// The parts of `P>=0.5 [...]`. The checkers refuse a threshold that the operator cannot reach, so that is arithmetic.
pub fn as_plain_threshold(formula: &Expr) -> Option<(&Query, Op, &Expr)> {
    let (query, relation, threshold) = formula.as_threshold()?;
    let is_probability = query.gain().is_none_or(|gain| matches!(query, Query::LongRun { .. }) && !is_reward(gain));
    let is_expectation = matches!(query, Query::Conditional { measurement, .. }
        if measurement.as_query().is_some_and(|inner| inner.gain().is_some()));
    let is_out_of_range = match threshold {
        Expr::Number(value) => is_probability && !is_expectation && (value.is_negative() || *value > Rational::ONE),
        _ => false,
    };
    (!is_out_of_range).then_some((query, relation, threshold))
}

fn is_reward(gain: &Gain) -> bool {
    matches!(gain.value, Expr::Reward(_))
}

impl Usage {
    pub fn of(formula: &Expr, kind: ModelType) -> Self {
        let mut usage = Self { kind, constructs: Vec::new(), filters: Vec::new() };
        match formula.as_query() {
            Some(Query::Filter { function: Filter::Values, values, states: Expr::Initial }) => usage.formula(values),
            Some(Query::Filter { function, values, states }) => {
                usage.filters.push(*function);
                usage.formula(values);
                usage.formula(states);
            }
            _ => usage.formula(formula),
        }
        usage
    }

    fn note_if(&mut self, is_used: bool, construct: Construct) {
        if is_used && !self.constructs.contains(&construct) {
            self.constructs.push(construct);
        }
    }

    fn note(&mut self, construct: Construct) {
        self.note_if(true, construct);
    }

    fn formula(&mut self, formula: &Expr) {
        if let Some((query, _, threshold)) = as_plain_threshold(formula) {
            self.functions(threshold);
            return self.query(query);
        }
        match formula {
            Expr::Number(_) | Expr::Open(_) => self.note(Construct::Arithmetic),
            Expr::Reward(_) => self.note(Construct::StateNumber),
            Expr::Op(op, operands) => {
                self.note_if(!matches!(op, Op::Not | Op::And | Op::Or), Construct::Arithmetic);
                self.note_if(is_analytic(*op), Construct::AnalyticFunction);
                for operand in operands {
                    self.formula(operand);
                }
            }
            Expr::Query(query) => self.query(query),
            _ => {}
        }
    }

    fn functions(&mut self, constant: &Expr) {
        let has_analytic = constant.any(&|part| matches!(part, Expr::Op(op, _) if is_analytic(*op)));
        self.note_if(has_analytic, Construct::AnalyticFunction);
    }

    fn query(&mut self, query: &Query) {
        match query {
            Query::Filter { function, .. } => {
                self.note(Construct::NestedFilter);
                self.filters.push(*function);
            }
            Query::Probability { path, .. } => return self.path_formula(path),
            Query::Paths { path, .. } => {
                self.note(Construct::PathQuantifier);
                return self.path_formula(path);
            }
            Query::Path { .. } => return self.temporal(query, Position::Nested),
            Query::Expectation { gain, goal, instants, .. } => return self.expectation(gain, goal.as_ref(), instants),
            Query::LongRun { gain, .. } if is_reward(gain) => return,
            Query::LongRun { .. } => self.note_if(!self.kind.is_chain(), Construct::LongRunWithChoices),
            Query::CosafeExpectation { path, .. } => {
                self.note(Construct::CosafeExpectation);
                return self.path_formula(path);
            }
            Query::Conditional { measurement, condition } => {
                self.note(Construct::Conditional);
                self.formula(measurement);
                return self.path_formula(condition);
            }
            Query::Multi { .. } => self.note(Construct::Multi),
            Query::Quantile { .. } => self.note(Construct::Quantile),
        }
        for operand in query.children() {
            self.formula(operand);
        }
    }

    fn expectation(&mut self, gain: &Gain, goal: Option<&Expr>, instants: &[Bound]) {
        self.note_if(!is_reward(gain) && *gain != Gain::clock(self.kind), Construct::StepCount);
        let has_operator = match (goal, instants, gain.accumulate.is_momentary()) {
            (Some(_), [], false) | (None, _, false) => true,
            (None, [instant], true) => is_usual(&instant.measure, self.kind),
            _ => false,
        };
        self.note_if(!has_operator, Construct::MixedExpectation);
        self.bounds(instants);
        if let Some(goal) = goal {
            self.formula(goal);
        }
    }

    fn path_formula(&mut self, path: &Expr) {
        let (inner, position) = match path {
            Expr::Op(Op::Not, operand) => (&operand[0], Position::Negated),
            _ => (path, Position::Alone),
        };
        match inner.as_query() {
            Some(query @ Query::Path { left, right, .. }) if !left.is_temporal() && !right.is_temporal() => {
                self.temporal(query, position);
            }
            _ => self.formula(path),
        }
    }

    fn temporal(&mut self, query: &Query, position: Position) {
        let Query::Path { operator, left, right, bounds } = query else { return };
        self.formula(left);
        self.formula(right);
        let is_globally = *operator == Temporal::Release && *left == Expr::Bool(false);
        self.note_if(*operator != Temporal::Until && !is_globally, Construct::WeakUntilOrRelease);
        if bounds.is_empty() || is_next(query) {
            return;
        }
        self.note_if(is_globally, Construct::BoundedGlobally);
        self.bounds(bounds);
        let counts_steps = match &bounds[..] {
            [only] => only.measure == Measure::Steps || only.measure == Measure::Time && !self.kind.is_timed(),
            _ => false,
        };
        match position {
            Position::Alone => self.note_if(is_lone_lower_step_bound(bounds, self.kind), Construct::LoneLowerStepBound),
            Position::Negated => self.note_if(!counts_steps, Construct::NegatedBound),
            Position::Nested if counts_steps => self.note(Construct::NestedStepBound),
            Position::Nested => self.note(Construct::NestedBound),
        }
        let waits = bounds.iter().any(|bound| bound.measure == Measure::Time && bound.lower.is_some());
        let has_left_operand = *operator == Temporal::Until && *left != Expr::Bool(true);
        self.note_if(self.kind == ModelType::Ma && waits && has_left_operand, Construct::DelayedUntil);
    }

    fn bounds(&mut self, bounds: &[Bound]) {
        self.note_if(bounds.len() > 1, Construct::SeveralBounds);
        for bound in bounds {
            let has_two_limits = bound.lower.is_some() && bound.upper.is_some();
            self.note_if(has_two_limits && !is_closed(bound, self.kind), Construct::SeveralBounds);
            match bound.measure {
                Measure::Reward(_) => self.note(Construct::RewardBound),
                _ => self.note_if(!is_usual(&bound.measure, self.kind), Construct::StepBoundInContinuousTime),
            }
            for limit in bound.lower.iter().chain(&bound.upper) {
                self.functions(&limit.value);
            }
        }
    }
}

fn is_analytic(op: Op) -> bool {
    matches!(op, Op::Analytic(_) | Op::Factorial | Op::Euler | Op::Pi)
}
