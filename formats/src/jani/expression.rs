//! JANI's expressions and properties, read from JSON.

use jani_reduce_model::network::DISCRETE_UNIFORM;
use jani_reduce_model::{
    Accumulate, Analytic, Binder, Bound, Error, Expr, Gain, Limit, Measure, ModelType, Op, Optimum, Query, Result,
    Temporal, bail, parse_exact,
};

use super::json::Json;
use crate::checker::Readers;
use crate::props::as_double;

const UNARY: &[&str] = &["exp"];
const BINARY: &[&str] = &["left", "right"];

/// Each operator with its JANI name and the keys of its operands.
pub const OPERATORS: [(Op, &str, &[&str]); 26] = [
    (Op::Div, "/", BINARY),
    (Op::And, "∧", BINARY),
    (Op::Eq, "=", BINARY),
    (Op::Not, "¬", UNARY),
    (Op::Or, "∨", BINARY),
    (Op::Implies, "⇒", BINARY),
    (Op::Ne, "≠", BINARY),
    (Op::Lt, "<", BINARY),
    (Op::Le, "≤", BINARY),
    (Op::Gt, ">", BINARY),
    (Op::Ge, "≥", BINARY),
    (Op::Add, "+", BINARY),
    (Op::Sub, "-", BINARY),
    (Op::Mul, "*", BINARY),
    (Op::Mod, "%", BINARY),
    (Op::Pow, "pow", BINARY),
    (Op::Log, "log", BINARY),
    (Op::Min, "min", BINARY),
    (Op::Max, "max", BINARY),
    (Op::Floor, "floor", UNARY),
    (Op::Ceil, "ceil", UNARY),
    (Op::Abs, "abs", UNARY),
    (Op::Sgn, "sgn", UNARY),
    (Op::Trunc, "trc", UNARY),
    (Op::Ite, "ite", &["if", "then", "else"]),
    (Op::Index, "aa", &["exp", "index"]),
];

/// Reads expressions. The model's type decides what a long-run average accumulates by default.
#[derive(Clone, Copy)]
pub struct Reader {
    pub kind: ModelType,
    pub is_timed_automaton: bool,
}

impl Reader {
    pub fn field(self, json: &Json, key: &str) -> Result<Expr> {
        self.expression(json.field(key)?)
    }

    pub fn optional(self, json: &Json, key: &str) -> Result<Option<Expr>> {
        json.get(key).map(|value| self.expression(value)).transpose()
    }

    /// An optional expression that is wrapped as `{"exp": ...}`.
    pub fn wrapped(self, json: &Json, key: &str) -> Result<Option<Expr>> {
        json.get(key).map(|value| self.field(value, "exp").map_err(|error| error.at(key))).transpose()
    }

    pub fn expression(self, json: &Json) -> Result<Expr> {
        match json {
            Json::Bool(value) => Ok(Expr::Bool(*value)),
            Json::Integer(value) => Ok(Expr::int(*value)),
            Json::Decimal(text) => parse_exact(text).map(Expr::Number),
            Json::Text(name) => Ok(Expr::Name(name.to_string())),
            Json::Object(_) if json.get("constant").is_some() => match json.text("constant")? {
                "e" => Ok(Expr::Op(Op::Euler, Vec::new())),
                "π" => Ok(Expr::Op(Op::Pi, Vec::new())),
                other => bail!("unknown constant \"{other}\""; "JANI has e and π"),
            },
            Json::Object(_) if json.get("distribution").is_some() => self.draw(json),
            Json::Object(_) => self.operation(json, json.text("op")?),
            _ => Err(json.unexpected("an expression")),
        }
    }

    fn draw(self, json: &Json) -> Result<Expr> {
        let name = json.text("distribution")?;
        if name != "DiscreteUniform" || !self.is_timed_automaton {
            bail!(
                "the distribution \"{name:.80}\" is not supported here";
                "only DiscreteUniform is, in the type sta; write other discrete ones as destinations"
            );
        }
        let limits = json.list("args")?.iter().map(|limit| self.expression(limit)).collect::<Result<_>>()?;
        Ok(Expr::Call(DISCRETE_UNIFORM.into(), limits))
    }

    /// An operand of arithmetic, which a number such as `1e18` makes real.
    fn term(self, json: &Json, key: &str) -> Result<Expr> {
        let json = json.field(key)?;
        let term = self.expression(json)?;
        let is_whole_double = matches!(json, Json::Decimal(_)) && json.as_integer().is_some();
        Ok(if is_whole_double { as_double(term) } else { term })
    }

    fn operation(self, json: &Json, name: &str) -> Result<Expr> {
        let fields = |keys: &[&str]| keys.iter().map(|key| self.field(json, key)).collect::<Result<Vec<_>>>();
        let list = |key: &str| json.list(key)?.iter().map(|item| self.expression(item)).collect::<Result<Vec<_>>>();
        Ok(match name {
            "-" if json.get("exp").is_some() => Expr::binary(Op::Sub, Expr::int(0), self.field(json, "exp")?),
            "+" => Expr::binary(Op::Add, self.term(json, "left")?, self.term(json, "right")?),
            "-" => Expr::binary(Op::Sub, self.term(json, "left")?, self.term(json, "right")?),
            "*" => Expr::binary(Op::Mul, self.term(json, "left")?, self.term(json, "right")?),
            _ if let Some((op, _, keys)) = OPERATORS.iter().find(|entry| entry.1 == name) => {
                Expr::Op(*op, fields(keys)?)
            }
            _ if let Some(function) = Analytic::named(name) => Expr::Op(Op::Analytic(function), fields(UNARY)?),
            "exp" => Expr::binary(Op::Pow, Expr::Op(Op::Euler, Vec::new()), self.field(json, "exp")?),
            "av" => Expr::Op(Op::Array, list("elements")?),
            "ac" => Expr::Bind(Binder::Array, json.text("var")?.into(), fields(&["length", "exp"])?),
            "nondet" => Expr::Bind(Binder::Nondet, json.text("var")?.into(), fields(UNARY)?),
            "call" => Expr::Call(json.text("function")?.into(), list("args")?),
            "initial" => Expr::Initial,
            "deadlock" => Expr::Deadlock,
            _ => self.query(json, name)?.into(),
        })
    }

    #[inline(never)]
    fn query(self, json: &Json, name: &str) -> Result<Query> {
        let optimum = if name.ends_with("min") { Optimum::Min } else { Optimum::Max };
        let path = |operator: Temporal, left: Expr, right: &str| {
            Ok(Query::Path { operator, left, right: self.field(json, right)?, bounds: self.bounds(json)? })
        };
        match name {
            "filter" => {
                let function = json.text("fun")?;
                let function = Readers::JANI.filter_named(function).ok_or_else(|| unsupported(function))?;
                let (values, states) = (self.field(json, "values")?, self.field(json, "states")?);
                Ok(Query::Filter { function, values, states })
            }
            "Pmin" | "Pmax" => Ok(Query::Probability { optimum, path: self.field(json, "exp")? }),
            "∀" | "∃" => Ok(Query::Paths { all: name == "∀", path: self.field(json, "exp")? }),
            "U" => path(Temporal::Until, self.field(json, "left")?, "right"),
            "W" => path(Temporal::WeakUntil, self.field(json, "left")?, "right"),
            "R" => path(Temporal::Release, self.field(json, "left")?, "right"),
            "F" => path(Temporal::Until, Expr::Bool(true), "exp"),
            "G" => path(Temporal::Release, Expr::Bool(false), "exp"),
            "Emin" | "Emax" => {
                let mut instants = json.each("reward-instants", "reward instant", |item| {
                    Ok(Bound::instant(Measure::Reward(self.gain(item)?), self.field(item, "instant")?))
                })?;
                for (key, measure) in [("step-instant", Measure::Steps), ("time-instant", Measure::Time)] {
                    instants.extend(self.optional(json, key)?.map(|value| Bound::instant(measure, value)));
                }
                Ok(Query::Expectation {
                    optimum,
                    gain: self.gain(json)?,
                    goal: self.optional(json, "reach")?,
                    instants,
                })
            }
            "Smin" | "Smax" => {
                let mut gain = self.gain(json)?;
                if gain.accumulate.is_momentary() {
                    gain.accumulate = Accumulate::everything(self.kind);
                }
                Ok(Query::LongRun { optimum, gain })
            }
            "Multi" => self.multi(json),
            _ => Err(unsupported(name)),
        }
    }

    /// Storm's operator for several objectives. An objective's own `opt` says which way it is optimised.
    fn multi(self, json: &Json) -> Result<Query> {
        if json.get("type").is_some() && json.text("type")? != "tradeoff" {
            bail!("several objectives of the type \"{:.40}\" are not supported", json.text("type")?; "ask for a tradeoff");
        }
        let objectives = json.each("properties", "objective", |item| {
            let mut objective = self.field(item, "exp")?;
            if let (Expr::Query(query), Some(optimum)) = (&mut objective, item.get("opt")) {
                query.set_optimum(match optimum.as_text()? {
                    "min" => Optimum::Min,
                    "max" => Optimum::Max,
                    _ => return Err(optimum.unexpected("\"min\" or \"max\"")),
                });
            }
            Ok(objective)
        })?;
        Ok(Query::Multi { objectives })
    }

    fn gain(self, json: &Json) -> Result<Gain> {
        let mut accumulate = Accumulate::default();
        for item in json.list("accumulate")? {
            match item.as_text()? {
                "steps" => accumulate.steps = true,
                "time" => accumulate.time = true,
                "exit" => accumulate.exit = true,
                other => bail!("cannot accumulate \"{other}\""; "use steps, time or exit"),
            }
        }
        Ok(Gain { value: self.field(json, "exp")?, accumulate })
    }

    fn bounds(self, json: &Json) -> Result<Vec<Bound>> {
        let mut bounds = json.each("reward-bounds", "reward bound", |item| {
            self.interval(item.field("bounds")?, Measure::Reward(self.gain(item)?))
        })?;
        // An interval of a reward is written as its two halves.
        bounds.dedup_by(|second: &mut Bound, first| {
            let are_halves = first.measure == second.measure && first.upper.is_none() && second.lower.is_none();
            if are_halves {
                first.upper = second.upper.take();
            }
            are_halves
        });
        for (key, measure) in [("step-bounds", Measure::Steps), ("time-bounds", Measure::Time)] {
            bounds.extend(json.get(key).map(|interval| self.interval(interval, measure)).transpose()?);
        }
        Ok(bounds)
    }

    fn interval(self, json: &Json, measure: Measure) -> Result<Bound> {
        let limit = |key: &str| -> Result<Option<Limit>> {
            let exclusive = json.flag(&format!("{key}-exclusive"))?;
            Ok(self.optional(json, key)?.map(|value| Limit { value, exclusive }))
        };
        match (limit("lower")?, limit("upper")?) {
            (None, None) => bail!("a bound has neither \"lower\" nor \"upper\""; "give one, or remove the bound"),
            (lower, upper) => Ok(Bound { measure, lower, upper }),
        }
    }
}

fn unsupported(operator: &str) -> Error {
    Error::input(format!("the operator \"{operator:.80}\" is not supported")).hint("express it by other operators")
}
