//! Leaves constants open that occur only in bounds and thresholds, so that one reduction serves a whole curve.
//!
//! Such a constant does not touch the model, its labels or its rewards. Where it occurs elsewhere too, it keeps its name
//! there, and so is asked for like any other.

use jani_reduce_model::limits::{MAX_NESTING, too_deep};
use jani_reduce_model::{Error, Expr, Op, OpenConstant, Property, Result, Source};
use rustc_hash::{FxHashMap, FxHashSet};

/// A bound may grow to this many operators when the constants that depend on open ones are put in.
const MAX_BOUND_OPERATORS: usize = 10_000;

struct OpenConstantMarker<'a> {
    open: &'a [OpenConstant],
    constants: FxHashSet<&'a str>,
    /// The model's constants whose values depend on open ones.
    dependent: FxHashMap<&'a str, &'a Expr>,
    /// The open constants of the property at hand.
    used: Vec<OpenConstant>,
    /// The operators of the bound at hand, so far.
    operators: usize,
}

pub fn leave_open(properties: &mut [Property], source: &Source) -> Result<()> {
    let open = &source.outline.open_constants;
    if open.is_empty() {
        return Ok(());
    }
    let defined = source.body.constants();
    let mut constants: FxHashSet<&str> = defined.iter().map(|constant| constant.0).collect();
    constants.extend(open.iter().map(|constant| constant.name.as_str()));
    let mut marker =
        OpenConstantMarker { open, constants, dependent: dependent_on(open, &defined), used: Vec::new(), operators: 0 };
    for property in properties {
        let mut formula = property.formula.clone();
        marker.mark_formula(&mut formula).map_err(|error| property.blame(error))?;
        property.formula = formula;
        property.open_constants.append(&mut marker.used);
    }
    Ok(())
}

fn dependent_on<'a>(open: &'a [OpenConstant], defined: &[(&'a str, Option<&'a Expr>)]) -> FxHashMap<&'a str, &'a Expr> {
    let mut users = FxHashMap::<&str, Vec<(&str, &Expr)>>::default();
    for &(user, value) in defined {
        let Some(value) = value else { continue };
        value.walk(&mut |part| {
            if let Expr::Name(name) = part {
                users.entry(name).or_default().push((user, value));
            }
        });
    }
    let mut dependent = FxHashMap::default();
    let mut pending: Vec<&str> = open.iter().map(|constant| constant.name.as_str()).collect();
    while let Some(name) = pending.pop() {
        for (user, value) in users.remove(name).unwrap_or_default() {
            dependent.insert(user, value);
            pending.push(user);
        }
    }
    dependent
}

impl OpenConstantMarker<'_> {
    /// Visits the bounds of a formula, and the constants that it compares or computes with the values of operators.
    fn mark_formula(&mut self, formula: &mut Expr) -> Result<()> {
        match formula {
            Expr::Query(query) => {
                for bound in query.bounds_mut() {
                    for limit in bound.limits_mut() {
                        self.mark_if_constant(&mut limit.value)?;
                    }
                }
                for part in query.subformulas_mut() {
                    self.mark_formula(part)?;
                }
                Ok(())
            }
            Expr::Op(op, operands) if operands.iter().any(Expr::has_query) => {
                let takes_numbers = !matches!(op, Op::Not | Op::And | Op::Or | Op::Implies | Op::Ite);
                for operand in operands {
                    if operand.has_query() {
                        self.mark_formula(operand)?;
                    } else if takes_numbers && !self.is_truth_value(operand) {
                        self.mark_if_constant(operand)?;
                    }
                }
                Ok(())
            }
            _ => Ok(()),
        }
    }

    /// Whether an expression over constants may be a truth value, which has no place in a threshold.
    fn is_truth_value(&self, expr: &Expr) -> bool {
        match expr {
            Expr::Name(name) if let Some(value) = self.dependent.get(name.as_str()) => {
                !matches!(value, Expr::Name(_)) && self.is_truth_value(value)
            }
            Expr::Name(name) => self.open.iter().any(|it| it.name == *name && it.kind == jani_reduce_model::Type::Bool),
            Expr::Op(op, _) => op.is_comparison() || matches!(op, Op::Not | Op::And | Op::Or | Op::Implies),
            _ => false,
        }
    }

    /// Marks the open constants of an expression, unless it reads more than constants.
    fn mark_if_constant(&mut self, expr: &mut Expr) -> Result<()> {
        let reads_more = |part: &Expr| match part {
            Expr::Name(name) => !self.constants.contains(name.as_str()),
            Expr::Op(op, _) => matches!(op, Op::Array | Op::Index),
            _ => !matches!(part, Expr::Bool(_) | Expr::Number(_) | Expr::Open(_)),
        };
        if expr.any(&reads_more) {
            return Ok(());
        }
        self.operators = 0;
        self.mark(expr, 0)
    }

    fn mark(&mut self, expr: &mut Expr, depth: usize) -> Result<()> {
        self.operators += 1;
        if depth > MAX_NESTING {
            return Err(too_deep());
        }
        if self.operators > MAX_BOUND_OPERATORS {
            return Err(
                Error::limit("a bound over open constants is too long").hint("give the constants values with -c")
            );
        }
        match expr {
            Expr::Name(name) if let Some(&value) = self.dependent.get(name.as_str()) => {
                *expr = value.clone();
                self.mark(expr, depth + 1)
            }
            // The checker knows the type of an open constant, so it needs no mark of a double.
            Expr::Op(Op::Pow, sides) if sides[1] == Expr::int(1) => {
                self.mark(&mut sides[0], depth + 1)?;
                if sides[0].any(&|part| matches!(part, Expr::Open(_))) {
                    *expr = sides.swap_remove(0);
                }
                Ok(())
            }
            Expr::Name(name) if let Some(constant) = self.open.iter().find(|constant| constant.name == *name) => {
                self.used.push(constant.clone());
                *expr = Expr::Open(constant.name.clone());
                Ok(())
            }
            Expr::Op(op, operands) if !matches!(op, Op::Array | Op::Index) => {
                for operand in operands {
                    self.mark(operand, depth + 1)?;
                }
                Ok(())
            }
            _ => Ok(()),
        }
    }
}
