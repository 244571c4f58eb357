//! Prints properties that are spelt for their readers, for the `.props` file beside a model.

use jani_reduce_model::{
    Bound, Expr, Filter, Gain, Measure, Model, ModelType, Op, OpenConstant, Optimum, Query, Rational, Temporal, Type,
    format_double, parse_exact,
};

use super::constructs::{as_plain_threshold, is_closed, is_measurement, is_next, is_usual};
use super::syntax::Readers;

/// The checkers compute a fraction from two doubles, which end near 2^1024.
const MOST_FRACTION_BITS: u64 = 1000;

/// How a threshold on a model with choices is meant.
#[derive(Clone, Copy, PartialEq)]
enum Quantifier {
    /// As in a state formula, where no optimum may be written.
    EveryScheduler,
    /// As among several objectives.
    SomeScheduler,
    /// As in a quantile, where the optimum is written.
    Optimum,
}

#[derive(Clone, Copy)]
struct Printer {
    kind: ModelType,
    readers: Readers,
    names_rewards: bool,
    /// Whether arithmetic must stay in integers, as in a bound on steps. Elsewhere those would overflow in PRISM.
    keeps_integers: bool,
}

/// The text of the file. Each property has its own readers. Storm's explicit formats have one reward, without a name.
pub fn print(model: &Model, readers: &[Readers], names_rewards: bool) -> String {
    let mut text = String::new();
    for OpenConstant { name, kind } in model.open_constants() {
        let kind = match kind {
            Type::Bool => "bool",
            Type::Int => "int",
            Type::Power | Type::Real => "double",
        };
        text += &format!("const {kind} {name};\n");
    }
    for (property, &readers) in model.properties.iter().zip(readers) {
        let printer = Printer { kind: model.kind, readers, names_rewards, keeps_integers: false };
        let mut formula = printer.formula(property.bare_formula());
        for signs in readers.joined_signs() {
            while formula.contains(signs) {
                formula = formula.replace(signs, &format!("{} {}", &signs[..1], &signs[1..]));
            }
        }
        text += &format!("\"{}\": {formula};\n", property.name);
    }
    text
}

impl Printer {
    /// A whole number that is not negative, given by its digits.
    fn natural(&self, digits: &str, as_double: bool) -> String {
        let fits = digits.parse().is_ok_and(|value: i64| value <= self.readers.largest_integer());
        if fits && !as_double { digits.into() } else { format!("{digits}.0") }
    }

    fn number(&self, value: &Rational, as_double: bool) -> String {
        if value.is_negative() {
            return format!("(-{})", self.number(&(&Rational::ZERO - value), as_double));
        }
        let fraction = value.to_string();
        let Some((numerator, denominator)) = fraction.split_once('/') else {
            return self.natural(&fraction, as_double);
        };
        let decimal = format_double(value.to_f64());
        if parse_exact(&decimal).is_ok_and(|read| read == *value) {
            return decimal;
        }
        if value.bits() > MOST_FRACTION_BITS {
            log::warn!("a long fraction in a property is rounded to {decimal}");
            return decimal;
        }
        format!("({}/{})", self.natural(numerator, true), self.natural(denominator, false))
    }

    /// A number that the checker must take for a double.
    fn double(&self, expr: &Expr) -> String {
        match expr {
            Expr::Number(value) => self.number(value, true),
            _ if is_measurement(expr) => self.formula(expr),
            _ => format!("(1.0 * {})", self.formula(expr)),
        }
    }

    /// A literal becomes a double, and anything else stays as it is.
    fn operand(&self, expr: &Expr) -> String {
        if let Expr::Number(value) = expr { self.number(value, true) } else { self.formula(expr) }
    }

    /// A number that the checker must take for an integer, although a state's own numbers come as rewards.
    fn integer(&self, expr: &Expr) -> String {
        match expr {
            Expr::Number(_) | Expr::Open(_) => self.formula(expr),
            _ => format!("round({})", self.formula(expr)),
        }
    }

    fn formula(&self, formula: &Expr) -> String {
        formula.format(&mut |part| self.special(part))
    }

    /// The text of a part that the language of expressions has no rule for, or not the right one.
    fn special(&self, part: &Expr) -> Option<String> {
        if let Some(threshold) = as_plain_threshold(part) {
            return Some(self.threshold(threshold, Quantifier::EveryScheduler));
        }
        Some(match part {
            Expr::Number(value) => self.number(value, false),
            Expr::Query(query) if matches!(**query, Query::Path { .. }) => format!("({})", self.query(query)),
            Expr::Query(query) => self.query(query),
            Expr::Op(Op::Div, sides) if self.readers.truncate_division() => {
                format!("({} / {})", self.double(&sides[0]), self.formula(&sides[1]))
            }
            // The power of two integers is an integer, so PRISM would refuse a negative exponent, or overflow.
            Expr::Op(Op::Pow, sides) if !part.is_constant() || !self.is_whole_power(sides) => {
                format!("pow({}, {})", self.double(&sides[0]), self.formula(&sides[1]))
            }
            Expr::Op(op @ (Op::Add | Op::Sub | Op::Mul), sides)
                if !self.keeps_integers && !sides.iter().any(is_measurement) =>
            {
                let operands: Vec<String> = sides.iter().map(|side| self.operand(side)).collect();
                format!("({})", operands.join(&format!(" {} ", op.symbol())))
            }
            Expr::Op(Op::Mod, sides) => format!("mod({}, {})", self.integer(&sides[0]), self.integer(&sides[1])),
            _ => return None,
        })
    }

    /// Whether a power of constants may bound steps, where it has to stay an integer.
    fn is_whole_power(&self, sides: &[Expr]) -> bool {
        let subtracts = |part: &Expr| match part {
            Expr::Number(value) => value.is_negative(),
            _ => matches!(part, Expr::Op(Op::Sub, _)),
        };
        self.keeps_integers && !sides[1].any(&subtracts)
    }

    /// A bound or a threshold. PRISM would take the parentheses after a function's name for the start of the operand.
    fn constant(&self, expr: &Expr) -> String {
        let text = self.formula(expr);
        let is_call = matches!(expr, Expr::Op(..)) && !text.starts_with('(');
        if is_call { format!("({text})") } else { text }
    }

    fn limit(&self, bound: &Bound, value: &Expr) -> String {
        let keeps_integers = !self.kind.is_timed() || bound.measure != Measure::Time;
        Self { keeps_integers, ..*self }.constant(value)
    }

    /// A path formula right inside square brackets needs no parentheses.
    fn path(&self, path: &Expr) -> String {
        match path.as_query() {
            Some(query) => self.query(query),
            None => self.formula(path),
        }
    }

    fn optimum_of(&self, query: &Query) -> &'static str {
        match query.optimum() {
            Some(optimum) if !self.kind.is_chain() => optimum.name(),
            _ => "",
        }
    }

    fn threshold(&self, (query, relation, threshold): (&Query, Op, &Expr), quantifier: Quantifier) -> String {
        let (letter, operand) = self.measurement(query);
        let optimum = if quantifier == Quantifier::Optimum { self.optimum_of(query) } else { "" };
        let text =
            |relation: Op| format!("{letter}{optimum}{}{} [{operand}]", relation.symbol(), self.constant(threshold));
        // A bare threshold speaks of every scheduler; its negation speaks of some.
        let is_about_all = self.kind.is_chain() || query.optimum() == Some(Optimum::worst_for(relation));
        if is_about_all || quantifier != Quantifier::EveryScheduler {
            return text(relation);
        }
        let negation = match relation {
            Op::Lt => Op::Ge,
            Op::Le => Op::Gt,
            Op::Gt => Op::Le,
            _ => Op::Lt,
        };
        format!("!({})", text(negation))
    }

    fn operand_of(&self, operand: &Expr, quantifier: Quantifier) -> String {
        match operand.as_threshold() {
            Some(threshold) => self.threshold(threshold, quantifier),
            None => self.formula(operand),
        }
    }

    fn reward_name(&self, gain: &Gain) -> String {
        if self.names_rewards { format!("{{\"{}\"}}", gain.value) } else { String::new() }
    }

    fn bounds(&self, bounds: &[Bound]) -> String {
        let mut parts = Vec::new();
        for bound in bounds {
            let name = match &bound.measure {
                Measure::Reward(gain) => format!("rew{}", self.reward_name(gain)),
                measure if is_usual(measure, self.kind) => String::new(),
                _ => "steps".into(),
            };
            if let (Some(lower), Some(upper)) = (&bound.lower, &bound.upper)
                && is_closed(bound, self.kind)
                // Storm parses an interval of a reward, and then refuses it.
                && !matches!(bound.measure, Measure::Reward(_))
            {
                parts.push(format!("{name}[{},{}]", self.limit(bound, &lower.value), self.limit(bound, &upper.value)));
                continue;
            }
            for (sign, limit) in [(">", &bound.lower), ("<", &bound.upper)] {
                let Some(limit) = limit else { continue };
                let equals = if limit.exclusive { "" } else { "=" };
                parts.push(format!("{name}{sign}{equals}{}", self.limit(bound, &limit.value)));
            }
        }
        let is_simple = parts.len() <= 1 && bounds.iter().all(|bound| is_usual(&bound.measure, self.kind));
        if is_simple { parts.concat() } else { format!("^{{{}}}", parts.join(",")) }
    }

    fn query(&self, query: &Query) -> String {
        match query {
            Query::Filter { function, values, states } => {
                let name = self.readers.filter_name(*function).or(self.readers.filter_name(Filter::Values));
                let values = if *function == Filter::Sum { self.operand(values) } else { self.formula(values) };
                format!("filter({}, {values}, {})", name.unwrap_or_default(), self.formula(states))
            }
            Query::Paths { all, path } => format!("{} [{}]", if *all { "A" } else { "E" }, self.path(path)),
            Query::Path { right, .. } if is_next(query) => format!("X {}", self.formula(right)),
            Query::Path { operator, left, right, bounds } => {
                let start = match (operator, left) {
                    (Temporal::Until, Expr::Bool(true)) => "F".into(),
                    (Temporal::Release, Expr::Bool(false)) => "G".into(),
                    _ => format!("{} {}", self.formula(left), operator.symbol()),
                };
                format!("{start}{} {}", self.bounds(bounds), self.formula(right))
            }
            Query::Multi { objectives } => {
                let objectives = objectives.iter().map(|it| self.operand_of(it, Quantifier::SomeScheduler));
                format!("multi({})", objectives.collect::<Vec<_>>().join(", "))
            }
            Query::Quantile { variables, condition } => {
                let mut text = "quantile(".to_owned();
                for (optimum, variable) in variables {
                    let optimum = optimum.map_or(String::new(), |optimum| format!("{} ", optimum.name()));
                    text += &format!("{optimum}{variable}, ");
                }
                format!("{text}{})", self.operand_of(condition, Quantifier::Optimum))
            }
            _ => {
                let (letter, operand) = self.measurement(query);
                format!("{letter}{}=? [{operand}]", self.optimum_of(query))
            }
        }
    }

    /// What stands before the optimum, as `R{"r"}` does, and what stands between the square brackets.
    fn measurement(&self, query: &Query) -> (String, String) {
        let letter = match query.gain() {
            Some(gain @ Gain { value: Expr::Reward(_), .. }) => format!("R{}", self.reward_name(gain)),
            _ => "T".into(),
        };
        match query {
            Query::Probability { path, .. } => ("P".into(), self.path(path)),
            Query::LongRun { gain: Gain { value: Expr::Reward(_), .. }, .. } => (letter, "S".into()),
            Query::LongRun { gain, .. } => {
                (if self.kind.is_chain() { "S" } else { "LRA" }.into(), self.formula(&gain.value))
            }
            Query::Expectation { goal: Some(goal), .. } => (letter, format!("F {}", self.formula(goal))),
            Query::Expectation { gain, instants, .. } => match &instants[..] {
                [bound @ Bound { upper: Some(instant), .. }] if gain.accumulate.is_momentary() => {
                    (letter, format!("I={}", self.limit(bound, &instant.value)))
                }
                _ => (letter, format!("C{}", self.bounds(instants))),
            },
            Query::CosafeExpectation { path, .. } => (letter, self.path(path)),
            Query::Conditional { measurement: Expr::Query(measurement), condition } => {
                let (letter, operand) = self.measurement(measurement);
                (letter, format!("{operand} || {}", self.path(condition)))
            }
            _ => unreachable!("the operator measures nothing"),
        }
    }
}
