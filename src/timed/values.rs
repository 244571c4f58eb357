//! Lists the values that an expression over constants and bounded variables can take.

use std::collections::BTreeSet;

use indexmap::IndexSet;
use jani_reduce_explore::{Constants, ExprKind};
use jani_reduce_model::{Error, Expr, Rational, Result, bail};
use rustc_hash::FxHashMap;

use super::scope::{Meaning, Scope};

/// The combinations of its variables' values at which one expression is evaluated.
const MAX_VALUATIONS: usize = 1 << 20;

/// Each variable with the values of its type.
type Ranges = Vec<(Expr, Vec<Expr>)>;

pub struct Evaluator {
    constants: Constants,
    /// Many edges have the same bound, and a large range takes long.
    known: FxHashMap<(Expr, Ranges), BTreeSet<Rational>>,
}

impl Evaluator {
    pub fn new(constants: Constants) -> Self {
        Self { constants, known: FxHashMap::default() }
    }

    /// The value of an expression that reads no variable.
    pub fn number(&mut self, expr: &Expr) -> Result<Rational> {
        match self.constants.kind_of(expr)? {
            ExprKind::Constant(Expr::Number(value)) => Ok(value),
            _ => bail!("{expr:.80} is no constant number"; "use numbers and constants here"),
        }
    }

    /// The values for all values of the variables, reachable or not. There is at least one.
    pub fn values(&mut self, expr: &Expr, scope: &Scope) -> Result<BTreeSet<Rational>> {
        let expr = scope.inlined(expr)?;
        let ranges = self.ranges(&expr, scope)?;
        let key = (expr, ranges);
        if let Some(values) = self.known.get(&key) {
            return Ok(values.clone());
        }
        let values = self.evaluate_everywhere(&key.0, &key.1)?;
        self.known.insert(key, values.clone());
        Ok(values)
    }

    fn ranges(&mut self, expr: &Expr, scope: &Scope) -> Result<Ranges> {
        let mut ranges = Ranges::new();
        let mut valuations: usize = 1;
        for leaf in scope.leaves(expr).into_iter().collect::<IndexSet<_>>() {
            let (Expr::Name(name) | Expr::Label(name) | Expr::Reward(name)) = leaf else { continue };
            let values: Vec<Expr> = match scope.variable(name) {
                None => continue,
                Some(Meaning::Boolean) => vec![Expr::Bool(false), Expr::Bool(true)],
                Some(Meaning::Bounded(lower, upper)) => {
                    (self.integer(lower)?..=self.integer(upper)?).take(MAX_VALUATIONS + 1).map(Expr::int).collect()
                }
                Some(Meaning::Clock(_) | Meaning::Unbounded) => {
                    bail!("the values of {expr:.80} cannot be listed, since `{name}` is no bounded integer"; "give it a lower and an upper bound")
                }
            };
            valuations = valuations.saturating_mul(values.len());
            if valuations > MAX_VALUATIONS {
                let cause =
                    format!("the variables of {expr:.80} have more than {MAX_VALUATIONS} combinations of values");
                return Err(Error::limit(cause).hint("narrow their bounds, or keep the result in one variable"));
            }
            ranges.push((leaf.clone(), values));
        }
        Ok(ranges)
    }

    fn integer(&mut self, expr: &Expr) -> Result<i64> {
        let value = self.number(expr)?;
        value.to_integer().ok_or_else(|| Error::input(format!("{expr:.80} is no integer")).hint("round it"))
    }

    /// A valuation in which the expression fails is passed over: the search reports it, if it is ever reached.
    fn evaluate_everywhere(&mut self, expr: &Expr, ranges: &Ranges) -> Result<BTreeSet<Rational>> {
        let mut values = BTreeSet::new();
        let mut failure = Error::input(format!("a variable of {expr:.80} has empty bounds")).hint("check them");
        for mut number in 0..ranges.iter().map(|range| range.1.len()).product() {
            jani_reduce_model::checkpoint();
            let mut settled = expr.clone();
            for (variable, range) in ranges {
                let value = &range[number % range.len()];
                number /= range.len();
                settled.replace(&mut |part| (part == variable).then(|| value.clone()));
            }
            match self.number(&settled) {
                Ok(value) => _ = values.insert(value),
                Err(error) => failure = error,
            }
        }
        if values.is_empty() { Err(failure) } else { Ok(values) }
    }
}
