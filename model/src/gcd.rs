//! Greatest common divisors, which take most of the time of exact arithmetic.

use dashu_int::UBig;
use dashu_int::ops::Gcd;
use num_bigint::{BigInt, Sign};
use num_traits::{One, Signed, ToPrimitive};
use std::borrow::Cow;

pub fn gcd_word(a: u64, b: u64) -> u64 {
    let (mut a, mut b) = (a.min(b), a.max(b));
    if a <= 1 {
        return if a == 0 { b } else { 1 };
    }
    // One division first, since the binary method is slow on operands of unequal length.
    b %= a;
    if b == 0 {
        return a;
    }
    let shift = (a | b).trailing_zeros();
    a >>= a.trailing_zeros();
    while b != 0 {
        b >>= b.trailing_zeros();
        (a, b) = (a.min(b), a.abs_diff(b));
    }
    a << shift
}

/// `b` is not zero. `num-bigint` has only the binary method, so long operands go to `dashu`'s Lehmer method.
pub fn gcd_big(a: &BigInt, b: &BigInt) -> BigInt {
    let (short, long) = if a.bits() < b.bits() { (a, b) } else { (b, a) };
    match short.magnitude().to_u64() {
        Some(0) => long.abs(),
        Some(1) => BigInt::one(),
        Some(word) => gcd_with_word(long, word).into(),
        None => {
            let convert = |x: &BigInt| {
                let words: Vec<[u8; 8]> = x.iter_u64_digits().map(u64::to_le_bytes).collect();
                UBig::from_le_bytes(words.as_flattened())
            };
            let common = convert(a).gcd(convert(b));
            u64::try_from(&common)
                .map_or_else(|_| BigInt::from_bytes_le(Sign::Plus, &common.to_le_bytes()), BigInt::from)
        }
    }
}

/// `word` is not zero.
pub fn gcd_with_word(long: &BigInt, word: u64) -> u64 {
    let carry = |rest: u64, digit: u64| ((u128::from(rest) << 64 | u128::from(digit)) % u128::from(word)) as u64;
    if word == 1 { 1 } else { gcd_word(word, long.iter_u64_digits().rev().fold(0, carry)) }
}

/// Divides by a factor, which is mostly 1.
pub fn cancel<'a>(value: &'a BigInt, factor: &BigInt) -> Cow<'a, BigInt> {
    if factor.is_one() { Cow::Borrowed(value) } else { Cow::Owned(value / factor) }
}
