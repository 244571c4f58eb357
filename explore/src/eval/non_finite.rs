//! The doubles of the PRISM language that are no numbers: 6/0 is infinite there, and 0/0 is NaN.
//!
//! A real is the id of its number, so these take the negative values. They may be compared and computed with, but a
//! rate, a probability, a reward or a rounding must be finite. Numbers are exact, so zero has no sign.

use jani_reduce_model::{Error, Num, Numbers, Op, Rational};

use super::node::Node;

const INFINITY: i64 = -1;
const NEGATIVE_INFINITY: i64 = -2;
const NAN: i64 = -3;

#[inline]
pub fn is_finite(real: i64) -> bool {
    real >= 0
}

/// The real for a double that is not finite.
pub fn of_double(double: f64) -> i64 {
    match double {
        f64::INFINITY => INFINITY,
        f64::NEG_INFINITY => NEGATIVE_INFINITY,
        _ => NAN,
    }
}

/// The error for such a real where a number is needed. As the value of a property it is valid, but cannot be kept.
pub fn fault(real: i64) -> Error {
    let what = if real == NAN { "undefined (NaN)" } else { "infinite" };
    Error::input(format!("a value is {what}, as after a division by zero, where a number is needed"))
        .hint("rule this case out by a guard or by `?:`")
        .unsupported()
}

/// A division by zero with this value. Only finite reals are constants, since those are read as ids everywhere.
pub fn node(real: i64, numbers: &mut Numbers) -> Node {
    let dividend = match real {
        INFINITY => 1,
        NEGATIVE_INFINITY => -1,
        _ => 0,
    };
    Node::Real(Op::Div, Box::new([Node::number(numbers.integer(dividend)), Node::number(Num::ZERO)]))
}

/// Whether a node is of the form that [`node`] gives.
pub fn is_node(node: &Node) -> bool {
    matches!(node, Node::Real(Op::Div, operands) if matches!(**operands, [Node::Const(_), Node::Const(0)]))
}

/// An operation that has an operand which is not finite, or that divides by zero.
pub fn apply(op: Op, left: i64, right: i64, numbers: &Numbers) -> i64 {
    let double = |real: i64| match real {
        INFINITY => f64::INFINITY,
        NEGATIVE_INFINITY => f64::NEG_INFINITY,
        NAN => f64::NAN,
        _ if matches!(op, Op::Pow | Op::Log) => numbers[Num(real as u32)].to_f64(),
        // Only its sign matters, and that survives even where a double would underflow.
        _ => f64::from(numbers[Num(real as u32)].cmp(&Rational::ZERO) as i8),
    };
    let (a, b) = (double(left), double(right));
    let result = match op {
        Op::Add => a + b,
        Op::Sub => a - b,
        Op::Mul => a * b,
        Op::Div => a / b,
        // As in Java, and unlike in C, 1 to such a power is NaN.
        Op::Pow if a.abs() == 1.0 => f64::NAN,
        Op::Pow => a.powf(b),
        Op::Log if b <= 0.0 || b == 1.0 || b.is_infinite() => f64::NAN,
        Op::Log => a.ln() / b.ln(),
        Op::Min | Op::Max if a.is_nan() || b.is_nan() => f64::NAN,
        Op::Min | Op::Max => return if (a < b) == (op == Op::Min) { left } else { right },
        _ => return a.partial_cmp(&b).map_or(op == Op::Ne, |order| super::node::compare(op, order)).into(),
    };
    match Rational::from_f64(result) {
        Some(exact) => numbers.intern(exact).0.into(),
        None => of_double(result),
    }
}
