//! Finds the unit of time and the range of each clock, and restates constraints and resets in that unit.

use jani_reduce_model::{Error, Expr, Op, Rational, Result, bail};

use super::constraints::Constraint;
use super::scope::{ClockId, Scope};
use super::values::Evaluator;

/// A clock's greatest value, in units. Far more than can be explored, and far from an overflow.
const MAX_UNITS: i64 = 1 << 40;

/// What stands in the place of each use of a clock.
pub trait ClockUses {
    fn constraint(&mut self, constraint: Constraint, scope: &Scope) -> Result<Expr>;

    /// The value that a clock starts with or is set to.
    fn setting(&mut self, clock: ClockId, value: &Expr, scope: &Scope) -> Result<Expr>;
}

/// Notes the numbers that clocks meet, and changes nothing.
pub struct ScaleFinder {
    evaluator: Evaluator,
    /// The greatest common divisor of those numbers; 0 while none is positive.
    divisor: Rational,
    /// By clock: the greatest number that it is compared with.
    greatest: Vec<Rational>,
}

fn common_divisor(mut first: Rational, mut second: Rational) -> Rational {
    while !second.is_zero() {
        let remainder = &first - &(&(&first / &second).floor() * &second);
        first = std::mem::replace(&mut second, remainder);
    }
    first
}

impl ScaleFinder {
    /// With `must_divide_one`, a tick takes at most one unit of the model's time.
    pub fn new(evaluator: Evaluator, clock_count: usize, must_divide_one: bool) -> Self {
        let divisor = if must_divide_one { Rational::ONE } else { Rational::ZERO };
        Self { evaluator, divisor, greatest: vec![Rational::ZERO; clock_count] }
    }

    /// Returns the greatest value. A negative one needs no place on the scale, since every clock is above it.
    fn note(&mut self, expr: &Expr, scope: &Scope) -> Result<Rational> {
        let values = self.evaluator.values(expr, scope)?;
        for value in values.iter().filter(|value| value.is_positive()) {
            self.divisor = common_divisor(value.clone(), self.divisor.clone());
        }
        Ok(values.last().cloned().unwrap_or(Rational::ZERO))
    }

    pub fn into_scale(self) -> Result<Scale> {
        let unit = if self.divisor.is_zero() { Rational::ONE } else { self.divisor };
        let mut ceilings = Vec::new();
        for greatest in &self.greatest {
            let Some(units) = (greatest / &unit).to_integer().filter(|&units| units < MAX_UNITS) else {
                let cause = format!("a clock would count to {greatest} in steps of {unit}");
                return Err(Error::limit(cause).hint("round the times to a coarser unit"));
            };
            ceilings.push(units + 1);
        }
        Ok(Scale { evaluator: self.evaluator, unit, ceilings })
    }
}

impl ClockUses for ScaleFinder {
    fn constraint(&mut self, constraint: Constraint, scope: &Scope) -> Result<Expr> {
        let greatest = self.note(&constraint.bound, scope)?;
        if greatest > self.greatest[constraint.clock] {
            self.greatest[constraint.clock] = greatest;
        }
        Ok(constraint.into_expr())
    }

    fn setting(&mut self, _: ClockId, value: &Expr, scope: &Scope) -> Result<Expr> {
        if self.note(value, scope)?.is_negative() {
            bail!("a clock is set to {value:.80}, which is negative"; "set it to 0 or more");
        }
        Ok(value.clone())
    }
}

pub struct Scale {
    evaluator: Evaluator,
    /// The time that one tick takes.
    pub unit: Rational,
    /// By clock: the number of units at which it stops, which stands for all that no constraint tells apart.
    pub ceilings: Vec<i64>,
}

impl Scale {
    pub fn unit_denominator(&self) -> Rational {
        common_divisor(self.unit.clone(), Rational::ONE).recip()
    }

    /// An expression's number of units, if that is whole and the same in all states.
    fn fixed_units(&mut self, expr: &Expr, scope: &Scope) -> Result<Option<Rational>> {
        let is_variable = |leaf: &Expr| matches!(leaf, Expr::Name(name) if scope.variable(name).is_some());
        if scope.leaves(expr).into_iter().any(is_variable) {
            return Ok(None);
        }
        let units = &self.evaluator.number(&scope.inlined(expr)?)? / &self.unit;
        Ok(units.is_integer().then_some(units))
    }
}

impl ClockUses for Scale {
    fn constraint(&mut self, mut constraint: Constraint, scope: &Scope) -> Result<Expr> {
        if let Some(units) = self.fixed_units(&constraint.bound, scope)? {
            constraint.bound = Expr::Number(units);
        } else if self.unit != Rational::ONE {
            constraint.name = Expr::binary(Op::Mul, constraint.name, Expr::Number(self.unit.clone()));
        }
        Ok(constraint.into_expr())
    }

    fn setting(&mut self, clock: ClockId, value: &Expr, scope: &Scope) -> Result<Expr> {
        let ceiling = Rational::from(self.ceilings[clock]);
        if let Some(units) = self.fixed_units(value, scope)? {
            return Ok(Expr::Number(units.min(ceiling)));
        }
        let units = Expr::binary(Op::Div, value.clone(), Expr::Number(self.unit.clone()));
        Ok(Expr::binary(Op::Min, Expr::Op(Op::Floor, vec![units]), Expr::Number(ceiling)))
    }
}
