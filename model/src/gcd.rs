//! Greatest common divisors, which take most of the time of exact arithmetic.

use dashu_int::UBig;
use dashu_int::ops::Gcd;
use num_bigint::{BigInt, Sign};
use num_traits::{One, Signed, ToPrimitive};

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
        Some(word) => gcd_word(word, (long.magnitude() % word).to_u64().unwrap_or(0)).into(),
        None => {
            let convert = |x: &BigInt| {
                let bytes: Vec<u8> = x.iter_u64_digits().flat_map(u64::to_le_bytes).collect();
                UBig::from_le_bytes(&bytes)
            };
            BigInt::from_bytes_le(Sign::Plus, &convert(a).gcd(convert(b)).to_le_bytes())
        }
    }
}
