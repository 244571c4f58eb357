//! Parses the operators that only properties have.

use crate::props::Dialect;
use crate::props::expression::Surroundings;
use jani_reduce_model::{
    Accumulate, Bound, Error, Expr, Filter, Gain, Limit, Measure, ModelType, Op, Optimum, Outline, Query, Result,
    Temporal, bail, unknown_name,
};

use super::expression::{Parser, SUM, infix};
use super::lex::Kind;

fn unsupported(what: &str) -> Error {
    Error::input(format!("{what} is not supported")).hint("select other properties with -p").unsupported()
}

/// Splits `Pmax` into `P` and the optimum.
fn split_optimum(word: &str) -> (&str, Option<Optimum>) {
    let split = [Optimum::Min, Optimum::Max].into_iter().find_map(|it| Some((word.strip_suffix(it.name())?, Some(it))));
    split.unwrap_or((word, None))
}

impl<'a> Parser<'a> {
    fn outline(&self) -> Option<&'a Outline> {
        if let Dialect::Property(outline) = self.dialect { Some(outline) } else { None }
    }

    fn kind(&self) -> ModelType {
        self.outline().map_or(ModelType::Ma, |outline| outline.kind)
    }

    /// Whether the token that lies this far ahead can start an operand.
    fn starts_operand(&self, ahead: usize) -> bool {
        let token = self.peek(ahead);
        match token.kind {
            Kind::Sign => ["(", "!", "#"].contains(&token.text),
            Kind::Word => !["U", "W", "R"].contains(&token.text) || self.sees(ahead + 1, "{"),
            kind => kind == Kind::Quoted || kind == Kind::Number,
        }
    }

    /// Parses an operator, if the next word starts one. `P`, `R`, `S` and `T` may as well be constants.
    pub fn operator(&mut self) -> Result<Option<Expr>> {
        let word = self.peek(0).text;
        match (word, split_optimum(word).0) {
            _ if self.outline().is_none() => Ok(None),
            ("filter", _) if self.sees(1, "(") => self.filter().map(Some),
            ("multi" | "quantile" | "multilex", _) if self.sees(1, "(") => {
                Err(unsupported(&format!("the operator `{word}`")))
            }
            ("X", _) if self.within.path && self.starts_operand(1) => {
                self.take();
                let (right, bounds) = (self.expression()?, vec![Bound::next_step()]);
                Ok(Some(Query::Path { operator: Temporal::Until, left: Expr::Bool(true), right, bounds }.into()))
            }
            ("F" | "G", _) if self.within.path => {
                let eventually = self.take().text == "F";
                let (operator, bounds) = (if eventually { Temporal::Until } else { Temporal::Release }, self.bounds()?);
                Ok(Some(
                    Query::Path { operator, left: Expr::Bool(eventually), right: self.expression()?, bounds }.into(),
                ))
            }
            ("A" | "E", _) if self.sees(1, "[") => {
                let all = self.take().text == "A";
                Ok(Some(Query::Paths { all, path: self.operand(true, Self::path)? }.into()))
            }
            (_, "P" | "R" | "S" | "T" | "LRA") if self.opens_operand() => self.quantity().map(Some),
            _ => Ok(None),
        }
    }

    /// Whether `=?`, `{` or a threshold with a `[` after it follows the next word.
    fn opens_operand(&self) -> bool {
        let ahead = 1 + usize::from(self.sees(1, "min") || self.sees(1, "max"));
        if self.sees(ahead, "{") || self.sees(ahead, "=") && self.sees(ahead + 1, "?") {
            return true;
        }
        let level = |at: usize| infix(self.peek(at).text).map(|it| it.1);
        let mut depth = 0;
        let mut in_threshold = |at: usize| {
            let inside = depth > 0;
            depth += i32::from(self.sees(at, "(")) - i32::from(self.sees(at, ")"));
            match self.peek(at).kind {
                _ if inside || depth > 0 => true,
                Kind::Sign => level(at) >= Some(SUM),
                kind => kind == Kind::Number || kind == Kind::Word && self.peek(at - 1).kind == Kind::Sign,
            }
        };
        let end = (ahead + 1..ahead + 256).find(|&at| !in_threshold(at));
        level(ahead) == Some(SUM - 1) && end.is_some_and(|end| self.sees(end, "["))
    }

    /// Parses something between square brackets.
    fn operand<T>(&mut self, in_path: bool, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.expect("[")?;
        let outer =
            std::mem::replace(&mut self.within, Surroundings { operand: true, path: in_path, threshold: false });
        let inner = parse(self)?;
        self.within = outer;
        self.expect("]").map(|()| inner)
    }

    fn threshold(&mut self) -> Result<Expr> {
        let outer = std::mem::replace(&mut self.within.threshold, true);
        let value = self.binary(SUM);
        self.within.threshold = outer;
        value
    }

    fn quantity(&mut self) -> Result<Expr> {
        let (letter, mut optimum) = split_optimum(self.take().text);
        let reward = (letter == "R").then(|| self.reward()).transpose()?;
        optimum = optimum.or_else(|| [Optimum::Min, Optimum::Max].into_iter().find(|it| self.eat(it.name())));
        let threshold = match infix(self.peek(0).text) {
            Some((op @ (Op::Lt | Op::Le | Op::Gt | Op::Ge), _)) => {
                self.take();
                Some((op, self.threshold()?))
            }
            _ => self.expect("=").and_then(|()| self.expect("?")).map(|()| None)?,
        };
        // A threshold must hold under every scheduler.
        let implied =
            threshold.as_ref().map(|(op, _)| if matches!(op, Op::Gt | Op::Ge) { Optimum::Min } else { Optimum::Max });
        let optimum = optimum.or(implied).unwrap_or_else(|| {
            // Whether a net has choices shows only when it is explored, so this is no error.
            if !self.kind().is_chain() {
                log::warn!("`{letter}=?` on a model that may have choices is read as `{letter}min=?`");
            }
            Optimum::Min
        });
        let query = self.measured(letter, reward, optimum)?;
        Ok(match threshold {
            Some((op, value)) => Expr::binary(op, query.into(), value),
            None => query.into(),
        })
    }

    fn measured(&mut self, letter: &str, reward: Option<Gain>, optimum: Optimum) -> Result<Query> {
        let kind = self.kind();
        self.operand(letter == "P", |parser| match letter {
            "P" => {
                let path = parser.path()?;
                Ok(Query::Probability { optimum, path })
            }
            "S" | "LRA" => Ok(Query::LongRun {
                optimum,
                gain: Gain { value: parser.expression()?, accumulate: Accumulate::everything(kind) },
            }),
            _ => parser.expectation(optimum, reward.unwrap_or(Gain::clock(kind))),
        })
    }

    fn expectation(&mut self, optimum: Optimum, mut gain: Gain) -> Result<Query> {
        let (mut goal, mut instants) = (None, Vec::new());
        if self.eat("S") || self.eat("LRA") {
            return Ok(Query::LongRun { optimum, gain });
        } else if self.eat("F") {
            if ["<", "<=", ">", ">=", "[", "^", "{"].iter().any(|sign| self.sees(0, sign)) {
                return Err(unsupported("a bound on `F` in an expected reward"));
            }
            goal = Some(self.expression()?);
        } else if self.eat("I") {
            self.expect("=")?;
            gain.accumulate = Accumulate::default();
            instants.push(Bound::instant(self.usual_measure(), self.threshold()?));
        } else if self.eat("C") {
            instants = self.bounds()?;
            if instants.iter().any(|it| it.lower.is_some() || it.upper.as_ref().is_some_and(|limit| limit.exclusive)) {
                return Err(unsupported("a bound on `C` other than `<=`"));
            }
        } else {
            return Err(unsupported(&format!("an expected reward over `{:.20}`", self.peek(0).text)));
        }
        Ok(Query::Expectation { optimum, gain, goal, instants })
    }

    /// Parses `{"name"}`, `{number}`, or nothing, which means the first reward.
    fn reward(&mut self) -> Result<Gain> {
        let known = self.outline().into_iter().flat_map(|outline| &outline.rewards);
        let (name, position) = match self.eat("{") {
            true => {
                let token = self.take();
                self.expect("}")?;
                (token.text, token.text.parse::<usize>().ok().filter(|_| token.kind == Kind::Number))
            }
            false => ("1", Some(1)),
        };
        let found = known.clone().zip(1..).find(|(it, at)| position.map_or(*it == name, |position| position == *at));
        let name = found.ok_or_else(|| unknown_name("reward", name, known))?.0;
        Ok(Gain { value: Expr::Reward(name.clone()), accumulate: Accumulate::everything(self.kind()) })
    }

    pub fn path(&mut self) -> Result<Expr> {
        let left = self.expression()?;
        let found =
            [Temporal::Until, Temporal::WeakUntil, Temporal::Release].into_iter().find(|it| self.eat(it.symbol()));
        let Some(operator) = found else { return Ok(left) };
        let bounds = self.bounds()?;
        Ok(Query::Path { operator, left, right: self.nested(Self::path)?, bounds }.into())
    }

    fn usual_measure(&self) -> Measure {
        if self.kind().is_timed() { Measure::Time } else { Measure::Steps }
    }

    fn bounds(&mut self) -> Result<Vec<Bound>> {
        let (braced, mut bounds) = (self.eat("^"), Vec::<Bound>::new());
        if braced {
            self.expect("{")?;
        }
        while let Some(bound) = self.bound(braced)? {
            // JANI has one interval per measure.
            match bounds.iter_mut().find(|earlier| earlier.measure == bound.measure) {
                None => bounds.push(bound),
                Some(earlier) if earlier.lower.is_none() && bound.upper.is_none() => earlier.lower = bound.lower,
                Some(earlier) if earlier.upper.is_none() && bound.lower.is_none() => earlier.upper = bound.upper,
                Some(_) => bail!("the same quantity is bounded twice"; "keep the tighter bound"),
            }
            if !self.eat(",") {
                break;
            }
        }
        if braced { self.expect("}") } else { Ok(()) }.map(|()| bounds)
    }

    /// Whether `steps` or `time` starts a bound, as in Storm, and not a condition on a variable of that name.
    fn names_measure(&mut self) -> bool {
        if !self.sees(0, "steps") && !self.sees(0, "time") {
            return false;
        }
        let (start, within) = (self.next, self.within);
        let bounded = matches!(self.bound(true), Ok(Some(_))) && (self.starts_operand(0) || self.sees(0, ","));
        (self.next, self.within) = (start, within);
        bounded
    }

    fn bound(&mut self, braced: bool) -> Result<Option<Bound>> {
        let spelt = braced || self.names_measure();
        let named = (self.sees(0, "rew") || self.sees(0, "reward")) && (braced || self.sees(1, "{"));
        let measure = match () {
            () if named || self.sees(0, "{") => {
                _ = self.eat("rew") || self.eat("reward");
                Measure::Reward(self.reward()?)
            }
            () if spelt && self.eat("steps") => Measure::Steps,
            () if spelt && self.eat("time") => Measure::Time,
            () => self.usual_measure(),
        };
        let Some(sign) = ["<=", "<", ">=", ">", "=", "["].into_iter().find(|sign| self.eat(sign)) else {
            return Ok(None);
        };
        let first = Some(Limit { value: self.threshold()?, exclusive: sign == "<" || sign == ">" });
        let (lower, upper) = match sign {
            "<=" | "<" => (None, first),
            ">=" | ">" => (first, None),
            "=" => (first.clone(), first),
            _ => {
                let value = self.expect(",").and_then(|()| self.threshold())?;
                self.expect("]").map(|()| (first, Some(Limit { value, exclusive: false })))?
            }
        };
        Ok(Some(Bound { measure, lower, upper }))
    }

    fn filter(&mut self) -> Result<Expr> {
        _ = (self.take(), self.take());
        let name = self.take().text;
        let spelt = match name {
            "values" | "print" | "state" => "printall",
            "+" => "sum",
            "&" => "forall",
            "|" => "exists",
            other => other,
        };
        let known = Filter::NAMES.iter().find(|entry| entry.2 == spelt);
        let function = known.ok_or_else(|| unsupported(&format!("the filter `{name}`")))?.0;
        let values = self.expect(",").and_then(|()| self.expression())?;
        let states = if self.eat(",") { self.expression()? } else { Expr::Bool(true) };
        self.expect(")").map(|()| Query::Filter { function, values, states }.into())
    }
}
