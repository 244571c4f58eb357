//! Numbers as text and as doubles.

use num_bigint::BigInt;

use crate::{Error, Rational, Result, bail};

/// The largest decimal exponent that is read.
pub const MAX_EXPONENT: i64 = 10_000;
/// The longest number that is read.
pub const MAX_DIGITS: usize = 400_000;
/// With this many significant digits, a decimal in an explicit file counts as rounded. No tool rounds to more.
const ROUNDED_DIGITS: std::ops::RangeInclusive<usize> = 10..=1000;
/// More digits than this did not come from a double.
const DOUBLE_DIGITS: usize = 17;

struct Decimal {
    value: Rational,
    significant_digits: usize,
    /// The value of the last digit's position.
    unit: Rational,
}

fn not_a_number(text: &str) -> Error {
    let hint = match text.contains(',') {
        true => "write decimals with a point, and no thousands separator",
        false => "write an integer, a decimal such as 0.25 or 1e-3, or a fraction such as 1/3",
    };
    Error::input(format!("`{text:.60}` is not a number")).hint(hint)
}

fn parse_decimal(text: &str) -> Result<Decimal> {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let unsigned = mantissa.strip_prefix(['+', '-']).unwrap_or(mantissa);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let digits = [whole, fraction].concat();
    let all_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    if !all_digits(&digits) || !all_digits(exponent.strip_prefix(['+', '-']).unwrap_or(exponent)) {
        return Err(not_a_number(text));
    }
    let exponent = exponent.parse::<i64>().ok().filter(|exponent| (-MAX_EXPONENT..=MAX_EXPONENT).contains(exponent));
    let (Some(exponent), true) = (exponent, digits.len() <= MAX_DIGITS) else {
        let cause = format!("the number `{text:.40}` is too long or its exponent too large");
        return Err(
            Error::limit(cause).hint(format!("use at most {MAX_DIGITS} digits and exponents to {MAX_EXPONENT}"))
        );
    };
    let exponent = exponent - fraction.len() as i64;
    let power = Rational::from(10).pow(exponent.unsigned_abs() as u32);
    let unit = if exponent < 0 { power.recip() } else { power };
    let magnitude = digits.parse::<BigInt>().ok().and_then(|integer| Rational::from_parts(integer, 1.into()));
    let magnitude = &magnitude.ok_or_else(|| not_a_number(text))? * &unit;
    let value = if mantissa.starts_with('-') { -&magnitude } else { magnitude };
    Ok(Decimal { value, significant_digits: digits.trim_matches('0').len(), unit })
}

/// Reads an integer, a decimal or a fraction as what it says: `0.1` is 1/10.
pub fn parse_exact(text: &str) -> Result<Rational> {
    if let Ok(integer) = text.parse::<i64>() {
        return Ok(integer.into());
    }
    let Some((numerator, denominator)) = text.split_once('/') else { return Ok(parse_decimal(text)?.value) };
    let denominator = parse_decimal(denominator.trim())?.value;
    if denominator.is_zero() {
        bail!("`{text:.60}` divides by zero"; "correct the denominator");
    }
    Ok(&parse_decimal(numerator.trim())?.value / &denominator)
}

/// Reads a number that a tool may have rounded: `0.3333333333` is 1/3.
pub fn parse_rounded(text: &str) -> Result<Rational> {
    if text.contains('/') {
        return parse_exact(text);
    }
    let Decimal { value, significant_digits, unit } = parse_decimal(text)?;
    if !ROUNDED_DIGITS.contains(&significant_digits) || value.is_integer() {
        return Ok(value);
    }
    let mut error = &unit / &2.into();
    if significant_digits <= DOUBLE_DIGITS {
        // It was rounded twice: to a double, and then to these digits.
        error = &error + &last_place(value.to_f64()).unwrap_or(Rational::ZERO);
    }
    Ok(simplest_near(&value, &error))
}

fn last_place(value: f64) -> Option<Rational> {
    Rational::from_f64(value.abs().next_up() - value.abs())
}

/// The simplest fraction less than one unit in the last place away; `None` for infinity and NaN.
///
/// Half a unit would not do, because Storm truncates: it writes 2/5 as 0.39999999999999997.
pub fn snap_double(value: f64) -> Option<Rational> {
    let exact = Rational::from_f64(value)?;
    Some(if exact.is_integer() { exact } else { simplest_near(&exact, &last_place(value)?) })
}

/// The fraction with the least denominator strictly within `error` of `value`, by continued fractions.
fn simplest_near(value: &Rational, error: &Rational) -> Rational {
    let magnitude = value.abs();
    let (mut low, mut high) = ((&magnitude - error).max(Rational::ZERO), Some(&magnitude + error));
    let mut terms = Vec::new();
    let last = loop {
        let whole = low.floor();
        let next = &whole + &Rational::ONE;
        let Some(upper) = high.filter(|upper| next >= *upper) else { break next };
        let rest = &low - &whole;
        (low, high) = ((&upper - &whole).recip(), (!rest.is_zero()).then(|| rest.recip()));
        terms.push(whole);
    };
    let simplest = terms.iter().rev().fold(last, |tail, term| term + &tail.recip());
    if value.is_negative() { -&simplest } else { simplest }
}

/// The shortest decimal that reads back as this double.
pub fn format_double(value: f64) -> String {
    if value == 0.0 || (1e-5..1e15).contains(&value.abs()) { format!("{value}") } else { format!("{value:e}") }
}

impl std::str::FromStr for Rational {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        parse_exact(text)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ErrorKind;

    #[test]
    fn a_decimal_means_what_it_says() {
        assert_eq!(parse_exact("0.1").unwrap(), Rational::new(1, 10));
        assert_eq!(parse_exact("-2.5E-1").unwrap(), Rational::new(-1, 4));
        assert_eq!(parse_exact("0.3333333333").unwrap(), Rational::new(3_333_333_333, 10_000_000_000));
        for bad in ["", ".", "1e", "1,5", "1/0", "--1", "nan", "1_0"] {
            assert_eq!(parse_exact(bad).unwrap_err().kind(), ErrorKind::Input, "{bad}");
        }
        assert_eq!(parse_exact("1e999999999").unwrap_err().kind(), ErrorKind::Limit);
    }

    #[test]
    fn long_decimals_and_doubles_snap_to_simple_fractions() {
        for (text, n, d) in [
            ("0.3333333333", 1, 3),
            ("0.6666666667", 2, 3),
            ("0.6666666666666666", 2, 3),
            ("0.39999999999999997", 2, 5),
            ("-1.083333333", -13, 12),
            ("0.333333333", 333_333_333, 1_000_000_000),
            ("12345678901", 12_345_678_901, 1),
        ] {
            assert_eq!(parse_rounded(text).unwrap(), Rational::new(n, d), "{text}");
        }
        let mut rng = fastrand::Rng::with_seed(2);
        for _ in 0..2000 {
            let fraction = Rational::new(rng.i64(-100_000..100_000), rng.i64(1..10_000));
            assert_eq!(snap_double(fraction.to_f64()), Some(fraction.clone()));
            assert_eq!(parse_rounded(&format_double(fraction.to_f64())).unwrap(), fraction);
        }
    }
}
