//! Prints a model's properties for the `.props` file beside it.

use crate::props::plain_logic::{Reader, plain_logic};
use jani_reduce_model::{
    Bound, Context, Error, Expr, Filter, Gain, INIT, Measure, Model, Op, Optimum, Query, Rational, Result, Temporal,
    format_double, parse_exact,
};
use rustc_hash::FxHashSet;

use crate::Format;

struct Printer<'a> {
    model: &'a Model,
    format: Format,
    /// The first thing that the syntax cannot express.
    obstacle: Option<&'static str>,
    /// Whether the property has something that only PRISM parses.
    beyond_storm: bool,
}

pub fn print(model: &Model, format: Format) -> Result<String> {
    let mut printer = Printer { model, format, obstacle: None, beyond_storm: false };
    let reader = if matches!(format, Format::Prism | Format::Pexp) { Reader::Prism } else { Reader::Storm };
    // DRN loses a label that holds nowhere.
    let undeclared: FxHashSet<&str> = model
        .labels
        .iter()
        .filter(|label| format == Format::Drn && label.states.is_empty() && label.name != INIT)
        .map(|label| &*label.name)
        .collect();
    let lines = model.properties.iter().map(|property| {
        let mut formula = property.formula.clone();
        formula.replace(&mut |part| {
            matches!(part, Expr::Label(name) if undeclared.contains(&**name)).then_some(Expr::Bool(false))
        });
        let text = format!("\"{}\": {};\n", property.name, printer.expr(&plain_logic(&formula, reader)));
        if std::mem::take(&mut printer.beyond_storm) && reader == Reader::Storm {
            log::warn!(
                "only PRISM parses the property `{}`; for Storm, write .jani or leave it out with -p",
                property.name
            );
        }
        let refusal = |what| {
            Error::input(format!("a .props file cannot express {what}")).hint("write .jani, or leave it out with -p")
        };
        printer.obstacle.map_or(Ok(text), |what| Err(refusal(what))).at(|| format!("property `{}`", property.name))
    });
    lines.collect()
}

/// Storm divides integers as integers, so a fraction gets a decimal point.
fn number(value: &Rational) -> String {
    let decimal = format_double(value.to_f64());
    match parse_exact(&decimal).is_ok_and(|read| read == *value) {
        _ if value.is_integer() && !value.is_negative() => value.to_string(),
        true if !value.is_negative() => decimal,
        _ => format!("({})", value.to_string().replace('/', ".0/")),
    }
}

impl Printer<'_> {
    fn expr(&mut self, expr: &Expr) -> String {
        expr.format(&mut |part| match part {
            Expr::Number(value) => Some(number(value)),
            Expr::Query(query) if matches!(**query, Query::Path { .. }) => {
                Some(format!("({})", self.query(query, None)))
            }
            Expr::Query(query) => Some(self.query(query, None)),
            Expr::Op(op, sides)
                if op.is_comparison()
                    && let [Expr::Query(query), Expr::Number(value)] = &sides[..]
                    && !matches!(**query, Query::Filter { .. }) =>
            {
                Some(self.query(query, Some((*op, value))))
            }
            Expr::Op(op, _) if !matches!(op, Op::Not | Op::And | Op::Or) => {
                self.beyond_storm = true;
                None
            }
            Expr::Reward(_) => self.cannot("a number that depends on the state"),
            _ => None,
        })
    }

    fn cannot(&mut self, what: &'static str) -> Option<String> {
        self.obstacle.get_or_insert(what);
        Some(String::new())
    }

    /// A path formula right inside square brackets needs no parentheses.
    fn path(&mut self, expr: &Expr) -> String {
        match expr.as_query() {
            Some(query) => self.query(query, None),
            None => self.expr(expr),
        }
    }

    /// An operator such as `R{"r"}max=? [...]`.
    fn quantity(&self, letter: &str, optimum: Optimum, threshold: Option<(Op, &Rational)>, operand: String) -> String {
        let chain = self.model.kind.is_chain();
        let Some((op, value)) = threshold else {
            return format!("{letter}{}=? [{operand}]", if chain { "" } else { optimum.name() });
        };
        // A bare threshold speaks of every scheduler; its negation speaks of some.
        let opposite = match op {
            _ if chain || (optimum == Optimum::Min) == matches!(op, Op::Gt | Op::Ge) => None,
            Op::Lt => Some(Op::Ge),
            Op::Le => Some(Op::Gt),
            Op::Gt => Some(Op::Le),
            _ => Some(Op::Lt),
        };
        let text = format!("{letter}{}{} [{operand}]", opposite.unwrap_or(op).symbol(), number(value));
        if opposite.is_some() { format!("!({text})") } else { text }
    }

    /// Storm's explicit formats have one reward, without a name.
    fn reward(&mut self, gain: &Gain) -> String {
        match &gain.value {
            Expr::Reward(_) if self.format == Format::Storm || self.format == Format::Imca => String::new(),
            Expr::Reward(name) => format!("{{\"{name}\"}}"),
            _ => self.cannot("a count of steps in continuous time").unwrap_or_default(),
        }
    }

    fn is_usual(&self, measure: &Measure) -> bool {
        *measure == Measure::Time || *measure == Measure::Steps && !self.model.kind.is_timed()
    }

    fn bounds(&mut self, bounds: &[Bound]) -> String {
        let mut parts = Vec::new();
        for Bound { measure, lower, upper } in bounds {
            let name = match measure {
                Measure::Reward(gain) => format!("rew{}", self.reward(gain)),
                _ if self.is_usual(measure) => String::new(),
                _ => "steps".into(),
            };
            // In continuous time the ends of an interval have probability zero.
            let closed = |limit: &jani_reduce_model::Limit| {
                !limit.exclusive || *measure == Measure::Time && self.model.kind.is_timed()
            };
            if let (Some(lower), Some(upper)) =
                (lower.as_ref().filter(|it| closed(it)), upper.as_ref().filter(|it| closed(it)))
            {
                parts.push(format!("{name}[{},{}]", self.expr(&lower.value), self.expr(&upper.value)));
                continue;
            }
            for (sign, limit) in
                [(">", lower), ("<", upper)].into_iter().filter_map(|(sign, limit)| Some((sign, limit.as_ref()?)))
            {
                parts.push(format!(
                    "{name}{sign}{}{}",
                    if limit.exclusive { "" } else { "=" },
                    self.expr(&limit.value)
                ));
            }
        }
        let simple = parts.len() <= 1 && bounds.iter().all(|bound| self.is_usual(&bound.measure));
        if simple { parts.concat() } else { format!("^{{{}}}", parts.join(",")) }
    }

    fn query(&mut self, query: &Query, threshold: Option<(Op, &Rational)>) -> String {
        let (letter, optimum, operand) = match query {
            Query::Filter { function, values, states } => {
                let plain = *function == Filter::Values || self.model.initial.len() == 1 && !function.counts_states();
                if plain && *states == Expr::Initial {
                    return self.expr(values);
                }
                let prism = matches!(self.format, Format::Prism | Format::Pexp);
                let name = Filter::NAMES
                    .iter()
                    .find(|it| it.0 == *function)
                    .map_or("", |it| if prism || it.0 != Filter::Values { it.2 } else { it.1 });
                return format!("filter({name}, {}, {})", self.expr(values), self.expr(states));
            }
            Query::Paths { all, path } => {
                self.beyond_storm = true;
                return format!("{} [{}]", if *all { "A" } else { "E" }, self.path(path));
            }
            Query::Path { operator: Temporal::Until, left: Expr::Bool(true), right, bounds }
                if bounds[..] == [Bound::next_step()] =>
            {
                return format!("X {}", self.expr(right));
            }
            Query::Path { operator, left, right, bounds } => {
                let start = match (operator, left) {
                    (Temporal::Until, Expr::Bool(true)) => "F".into(),
                    (Temporal::Release, Expr::Bool(false)) => "G".into(),
                    _ => format!("{} {}", self.expr(left), operator.symbol()),
                };
                return format!("{start}{} {}", self.bounds(bounds), self.expr(right));
            }
            Query::Probability { optimum, path } => ("P".into(), optimum, self.path(path)),
            Query::LongRun { optimum, gain } => match gain.value {
                Expr::Reward(_) => (format!("R{}", self.reward(gain)), optimum, "S".into()),
                _ => (if self.model.kind.is_chain() { "S" } else { "LRA" }.into(), optimum, self.expr(&gain.value)),
            },
            Query::Expectation { optimum, gain, goal, instants } => {
                let operand = match (goal, &instants[..], gain.accumulate.is_momentary()) {
                    (Some(goal), [], false) => format!("F {}", self.expr(goal)),
                    (None, _, false) => format!("C{}", self.bounds(instants)),
                    (None, [Bound { measure, upper: Some(at), .. }], true) if self.is_usual(measure) => {
                        format!("I={}", self.expr(&at.value))
                    }
                    _ => self.cannot("this combination of goal, instant and accumulation").unwrap_or_default(),
                };
                (
                    if *gain == Gain::clock(self.model.kind) { "T".into() } else { format!("R{}", self.reward(gain)) },
                    optimum,
                    operand,
                )
            }
        };
        self.quantity(&letter, *optimum, threshold, operand)
    }
}
