//! Exact fractions: machine words while they fit, `num-rational` beyond.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::num::NonZeroI64;
use std::sync::Arc;
use std::{fmt, ops};

use num_bigint::{BigInt, Sign};
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};

use crate::gcd::{cancel, gcd_big, gcd_with_word, gcd_word};

/// An exact fraction in lowest terms.
#[derive(Clone)]
pub struct Rational(Repr);

/// A value that fits `Small` is never `Big`, so equal values have equal representations.
#[derive(Clone)]
enum Repr {
    Small(i64, NonZeroI64),
    Big(Arc<BigRational>),
}
use Repr::{Big, Small};

const UNIT: NonZeroI64 = NonZeroI64::new(1).unwrap();

impl Rational {
    /// The number 0.
    pub const ZERO: Self = Self(Small(0, UNIT));
    /// The number 1.
    pub const ONE: Self = Self(Small(1, UNIT));

    /// The fraction `numerator / denominator`.
    ///
    /// # Panics
    /// If the denominator is zero.
    pub fn new(numerator: i64, denominator: i64) -> Self {
        &Self::from(numerator) / &Self::from(denominator)
    }

    /// The nearest double.
    pub fn to_f64(&self) -> f64 {
        const EXACT: u64 = 1 << 53;
        match &self.0 {
            Small(n, d) if n.unsigned_abs() <= EXACT && d.get() as u64 <= EXACT => *n as f64 / d.get() as f64,
            _ => self.to_big().to_f64().unwrap_or(f64::NAN),
        }
    }
}

#[doc(hidden)]
impl Rational {
    fn from_reduced_words(numerator: i128, denominator: i128) -> Self {
        match (i64::try_from(numerator), i64::try_from(denominator).ok().and_then(NonZeroI64::new)) {
            (Ok(n), Some(d)) => Self(Small(n, d)),
            _ => Self(Big(Arc::new(BigRational::new_raw(numerator.into(), denominator.into())))),
        }
    }

    fn from_words(numerator: i128, denominator: u64) -> Self {
        if let Ok(short) = i64::try_from(numerator)
            && denominator <= i64::MAX as u64
        {
            let common = gcd_word(short.unsigned_abs(), denominator) as i64;
            return Self::from_reduced_words((short / common).into(), (denominator as i64 / common).into());
        }
        let common = gcd_word((numerator.unsigned_abs() % u128::from(denominator)) as u64, denominator);
        Self::from_reduced_words(numerator / i128::from(common), (denominator / common).into())
    }

    fn from_reduced(numerator: BigInt, denominator: BigInt) -> Self {
        match (numerator.to_i64(), denominator.to_i64().and_then(NonZeroI64::new)) {
            (Some(0), _) => Self::ZERO,
            (Some(n), Some(d)) => Self(Small(n, d)),
            _ => Self(Big(Arc::new(BigRational::new_raw(numerator, denominator)))),
        }
    }

    /// `None` if the denominator is zero.
    pub fn from_parts(numerator: BigInt, denominator: BigInt) -> Option<Self> {
        (!denominator.is_zero()).then(|| {
            let common = gcd_big(&numerator, &denominator) * denominator.signum();
            Self::from_reduced(numerator / &common, denominator / &common)
        })
    }

    /// The exact value of a finite double.
    pub fn from_f64(value: f64) -> Option<Self> {
        let (numerator, denominator) = BigRational::from_float(value)?.into_raw();
        Some(Self::from_reduced(numerator, denominator))
    }

    /// Reads the little-endian halves of a two's-complement numerator and an unsigned denominator.
    pub fn from_le_bytes(bytes: &[u8]) -> Option<Self> {
        let (numerator, denominator) = bytes.split_at(bytes.len() / 2);
        Self::from_parts(BigInt::from_signed_bytes_le(numerator), BigInt::from_bytes_le(Sign::Plus, denominator))
    }

    /// The inverse of [`Self::from_le_bytes`]; `half` bytes must hold [`Self::bits`] and a sign.
    pub fn to_le_bytes(&self, half: usize) -> Vec<u8> {
        let big = self.to_big();
        let mut bytes = big.numer().to_signed_bytes_le();
        bytes.resize(half, if self.is_negative() { 0xff } else { 0 });
        bytes.extend(big.denom().magnitude().to_bytes_le());
        bytes.resize(2 * half, 0);
        bytes
    }

    pub fn to_big(&self) -> Arc<BigRational> {
        match &self.0 {
            Small(n, d) => Arc::new(BigRational::new_raw((*n).into(), d.get().into())),
            Big(big) => big.clone(),
        }
    }

    pub fn to_integer(&self) -> Option<i64> {
        match self.0 {
            Small(n, UNIT) => Some(n),
            _ => None,
        }
    }

    pub fn is_integer(&self) -> bool {
        match &self.0 {
            Small(_, d) => *d == UNIT,
            Big(big) => big.is_integer(),
        }
    }

    pub fn is_zero(&self) -> bool {
        matches!(self.0, Small(0, _))
    }

    pub fn is_negative(&self) -> bool {
        match &self.0 {
            Small(n, _) => *n < 0,
            Big(big) => big.is_negative(),
        }
    }

    pub fn is_positive(&self) -> bool {
        !self.is_zero() && !self.is_negative()
    }

    /// The length of the longer of numerator and denominator.
    pub fn bits(&self) -> u64 {
        match &self.0 {
            Small(n, d) => 64 - u64::from((n.unsigned_abs() | d.get() as u64).leading_zeros()),
            Big(big) => big.numer().bits().max(big.denom().bits()),
        }
    }

    /// Roughly how many machine-word operations one operation on this number is worth.
    pub fn cost(&self) -> u64 {
        match &self.0 {
            Small(..) => 1,
            Big(_) => {
                let words = self.bits() / 64;
                12 + 6 * words + words * words / 8
            }
        }
    }

    /// The residue modulo a prime, unless that divides the denominator. It respects sums and products.
    pub fn modulo(&self, prime: u32) -> Option<u32> {
        let prime = i64::from(prime);
        let residue = |part: &BigInt| (part % prime).to_i64();
        let (numerator, denominator) = match &self.0 {
            Small(n, d) => (n % prime, d.get() % prime),
            Big(big) => (residue(big.numer())?, residue(big.denom())?),
        };
        // Euclid's algorithm, in which each remainder is its factor times the denominator.
        let (mut old, mut new) = ((prime, 0), (denominator, 1));
        while new.0 != 0 {
            let quotient = old.0 / new.0;
            (old, new) = (new, (old.0 - quotient * new.0, old.1 - quotient * new.1));
        }
        (old.0 == 1).then(|| (i128::from(numerator) * i128::from(old.1)).rem_euclid(prime.into()) as u32)
    }

    /// The numerator and the denominator, if both fit machine words.
    pub fn to_words(&self) -> Option<(i64, i64)> {
        if let Small(n, d) = self.0 { Some((n, d.get())) } else { None }
    }

    pub fn abs(&self) -> Self {
        if self.is_negative() { -self } else { self.clone() }
    }

    pub fn floor(&self) -> Self {
        match &self.0 {
            Small(n, d) => n.div_euclid(d.get()).into(),
            Big(big) => Self::from_reduced(big.floor().into_raw().0, BigInt::one()),
        }
    }

    pub fn ceil(&self) -> Self {
        -&(-self).floor()
    }

    pub fn trunc(&self) -> Self {
        if self.is_negative() { self.ceil() } else { self.floor() }
    }

    pub fn pow(&self, exponent: u32) -> Self {
        let big = self.to_big();
        Self::from_reduced(big.numer().pow(exponent), big.denom().pow(exponent))
    }

    pub fn recip(&self) -> Self {
        assert!(!self.is_zero(), "callers rule out a division by zero");
        match &self.0 {
            Small(n, d) => Self::from_reduced_words((d.get() * n.signum()).into(), n.unsigned_abs().into()),
            Big(big) => Self::from_reduced(big.denom() * big.numer().signum(), big.numer().abs()),
        }
    }

    /// The sum of products. It cancels once at the end, as long as machine words hold the terms.
    pub fn dot<'a>(pairs: impl Iterator<Item = (&'a Self, &'a Self)>) -> Self {
        fn extend((sum, common): (i128, u64), a: &Rational, b: &Rational) -> Option<(i128, u64)> {
            let (Small(an, ad), Small(bn, bd)) = (&a.0, &b.0) else { return None };
            let term = i128::from(*an) * i128::from(*bn);
            let denominator = (ad.get() as u64).checked_mul(bd.get() as u64)?;
            if denominator == common {
                return Some((sum.checked_add(term)?, common));
            }
            let shared = gcd_word(common, denominator);
            let (old, new) = (denominator / shared, common / shared);
            let sum = sum.checked_mul(old.into())?.checked_add(term.checked_mul(new.into())?)?;
            Some((sum, common.checked_mul(old)?))
        }
        let (mut short, mut long) = ((0, 1), Self::ZERO);
        for (a, b) in pairs.filter(|(a, b)| !a.is_zero() && !b.is_zero()) {
            match extend(short, a, b) {
                Some(sum) => short = sum,
                None => long = &long + &(a * b),
            }
        }
        &long + &Self::from_words(short.0, short.1)
    }
}

impl ops::Add for &Rational {
    type Output = Rational;

    fn add(self, other: Self) -> Rational {
        match (&self.0, &other.0) {
            (Small(0, _), _) => other.clone(),
            (_, Small(0, _)) => self.clone(),
            (Small(a, b), Small(c, d)) => {
                // Only a factor that the denominators share can cancel.
                let shared = gcd_word(b.get() as u64, d.get() as u64) as i64;
                let (b, d) = (b.get() / shared, d.get() / shared);
                let sum = i128::from(*a) * i128::from(d) + i128::from(*c) * i128::from(b);
                if sum == 0 {
                    return Rational::ZERO;
                }
                let common = gcd_word((sum.unsigned_abs() % shared as u128) as u64, shared as u64) as i64;
                let sum = if common == 1 { sum } else { sum / i128::from(common) };
                Rational::from_reduced_words(sum, i128::from(b) * i128::from(d * (shared / common)))
            }
            _ => {
                let (x, y) = (self.to_big(), other.to_big());
                let shared = gcd_big(x.denom(), y.denom());
                let (b, d) = (cancel(x.denom(), &shared), cancel(y.denom(), &shared));
                let sum = x.numer() * &*d + y.numer() * &*b;
                let common = gcd_big(&sum, &shared);
                let denominator = &*b * &*cancel(y.denom(), &common);
                Rational::from_reduced(if common.is_one() { sum } else { sum / common }, denominator)
            }
        }
    }
}

impl ops::Mul for &Rational {
    type Output = Rational;

    fn mul(self, other: Self) -> Rational {
        match (&self.0, &other.0) {
            (Small(0, _), _) | (_, Small(1, UNIT)) => self.clone(),
            (_, Small(0, _)) | (Small(1, UNIT), _) => other.clone(),
            (Small(a, b), Small(c, d)) => {
                let first = gcd_word(a.unsigned_abs(), d.get() as u64) as i64;
                let second = gcd_word(c.unsigned_abs(), b.get() as u64) as i64;
                let numerator = i128::from(a / first) * i128::from(c / second);
                Rational::from_reduced_words(numerator, i128::from(b.get() / second) * i128::from(d.get() / first))
            }
            (Small(a, b), Big(y)) | (Big(y), Small(a, b)) => {
                let (first, second) =
                    (gcd_with_word(y.denom(), a.unsigned_abs()), gcd_with_word(y.numer(), b.get() as u64));
                let part = |long: &BigInt, factor: u64| if factor == 1 { long.clone() } else { long / factor };
                let numerator = part(y.numer(), second) * (i128::from(*a) / i128::from(first)) as i64;
                Rational::from_reduced(numerator, part(y.denom(), first) * (b.get() as u64 / second))
            }
            (Big(x), Big(y)) => {
                let (first, second) = (gcd_big(x.numer(), y.denom()), gcd_big(y.numer(), x.denom()));
                let numerator = &*cancel(x.numer(), &first) * &*cancel(y.numer(), &second);
                Rational::from_reduced(numerator, &*cancel(x.denom(), &second) * &*cancel(y.denom(), &first))
            }
        }
    }
}

impl ops::Neg for &Rational {
    type Output = Rational;

    fn neg(self) -> Rational {
        match &self.0 {
            Small(n, d) => Rational::from_reduced_words(-i128::from(*n), d.get().into()),
            Big(big) => Rational::from_reduced(-big.numer(), big.denom().clone()),
        }
    }
}

impl ops::Sub for &Rational {
    type Output = Rational;

    fn sub(self, other: Self) -> Rational {
        self + &-other
    }
}

impl ops::Div for &Rational {
    type Output = Rational;

    #[expect(clippy::suspicious_arithmetic_impl, reason = "a quotient is a product with the reciprocal")]
    fn div(self, other: Self) -> Rational {
        self * &other.recip()
    }
}

impl<'a> std::iter::Sum<&'a Rational> for Rational {
    fn sum<I: Iterator<Item = &'a Self>>(terms: I) -> Self {
        terms.fold(Self::ZERO, |sum, term| &sum + term)
    }
}

impl From<i64> for Rational {
    fn from(value: i64) -> Self {
        Self(Small(value, UNIT))
    }
}

impl PartialEq for Rational {
    fn eq(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            (Small(a, b), Small(c, d)) => a == c && b == d,
            (Big(x), Big(y)) => x.numer() == y.numer() && x.denom() == y.denom(),
            _ => false,
        }
    }
}

impl Eq for Rational {}

impl Hash for Rational {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match &self.0 {
            Small(n, d) => (n, d).hash(state),
            Big(big) => (big.numer(), big.denom()).hash(state),
        }
    }
}

impl Ord for Rational {
    fn cmp(&self, other: &Self) -> Ordering {
        match (&self.0, &other.0) {
            (Small(a, b), Small(c, d)) => {
                (i128::from(*a) * i128::from(d.get())).cmp(&(i128::from(*c) * i128::from(b.get())))
            }
            _ => {
                let (x, y) = (self.to_big(), other.to_big());
                (x.numer() * y.denom()).cmp(&(y.numer() * x.denom()))
            }
        }
    }
}

impl PartialOrd for Rational {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Rational {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Small(n, UNIT) => write!(out, "{n}"),
            Small(n, d) => write!(out, "{n}/{d}"),
            Big(big) => write!(out, "{big}"),
        }
    }
}

impl fmt::Debug for Rational {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn random(rng: &mut fastrand::Rng) -> BigRational {
        let mut part = |low: i64| match rng.u8(..5) {
            0 => BigInt::from(rng.i64(low..7)),
            1 => BigInt::from(rng.i64(1..i64::MAX)),
            2 => BigInt::from(i64::MAX) + rng.i64(-1..3),
            3 => BigInt::from(6).pow(rng.u32(..90)),
            _ => BigInt::from(rng.u128(1..)) * rng.u32(1..),
        };
        let value = BigRational::new(part(0), part(1));
        if rng.bool() { -value } else { value }
    }

    #[test]
    fn arithmetic_agrees_with_plain_big_fractions() {
        let fast = |x: &BigRational| Rational::from_parts(x.numer().clone(), x.denom().clone()).unwrap();
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let (x, y, z) = (random(&mut rng), random(&mut rng), random(&mut rng));
            let (a, b, c) = (fast(&x), fast(&y), fast(&z));
            assert_eq!(&a + &b, fast(&(&x + &y)));
            assert_eq!(&a - &b, fast(&(&x - &y)));
            assert_eq!(&a * &b, fast(&(&x * &y)));
            assert!(y.is_zero() || &a / &b == fast(&(&x / &y)));
            assert_eq!(a.cmp(&b), x.cmp(&y));
            assert_eq!([a.floor(), a.ceil(), a.trunc()], [x.floor(), x.ceil(), x.trunc()].map(|v| fast(&v)));
            let pairs = [(&a, &b), (&b, &c), (&c, &a)];
            assert_eq!(Rational::dot(pairs.into_iter()), fast(&(&x * &y + &y * &z + &z * &x)));
            assert_eq!(Rational::from_le_bytes(&a.to_le_bytes(40)), Some(a));
        }
    }
}
