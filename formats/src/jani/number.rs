//! Exact numbers as JANI expressions that Storm can evaluate.

use jani_reduce_model::Rational;
use serde_json::{Value, json};

use crate::range::{SMALLEST_EXPONENT, is_tiny};

/// Storm evaluates numerator and denominator as doubles, which end near 2^1024.
const LONGEST_PLAIN: u64 = 1000;
const LIMB_DIGITS: usize = 200;
/// Adding 10 to the minus this does not change the double 1.
const ABSORBED_EXPONENT: u32 = 30;

/// Storm wraps integer literals from 2^63 on, but reads decimals of any length exactly.
fn literal(digits: &str) -> Value {
    let text = if digits.parse::<i64>().is_ok() { digits.to_owned() } else { format!("{digits}.0") };
    text.parse::<serde_json::Number>().map_or(Value::Null, Value::Number)
}

fn binary(left: Value, op: &str, right: Value) -> Value {
    Value::from_iter([("op", op.into()), ("left", left), ("right", right)])
}

/// An integer, or a quotient of two.
pub fn plain(value: &Rational) -> Value {
    let big = value.to_big();
    let numerator = literal(&big.numer().to_string());
    if value.is_integer() { numerator } else { binary(numerator, "/", literal(&big.denom().to_string())) }
}

pub fn is_long(value: &Rational) -> bool {
    value.bits() > LONGEST_PLAIN
}

/// `((one - (one + ε)) + ε) / 10^k` is exactly 0. In doubles the inner `ε` is lost, which leaves the smallest number in
/// range. Added to a number below that, it keeps a checker from reading 0 and dropping the step.
fn zero_that_rounds_up(one: &str) -> Value {
    let power = |exponent: u32| Rational::from(10).pow(exponent);
    let epsilon = plain(&power(ABSORBED_EXPONENT).recip());
    let lost = binary(json!(one), "-", binary(json!(one), "+", epsilon.clone()));
    binary(binary(lost, "+", epsilon), "/", plain(&power(SMALLEST_EXPONENT - ABSORBED_EXPONENT)))
}

/// The same quotient, with both parts divided by one power of ten and written by Horner's rule, so that no double
/// overflows. `one` names a variable with the value 1, which keeps Storm from folding it all into one fraction again.
pub fn scaled(value: &Rational, one: &str) -> Value {
    let big = value.abs().to_big();
    let parts = [big.numer(), big.denom()].map(ToString::to_string);
    let width = parts.iter().map(String::len).max().unwrap_or(1).next_multiple_of(LIMB_DIGITS);
    let base = literal(&format!("1{}", "0".repeat(LIMB_DIGITS)));
    let [numerator, denominator] = parts.map(|digits| {
        let padded = "0".repeat(width - digits.len()) + &digits;
        let limb = |at: usize| {
            literal(
                Some(padded[at..at + LIMB_DIGITS].trim_start_matches('0')).filter(|it| !it.is_empty()).unwrap_or("0"),
            )
        };
        let last = binary(limb(width - LIMB_DIGITS), "+", binary(json!(one), "-", json!(1)));
        (0..width - LIMB_DIGITS)
            .step_by(LIMB_DIGITS)
            .rev()
            .fold(last, |rest, at| binary(limb(at), "+", binary(rest, "/", base.clone())))
    });
    let mut quotient = binary(numerator, "/", denominator);
    if is_tiny(value) {
        quotient = binary(quotient, "+", zero_that_rounds_up(one));
    }
    if value.is_negative() { binary(json!(0), "-", quotient) } else { quotient }
}
