//! Rewrites a formula, without changing its value, with the constructs that its readers have.

use jani_reduce_model::{
    Bound, Expr, Filter, INIT, Limit, Measure, Model, ModelType, Op, Query, Rational, StateId, Temporal,
};

use super::constructs::{Construct, is_closed, is_lone_lower_step_bound, is_measurement};
use super::syntax::Readers;

/// Larger operands keep their connective, since spelling out `<=>` doubles them.
const MOST_DOUBLED_OPERATORS: usize = 10_000;

/// What is known of the model that a formula is about.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub kind: ModelType,
    /// `None` before it is built. Then the best is assumed.
    pub model: Option<&'a Model>,
}

impl Subject<'_> {
    /// How many states satisfy a condition; `None` if it takes a model checker to tell.
    fn count_states(self, condition: &Expr) -> Option<usize> {
        let Some(model) = self.model else { return Some(1) };
        let all = model.graph.state_count();
        let count = |states: &[StateId]| Some(states.len());
        match condition {
            Expr::Bool(holds) => Some(if *holds { all } else { 0 }),
            Expr::Initial => count(&model.initial),
            Expr::Label(name) if name == INIT => count(&model.initial),
            Expr::Label(name) => count(&model.label(name)?.states),
            Expr::Op(Op::Not, operand) => Some(all - self.count_states(&operand[0])?),
            _ => None,
        }
    }
}

/// Whether a formula over labels, rewards and numbers is a truth value.
fn is_condition(formula: &Expr) -> bool {
    match formula {
        Expr::Bool(_) | Expr::Label(_) | Expr::Initial | Expr::Deadlock => true,
        Expr::Op(Op::Ite, parts) => is_condition(&parts[1]),
        Expr::Op(op, _) => op.is_comparison() || matches!(op, Op::Not | Op::And | Op::Or | Op::Implies),
        Expr::Query(query) => match &**query {
            Query::Filter { function: Filter::Count | Filter::Sum | Filter::Average, .. } => false,
            Query::Filter { function: Filter::ArgMin | Filter::ArgMax, .. } => true,
            Query::Filter { values, .. } => is_condition(values),
            Query::Multi { objectives } => objectives.iter().all(is_condition),
            other => matches!(other, Query::Path { .. } | Query::Paths { .. }),
        },
        _ => false,
    }
}

/// Storm takes `!false` and `a & true` for the names of labels, so constants are folded.
fn junction(op: Op, left: Expr, right: Expr) -> Expr {
    let neutral = op == Op::And;
    match (left, right) {
        (Expr::Bool(value), other) | (other, Expr::Bool(value)) if value == neutral => other,
        (Expr::Bool(value), _) | (_, Expr::Bool(value)) => Expr::Bool(value),
        (left, right) => Expr::binary(op, left, right),
    }
}

fn either(condition: &Expr, then: Expr, otherwise: Expr) -> Expr {
    let if_true = junction(Op::And, condition.clone(), then);
    let if_false = junction(Op::And, condition.clone().negated(), otherwise);
    junction(Op::Or, if_true, if_false)
}

/// Writes a connective with `!`, `&` and `|`, and a function with those that both checkers have.
fn plain_operation(op: Op, parts: Vec<Expr>) -> Expr {
    let may_double = parts.iter().all(|part| part.measure().0 <= MOST_DOUBLED_OPERATORS);
    let versus_zero = |relation, value: &Expr| Expr::binary(relation, value.clone(), Expr::int(0));
    let pick = |condition, then, otherwise| Expr::Op(Op::Ite, vec![condition, then, otherwise]);
    let minus = |value: Expr| Expr::binary(Op::Sub, Expr::int(0), value);
    match (op, &parts[..]) {
        (Op::Not, [operand]) => operand.clone().negated(),
        (Op::And | Op::Or, [left, right]) => junction(op, left.clone(), right.clone()),
        (Op::Implies, [left, right]) => junction(Op::Or, left.clone().negated(), right.clone()),
        _ if !may_double => Expr::Op(op, parts),
        (Op::Ite, [condition, then, otherwise]) if is_condition(then) => {
            either(condition, then.clone(), otherwise.clone())
        }
        (Op::Eq, [left, right]) if is_condition(left) => either(left, right.clone(), right.clone().negated()),
        (Op::Ne, [left, right]) if is_condition(left) => either(left, right.clone().negated(), right.clone()),
        (Op::Abs, [value]) => Expr::binary(Op::Max, value.clone(), minus(value.clone())),
        (Op::Sgn, [value]) => {
            let unless_positive = pick(versus_zero(Op::Lt, value), Expr::int(-1), Expr::int(0));
            pick(versus_zero(Op::Gt, value), Expr::int(1), unless_positive)
        }
        (Op::Trunc, [value]) => {
            let rounded = |op| Expr::Op(op, vec![value.clone()]);
            pick(versus_zero(Op::Lt, value), rounded(Op::Ceil), rounded(Op::Floor))
        }
        (_, [left, right]) if op.is_comparison() => as_thresholds(op, left, right),
        _ => Expr::Op(op, parts),
    }
}

/// Writes the comparison of a measurement with a constant as one or two thresholds.
fn as_thresholds(relation: Op, left: &Expr, right: &Expr) -> Expr {
    if left.is_constant() && is_measurement(right) {
        return as_thresholds(relation.mirrored(), right, left);
    }
    let compared = |relation| Expr::binary(relation, left.clone(), right.clone());
    if !matches!(relation, Op::Eq | Op::Ne) || !is_measurement(left) || !right.is_constant() {
        return compared(relation);
    }
    let (from_below, from_above, connective) = match relation {
        Op::Eq => (Op::Ge, Op::Le, Op::And),
        _ => (Op::Lt, Op::Gt, Op::Or),
    };
    match left.as_query() {
        Some(Query::Probability { .. }) if *right == Expr::int(1) => compared(from_below),
        Some(Query::Probability { .. }) if *right == Expr::int(0) => compared(from_above),
        _ => Expr::binary(connective, compared(from_below), compared(from_above)),
    }
}

/// A limit on a whole number, as the whole number nearest to it that is still within it.
fn close_limit(limit: &mut Limit, is_lower: bool) {
    let Expr::Number(value) = &limit.value else { return };
    let step = Rational::from(if is_lower { 1 } else { -1 });
    let closed = match (value.is_integer(), limit.exclusive) {
        (true, false) => return,
        (true, true) => value + &step,
        (false, _) if is_lower => value.ceil(),
        (false, _) => value.floor(),
    };
    *limit = Limit { value: Expr::Number(closed), exclusive: false };
}

/// The single bound of `!(true U<=t operand)`, with that operand.
fn as_never_within(path: &Expr) -> Option<(&Limit, &Expr)> {
    let Expr::Op(Op::Not, negated) = path else { return None };
    let Query::Path { operator: Temporal::Until, left: Expr::Bool(true), right, bounds } = negated[0].as_query()?
    else {
        return None;
    };
    let [Bound { measure: Measure::Time, lower: None, upper: Some(deadline) }] = &bounds[..] else { return None };
    (!right.is_temporal()).then_some((deadline, right))
}

#[derive(Clone, Copy)]
pub struct Respeller<'a> {
    pub readers: Readers,
    pub subject: Subject<'a>,
    /// Whether connectives and comparisons are rewritten too. JANI by itself has them all.
    pub wants_plain_logic: bool,
}

impl Respeller<'_> {
    /// Respells a property, whose outermost operator is a filter.
    pub fn property(self, formula: &Expr) -> Expr {
        let mut formula = self.formula(formula.clone());
        if let Expr::Query(query) = &mut formula
            && let Query::Filter { function, states: Expr::Initial, .. } = &mut **query
        {
            // The checkers give the value in a lone initial state unasked.
            let is_lone = self.subject.count_states(&Expr::Initial) == Some(1);
            let gives_value = !function.counts_states() && *function != Filter::Range;
            if is_lone && gives_value && self.wants_plain_logic {
                *function = Filter::Values;
            }
        }
        formula
    }

    fn formula(self, mut formula: Expr) -> Expr {
        for child in formula.children_mut() {
            *child = self.formula(std::mem::replace(child, Expr::Bool(true)));
        }
        match formula {
            Expr::Op(op, parts) if self.wants_plain_logic => self.complement(plain_operation(op, parts)),
            Expr::Query(query) => self.query(*query),
            other => other,
        }
    }

    fn query(self, mut query: Query) -> Expr {
        if self.wants_plain_logic {
            query.bounds_mut().iter_mut().for_each(|bound| self.round_steps(bound));
        }
        match query {
            Query::Filter { function: Filter::State | Filter::First, values, states }
                if self.subject.count_states(&states) == Some(1) =>
            {
                let function = if is_condition(&values) { Filter::ForAll } else { Filter::Min };
                Query::Filter { function, values, states }.into()
            }
            Query::Path { .. } => self.as_until(query),
            Query::Probability { optimum, path } => Query::Probability { optimum, path: self.staying(path) }.into(),
            other => other.into(),
        }
    }

    /// PRISM counts steps up to whole numbers only, and has no interval with an open end.
    fn round_steps(self, bound: &mut Bound) {
        let kind = self.subject.kind;
        let counts_steps = bound.measure == Measure::Steps || bound.measure == Measure::Time && !kind.is_timed();
        let is_open_interval = bound.lower.is_some() && bound.upper.is_some() && !is_closed(bound, kind);
        for (limit, is_lower) in [(&mut bound.lower, true), (&mut bound.upper, false)] {
            let Some(limit) = limit else { continue };
            let is_fraction = matches!(&limit.value, Expr::Number(value) if !value.is_integer());
            if counts_steps && (is_fraction || is_open_interval) {
                close_limit(limit, is_lower);
            }
        }
    }

    /// `W`, `R` and a bounded `G` are each the negation of an until.
    fn as_until(self, query: Query) -> Expr {
        let Query::Path { operator, left, right, bounds } = query else { return query.into() };
        let is_globally = operator == Temporal::Release && left == Expr::Bool(false);
        let is_readable = match operator {
            Temporal::Until => true,
            _ if is_globally => bounds.is_empty() || self.readers.have(Construct::BoundedGlobally),
            _ => self.readers.have(Construct::WeakUntilOrRelease),
        };
        let has_lower_bound = bounds.iter().any(|bound| bound.lower.is_some());
        let (left, right) = match operator {
            Temporal::Release if !is_readable => (left.negated(), right.negated()),
            Temporal::WeakUntil if !is_readable && !has_lower_bound => {
                (right.clone().negated(), junction(Op::And, left.negated(), right.negated()))
            }
            _ => return Query::Path { operator, left, right, bounds }.into(),
        };
        Expr::from(Query::Path { operator: Temporal::Until, left, right, bounds }).negated()
    }

    /// In a CTMC, a condition holds throughout `[0,t]` exactly if it holds until the time `t`, and at that time.
    fn staying(self, path: Expr) -> Expr {
        let is_needed = self.subject.kind == ModelType::Ctmc && !self.readers.have(Construct::NegatedBound);
        let Some((deadline, avoided)) = as_never_within(&path).filter(|_| is_needed) else { return path };
        let kept = avoided.clone().negated();
        // PRISM fails on an until that no state can wait for.
        if self.subject.count_states(&kept) == Some(0) {
            let (left, right) = (Expr::Bool(true), Expr::Bool(false));
            return Query::Path { operator: Temporal::Until, left, right, bounds: Vec::new() }.into();
        }
        let instant = Some(Limit { value: deadline.value.clone(), exclusive: false });
        let bounds = vec![Bound { measure: Measure::Time, lower: instant.clone(), upper: instant }];
        Query::Path { operator: Temporal::Until, left: kept.clone(), right: kept, bounds }.into()
    }

    /// A threshold on the negation of a bounded until is the complementary threshold on that until.
    fn complement(self, formula: Expr) -> Expr {
        if self.readers.have(Construct::NegatedBound) {
            return formula;
        }
        if let Expr::Op(connective @ (Op::And | Op::Or), sides) = &formula
            && sides.iter().all(|side| side.as_threshold().is_some())
        {
            return Expr::Op(*connective, sides.iter().cloned().map(|side| self.complement(side)).collect());
        }
        let Some((Query::Probability { optimum, path: Expr::Op(Op::Not, negated) }, relation, threshold)) =
            formula.as_threshold()
        else {
            return formula;
        };
        let bounds = negated[0].as_query().map_or(&[][..], Query::bounds);
        // Storm answers a lone lower bound on steps only under the negation.
        if bounds.is_empty() || is_lone_lower_step_bound(bounds, self.subject.kind) {
            return formula;
        }
        let rest = match threshold {
            Expr::Number(value) => Expr::Number(&Rational::ONE - value),
            open => Expr::binary(Op::Sub, Expr::int(1), open.clone()),
        };
        let opposite = Query::Probability { optimum: optimum.opposite(), path: negated[0].clone() };
        Expr::binary(relation.mirrored(), opposite.into(), rest)
    }
}
