//! Finds the clock constraints of a condition, and refuses those for which digital clocks are not exact.

use jani_reduce_model::network::CASES;
use jani_reduce_model::{Error, Expr, Op, Result};

use super::scope::{ClockId, Scope};

/// A clock on the left of a comparison, and no clock on the right.
pub struct Constraint {
    pub clock: ClockId,
    pub name: Expr,
    pub relation: Op,
    pub bound: Expr,
}

impl Constraint {
    pub fn into_expr(self) -> Expr {
        Expr::binary(self.relation, self.name, self.bound)
    }
}

/// Whether the whole condition can only gain from a part's being true, or only lose, or either.
#[derive(Clone, Copy, PartialEq)]
enum Polarity {
    Positive,
    Negative,
    Mixed,
}

impl Polarity {
    fn flipped(self) -> Self {
        match self {
            Self::Positive => Self::Negative,
            Self::Negative => Self::Positive,
            Self::Mixed => Self::Mixed,
        }
    }

    fn closes(self, relation: Op) -> bool {
        let is_closed = matches!(relation, Op::Le | Op::Ge | Op::Eq);
        self == if is_closed { Self::Positive } else { Self::Negative }
    }
}

/// Gives what is to stand in a constraint's place.
pub type Replacement<'a> = &'a mut dyn FnMut(Constraint) -> Result<Expr>;

/// Replaces each clock constraint. Fails unless the condition is closed, and compares only single clocks.
pub fn replace_constraints(condition: &mut Expr, scope: &Scope, replacement: Replacement) -> Result<()> {
    replace_with_labels(condition, scope, &|_| false, replacement)
}

/// The same, where some leaves stand for closed conditions on clocks, and so must not be negated.
pub fn replace_with_labels(
    condition: &mut Expr,
    scope: &Scope,
    is_clock_label: &dyn Fn(&Expr) -> bool,
    replacement: Replacement,
) -> Result<()> {
    let is_timed_leaf = |leaf: &Expr| scope.as_clock(leaf).is_some() || is_clock_label(leaf);
    let is_timed = |expr: &Expr| scope.leaves(expr).into_iter().any(is_timed_leaf);
    if !is_timed(condition) {
        return Ok(());
    }
    *condition = scope.inlined_where(condition, &is_timed)?;
    Walk { scope, is_clock_label, replacement }.condition(condition, Polarity::Positive)
}

fn refusal(cause: String, hint: &str) -> Error {
    Error::input(cause).hint(hint).unsupported()
}

/// Fails if an expression that is no guard or invariant reads a clock.
pub fn require_no_clock(expr: &Expr, scope: &Scope, role: &str) -> Result<()> {
    if scope.reads_clock(expr) {
        let cause = format!("{role} reads a clock, in {expr:.80}, and digital clocks are not exact for that");
        return Err(refusal(cause, "test clocks only in guards and invariants"));
    }
    Ok(())
}

fn is_plainly_boolean(expr: &Expr) -> bool {
    match expr {
        Expr::Bool(_) | Expr::Label(_) => true,
        Expr::Op(op, _) => op.is_comparison() || matches!(op, Op::Not | Op::And | Op::Or | Op::Implies),
        _ => false,
    }
}

struct Walk<'a> {
    scope: &'a Scope,
    is_clock_label: &'a dyn Fn(&Expr) -> bool,
    replacement: Replacement<'a>,
}

impl Walk<'_> {
    fn condition(&mut self, expr: &mut Expr, polarity: Polarity) -> Result<()> {
        match expr {
            Expr::Op(Op::And | Op::Or, parts) => parts.iter_mut().try_for_each(|part| self.condition(part, polarity)),
            Expr::Op(Op::Not, operand) => self.condition(&mut operand[0], polarity.flipped()),
            Expr::Op(Op::Implies, sides) => {
                self.condition(&mut sides[0], polarity.flipped())?;
                self.condition(&mut sides[1], polarity)
            }
            Expr::Op(Op::Ite, parts) => self.cases(parts, polarity),
            Expr::Call(name, parts) if name == CASES => self.cases(parts, polarity),
            Expr::Op(Op::Eq | Op::Ne, sides) if sides.iter().any(is_plainly_boolean) => {
                sides.iter_mut().try_for_each(|side| self.condition(side, Polarity::Mixed))
            }
            _ => self.atom(expr, polarity),
        }
    }

    /// Conditions and values in turn, and a last value.
    fn cases(&mut self, parts: &mut [Expr], polarity: Polarity) -> Result<()> {
        let last = parts.len() - 1;
        for (position, part) in parts.iter_mut().enumerate() {
            let is_value = position % 2 == 1 || position == last;
            self.condition(part, if is_value { polarity } else { Polarity::Mixed })?;
        }
        Ok(())
    }

    fn atom(&mut self, expr: &mut Expr, polarity: Polarity) -> Result<()> {
        const CLOSE_IT: &str = "digital clocks are exact only for <=, >= and =; closing the constraint may change \
             the values, and PRISM's default engine takes it as it is";
        let stands_plainly = polarity == Polarity::Positive && (self.is_clock_label)(expr);
        if !stands_plainly && expr.any(&self.is_clock_label) {
            let cause = format!("negating or computing with {expr:.80} makes its clock constraint strict");
            return Err(refusal(cause, CLOSE_IT));
        }
        let clocks = self.scope.clocks_in(expr);
        if clocks.is_empty() {
            return Ok(());
        }
        let Some(constraint) = self.as_constraint(expr) else {
            let cause = match clocks.len() {
                1 => format!("{expr:.80} computes with a clock, which is not supported"),
                _ => format!("the clock constraint {expr:.80} is diagonal: it relates several clocks"),
            };
            return Err(refusal(cause, "compare one clock with an expression that has none, as in x<=2*n"));
        };
        if !polarity.closes(constraint.relation) {
            let cause = match polarity {
                Polarity::Positive => format!("the clock constraint {expr:.80} is strict"),
                Polarity::Negative => format!("the clock constraint {expr:.80} is negated, which makes it strict"),
                Polarity::Mixed => format!("the clock constraint {expr:.80} also counts when false, which is strict"),
            };
            return Err(refusal(cause, CLOSE_IT));
        }
        *expr = (self.replacement)(constraint)?;
        Ok(())
    }

    fn as_constraint(&self, expr: &Expr) -> Option<Constraint> {
        let Expr::Op(relation, sides) = expr else { return None };
        let [left, right] = &sides[..] else { return None };
        let (name, relation, bound) = match self.scope.as_clock(left) {
            Some(_) => (left, *relation, right),
            None => (right, relation.mirrored(), left),
        };
        let clock = self.scope.as_clock(name)?;
        if !relation.is_comparison() || self.scope.reads_clock(bound) {
            return None;
        }
        Some(Constraint { clock, name: name.clone(), relation, bound: bound.clone() })
    }
}
