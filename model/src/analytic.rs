//! Functions of one real number that have no exact value in general.

/// A trigonometric or hyperbolic function, or the inverse of one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Analytic(u8);

type Definition = (&'static str, fn(f64) -> f64);

const FUNCTIONS: [Definition; 24] = [
    ("sin", f64::sin),
    ("cos", f64::cos),
    ("tan", f64::tan),
    ("cot", |x| x.tan().recip()),
    ("sec", |x| x.cos().recip()),
    ("csc", |x| x.sin().recip()),
    ("asin", f64::asin),
    ("acos", f64::acos),
    ("atan", f64::atan),
    ("acot", |x| x.recip().atan()),
    ("asec", |x| x.recip().acos()),
    ("acsc", |x| x.recip().asin()),
    ("sinh", f64::sinh),
    ("cosh", f64::cosh),
    ("tanh", f64::tanh),
    ("coth", |x| x.tanh().recip()),
    ("sech", |x| x.cosh().recip()),
    ("csch", |x| x.sinh().recip()),
    ("asinh", f64::asinh),
    ("acosh", f64::acosh),
    ("atanh", f64::atanh),
    ("acoth", |x| x.recip().atanh()),
    ("asech", |x| x.recip().acosh()),
    ("acsch", |x| x.recip().asinh()),
];

impl Analytic {
    /// The function with this name in JANI.
    pub fn named(name: &str) -> Option<Self> {
        FUNCTIONS.iter().position(|function| function.0 == name).map(|at| Self(at as u8))
    }

    pub fn name(self) -> &'static str {
        FUNCTIONS[usize::from(self.0)].0
    }

    pub fn apply(self, value: f64) -> f64 {
        FUNCTIONS[usize::from(self.0)].1(value)
    }
}
