//! Parses the operators that measure, filter and quantify, which only properties have.
//!
//! What is valid for PRISM or Storm but has no place in [`Query`] is an error that is marked as unsupported.

use jani_reduce_model::{
    Accumulate, Bound, Error, Expr, Filter, Gain, ModelType, Op, Optimum, Outline, Query, Result, Temporal, bail,
    unknown_name,
};

use super::expression::{Dialect, Parser, SUM, Surroundings, infix, unsupported};
use super::lex::Kind;

/// The letters of the operators that measure. `MP`, the mean payoff, is Storm's other name for `LRA`.
const MEASURING_LETTERS: [&str; 6] = ["P", "R", "S", "T", "LRA", "MP"];

/// How many tokens a threshold may have, when it must tell an operator from a constant of the same name.
const LONGEST_THRESHOLD: usize = 256;

/// Splits `Pmax` into `P` and the optimum.
fn split_optimum(word: &str) -> (&str, Option<Optimum>) {
    for optimum in [Optimum::Min, Optimum::Max] {
        if let Some(letter) = word.strip_suffix(optimum.name()) {
            return (letter, Some(optimum));
        }
    }
    (word, None)
}

fn filter_named(name: &str) -> Option<Filter> {
    Some(match name {
        "values" => Filter::Values,
        "min" => Filter::Min,
        "max" => Filter::Max,
        "forall" | "&" => Filter::ForAll,
        "exists" | "|" => Filter::Exists,
        "sum" | "+" => Filter::Sum,
        "avg" => Filter::Average,
        "count" => Filter::Count,
        "argmin" => Filter::ArgMin,
        "argmax" => Filter::ArgMax,
        "state" => Filter::State,
        "first" => Filter::First,
        "range" => Filter::Range,
        "print" => Filter::Print,
        "printall" => Filter::PrintAll,
        _ => return None,
    })
}

/// Whether every path that satisfies the formula, or with `negated` its negation, shows that in a finite prefix.
fn is_cosafe(path: &Expr, negated: bool) -> bool {
    match path {
        _ if !path.is_temporal() => true,
        Expr::Op(Op::Not, operand) => is_cosafe(&operand[0], !negated),
        Expr::Op(Op::And | Op::Or, operands) => operands.iter().all(|operand| is_cosafe(operand, negated)),
        Expr::Op(Op::Implies, sides) => is_cosafe(&sides[0], !negated) && is_cosafe(&sides[1], negated),
        Expr::Op(_, operands) => operands.iter().all(|operand| is_cosafe(operand, true) && is_cosafe(operand, false)),
        _ => {
            let Some(Query::Path { operator, left, right, bounds }) = path.as_query() else { return false };
            let is_next = bounds[..] == [Bound::next_step()];
            let ends = is_next || (*operator == Temporal::Until) != negated;
            ends && is_cosafe(left, negated) && is_cosafe(right, negated)
        }
    }
}

/// Whether a temporal operator other than `X` has a bound.
fn has_bounds(path: &Expr) -> bool {
    match path.as_query() {
        Some(Query::Path { left, right, bounds, .. }) => {
            let is_bounded = !bounds.is_empty() && bounds[..] != [Bound::next_step()];
            is_bounded || has_bounds(left) || has_bounds(right)
        }
        Some(_) => false,
        None => path.children().into_iter().any(has_bounds),
    }
}

/// PRISM's older spelling of a filter, as in `P=? [ path {states}{max} ]`.
struct BracedFilter {
    function: Filter,
    states: Expr,
}

impl<'a> Parser<'a> {
    fn outline(&self) -> Option<&'a Outline> {
        if let Dialect::Property(outline) = self.dialect { Some(outline) } else { None }
    }

    pub fn model_type(&self) -> ModelType {
        self.outline().map_or(ModelType::Ma, Outline::kind_for_properties)
    }

    /// Parses an operator, if the next word starts one.
    pub fn operator(&mut self) -> Result<Option<Expr>> {
        if self.outline().is_none() || self.within.threshold {
            return Ok(None);
        }
        if self.within.path
            && let Some(path) = self.temporal_prefix()?
        {
            return Ok(Some(path));
        }
        let word = self.peek(0).text;
        let is_called = self.sees(1, "(");
        let parsed = match word {
            "filter" if is_called => self.filter(),
            "multi" if is_called && self.within.path => Err(unsupported("`multi` over path formulas")),
            "multi" if is_called => self.multi(),
            "quantile" if is_called => self.quantile(),
            "multilex" if is_called => Err(unsupported("the lexicographic operator `multilex`")),
            "HOA" if self.within.path && self.sees(1, ":") => Err(unsupported("an automaton given by `HOA`")),
            "A" | "E" if self.sees(1, "[") && !self.is_declared(word) => self.path_quantifier(),
            _ if self.sees_measurement() => self.measurement(),
            _ => return Ok(None),
        };
        parsed.map(Some)
    }

    /// Whether `<<` or `[[` comes next.
    pub fn sees_coalition(&self) -> bool {
        ["<", "["].into_iter().any(|sign| self.sees(0, sign) && self.sees(1, sign))
    }

    pub fn refuse_coalition(&self) -> Error {
        Error::input("a coalition operator (`<<...>>` or `[[...]]`) is not supported")
            .hint("for one player, write Pmin, Pmax or multi(...)")
            .unsupported()
    }

    /// Whether the next word is an operator such as `P` or `Rmax`. A model may have constants of those names.
    fn sees_measurement(&self) -> bool {
        let word = self.peek(0).text;
        let letter = split_optimum(split_optimum(word).0).0;
        if !MEASURING_LETTERS.contains(&letter) {
            return false;
        }
        let ahead = 1 + usize::from(self.sees(1, "min") || self.sees(1, "max"));
        let asks_for_value = self.sees(ahead, "=") && self.sees(ahead + 1, "?");
        let names_reward = letter == "R" && self.sees(ahead, "{");
        let is_compared = infix(self.peek(ahead).text).is_some_and(|(_, level)| level == SUM - 1);
        if asks_for_value || names_reward {
            return true;
        }
        if self.is_declared(word) {
            return is_compared && self.threshold_ends_in_bracket(ahead + 1);
        }
        is_compared || self.sees(1, "(") || self.peek(1).text.starts_with("min") || self.peek(1).text.starts_with("max")
    }

    /// Whether arithmetic starts this far ahead, and a `[` follows it.
    fn threshold_ends_in_bracket(&self, start: usize) -> bool {
        let mut depth = 0;
        for at in start..start + LONGEST_THRESHOLD {
            let was_inside = depth > 0;
            depth += i32::from(self.sees(at, "(")) - i32::from(self.sees(at, ")"));
            let token = self.peek(at);
            let goes_on = match token.kind {
                _ if was_inside || depth > 0 => true,
                Kind::Sign => infix(token.text).is_some_and(|(_, level)| level >= SUM),
                Kind::Word => self.peek(at - 1).kind == Kind::Sign,
                kind => kind == Kind::Number,
            };
            if !goes_on {
                return self.sees(at, "[");
            }
        }
        false
    }

    /// Parses something in other surroundings.
    fn inside<T>(&mut self, inner: Surroundings, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let outer = std::mem::replace(&mut self.within, inner);
        let parsed = parse(self);
        self.within = outer;
        parsed
    }

    /// A threshold, a bound, or the position of a reward.
    pub fn constant_expression(&mut self) -> Result<Expr> {
        self.inside(Surroundings { operand: true, path: false, threshold: true }, Self::expression)
    }

    fn state_formula(&mut self) -> Result<Expr> {
        self.inside(Surroundings::default(), Self::expression)
    }

    fn path_operand(&mut self) -> Result<Expr> {
        self.inside(Surroundings { operand: true, path: true, threshold: false }, Self::path)
    }

    fn path_quantifier(&mut self) -> Result<Expr> {
        let all = self.take().text == "A";
        self.expect("[")?;
        let path = self.path_operand()?;
        self.expect("]")?;
        Ok(Query::Paths { all, path }.into())
    }

    fn eat_optimum(&mut self) -> Option<Optimum> {
        [Optimum::Min, Optimum::Max].into_iter().find(|optimum| self.eat(optimum.name()))
    }

    /// `=?`, or else a relation with its threshold.
    fn threshold(&mut self) -> Result<Option<(Op, Expr)>> {
        if let Some((relation @ (Op::Lt | Op::Le | Op::Gt | Op::Ge), _)) = infix(self.peek(0).text) {
            self.take();
            return Ok(Some((relation, self.constant_expression()?)));
        }
        self.expect("=")?;
        self.expect("?")?;
        Ok(None)
    }

    /// An operator such as `R{"r"}max=? [...]` or `P>=0.5 [...]`.
    fn measurement(&mut self) -> Result<Expr> {
        let (letter, attached_optimum) = split_optimum(self.take().text);
        if self.sees(0, "(") {
            return Err(unsupported(&format!("a modifier in parentheses after `{letter}`")));
        }
        let reward = if letter == "R" { Some(self.reward()?) } else { None };
        if reward.is_some() && self.sees(0, "/") {
            return Err(unsupported("a ratio of two rewards"));
        }
        let written_optimum = attached_optimum.or_else(|| self.eat_optimum());
        if !MEASURING_LETTERS.contains(&letter) || split_optimum(self.peek(0).text).1.is_some() {
            return Err(unsupported("a second optimum, which is for games and interval models,"));
        }
        let threshold = self.threshold()?;
        // A threshold must hold under every scheduler.
        let optimum = written_optimum.or(threshold.as_ref().map(|(relation, _)| Optimum::worst_for(*relation)));
        // Whether a net has choices shows only when it is explored, so this is no error.
        if optimum.is_none() && !self.model_type().is_chain() {
            log::warn!("`{letter}=?` on a model that may have choices is read as `{letter}min=?`");
        }
        self.expect("[")?;
        let measured = self.measured(letter, reward, optimum.unwrap_or(Optimum::Min))?;
        let mut formula = self.conditioned(measured)?;
        let filter = self.braced_filter()?;
        self.expect("]")?;
        let has_threshold = threshold.is_some();
        if let Some((relation, value)) = threshold {
            formula = Expr::binary(relation, formula, value);
        }
        let Some(BracedFilter { function, states }) = filter else { return Ok(formula) };
        let function = if has_threshold { Filter::ForAll } else { function };
        Ok(Query::Filter { function, values: formula, states }.into())
    }

    /// What stands between an operator's square brackets.
    fn measured(&mut self, letter: &str, reward: Option<Gain>, optimum: Optimum) -> Result<Query> {
        let kind = self.model_type();
        match letter {
            "P" => Ok(Query::Probability { optimum, path: self.path_operand()? }),
            "S" | "LRA" | "MP" => {
                let gain = Gain { value: self.state_formula()?, accumulate: Accumulate::everything(kind) };
                Ok(Query::LongRun { optimum, gain })
            }
            _ => self.expectation(optimum, reward.unwrap_or(Gain::clock(kind))),
        }
    }

    /// Reads Storm's `|| condition`, if that follows.
    fn conditioned(&mut self, measured: Query) -> Result<Expr> {
        if !self.eat("||") {
            return Ok(measured.into());
        }
        let condition = self.path_operand()?;
        if !condition.is_temporal() {
            return Err(Error::input("`||` makes a conditional query, and its condition has no temporal operator")
                .hint("write `|` for \"or\", or a condition such as F \"goal\"")
                .unsupported());
        }
        Ok(Query::Conditional { measurement: measured.into(), condition }.into())
    }

    fn braced_filter(&mut self) -> Result<Option<BracedFilter>> {
        if !self.eat("{") {
            return Ok(None);
        }
        let states = self.state_formula()?;
        self.expect("}")?;
        let mut function = Filter::State;
        while self.eat("{") {
            function = match (function, self.eat_optimum()) {
                (_, None) => return Err(self.expected("`min` or `max`")),
                (Filter::State | Filter::Min, Some(Optimum::Min)) => Filter::Min,
                (Filter::State | Filter::Max, Some(Optimum::Max)) => Filter::Max,
                _ => Filter::Range,
            };
            self.expect("}")?;
        }
        Ok(Some(BracedFilter { function, states }))
    }

    /// Takes a word that says which sum or average is meant, unless it starts a condition on a name of the model.
    fn eat_reward_kind(&mut self, word: &str) -> bool {
        let ends_operand = ["]", "{", "||"].into_iter().any(|sign| self.sees(1, sign));
        let may_be_name = self.is_declared(word) || word == "S";
        let takes_bound = word == "C" || word == "I";
        (ends_operand || takes_bound || !may_be_name) && self.eat(word)
    }

    fn expectation(&mut self, optimum: Optimum, mut gain: Gain) -> Result<Query> {
        if ["S", "LRA", "MP"].into_iter().any(|word| self.eat_reward_kind(word)) {
            return Ok(Query::LongRun { optimum, gain });
        }
        if self.eat_reward_kind("I") {
            self.expect("=")?;
            gain.accumulate = Accumulate::default();
            let instant = Bound::instant(self.usual_measure(), self.constant_expression()?);
            return Ok(Query::Expectation { optimum, gain, goal: None, instants: vec![instant] });
        }
        if self.sees(0, "Cdiscount") || self.eat_reward_kind("C") {
            return Ok(Query::Expectation { optimum, gain, goal: None, instants: self.cumulation_bounds()? });
        }
        let path = self.path_operand()?;
        if has_bounds(&path) {
            return Err(unsupported("a bound on a temporal operator in an expected reward"));
        }
        if let Some(Query::Path { operator: Temporal::Until, left: Expr::Bool(true), right, bounds }) = path.as_query()
            && bounds.is_empty()
            && !right.is_temporal()
        {
            return Ok(Query::Expectation { optimum, gain, goal: Some(right.clone()), instants: Vec::new() });
        }
        if !is_cosafe(&path, false) {
            return Err(Error::input("an expected reward needs a co-safe formula, and this one may never be settled")
                .hint("use only F, U and X, outside of negations")
                .unsupported());
        }
        Ok(Query::CosafeExpectation { optimum, gain, path })
    }

    fn cumulation_bounds(&mut self) -> Result<Vec<Bound>> {
        let instants = self.bounds()?;
        if self.sees(0, "discount") || self.sees(0, "Cdiscount") {
            return Err(unsupported("a discounted reward"));
        }
        let is_strict = |bound: &Bound| bound.upper.as_ref().is_some_and(|limit| limit.exclusive);
        if instants.iter().any(|bound| bound.lower.is_some() || is_strict(bound)) {
            return Err(unsupported("a bound on `C` other than `<=`"));
        }
        Ok(instants)
    }

    /// Parses `{"name"}`, `{position}`, or nothing, which means the first reward.
    pub fn reward(&mut self) -> Result<Gain> {
        let value = if self.eat("{") {
            let value = self.reward_in_braces()?;
            self.expect("}")?;
            value
        } else {
            self.reward_at(Expr::int(1))?
        };
        Ok(Gain { value, accumulate: Accumulate::everything(self.model_type()) })
    }

    fn reward_names(&self) -> impl Iterator<Item = &'a String> + use<'a> {
        self.outline().into_iter().flat_map(|outline| &outline.rewards)
    }

    fn reward_in_braces(&mut self) -> Result<Expr> {
        let token = self.peek(0);
        let is_bare_name = token.kind == Kind::Word && self.sees(1, "}") && !self.is_declared(token.text);
        if token.kind != Kind::Quoted && !is_bare_name {
            let position = self.constant_expression()?;
            return self.reward_at(position);
        }
        if !self.outline().is_some_and(|outline| outline.rewards.contains(token.text)) {
            return Err(unknown_name("reward", token.text, self.reward_names()));
        }
        Ok(Expr::Reward(self.take().text.into()))
    }

    /// A position that constants decide picks from the array of all rewards, once they have their values.
    fn reward_at(&self, position: Expr) -> Result<Expr> {
        let Expr::Number(number) = &position else {
            let rewards = self.reward_names().cloned().map(Expr::Reward).collect();
            return Ok(Expr::binary(Op::Index, Expr::Op(Op::Array, rewards), position));
        };
        let index = number.to_integer().and_then(|position| usize::try_from(position.checked_sub(1)?).ok());
        match index.and_then(|index| self.reward_names().nth(index)) {
            Some(name) => Ok(Expr::Reward(name.clone())),
            None if self.reward_names().next().is_none() => {
                bail!("the property asks for a reward, and the model has none"; "add a reward structure to the model")
            }
            None => Err(unknown_name("reward", &number.to_string(), self.reward_names())),
        }
    }

    fn filter(&mut self) -> Result<Expr> {
        self.take();
        self.expect("(")?;
        let name = self.take().text;
        let function = filter_named(name).ok_or_else(|| unsupported(&format!("the filter `{name}`")))?;
        self.expect(",")?;
        let values = self.state_formula()?;
        let states = if self.eat(",") { self.state_formula()? } else { Expr::Bool(true) };
        self.expect(")")?;
        Ok(Query::Filter { function, values, states }.into())
    }

    fn multi(&mut self) -> Result<Expr> {
        self.take();
        self.expect("(")?;
        let mut objectives = vec![self.state_formula()?];
        while self.eat(",") {
            objectives.push(self.state_formula()?);
        }
        self.expect(")")?;
        Ok(Query::Multi { objectives }.into())
    }

    /// Storm's `quantile(min A, B, P>0.5 [...])`.
    fn quantile(&mut self) -> Result<Expr> {
        self.take();
        self.expect("(")?;
        let mut variables = Vec::new();
        while self.sees(1, ",") || self.peek(1).kind == Kind::Word && self.sees(2, ",") {
            let optimum = if self.sees(1, ",") { None } else { self.eat_optimum() };
            variables.push((optimum, self.expect_kind(Kind::Word)?.to_owned()));
            self.expect(",")?;
        }
        if variables.is_empty() {
            bail!("the quantile has no variable"; "write it as quantile(min B, P>0.5 [F{\"cost\"}<=B \"goal\"])");
        }
        let mut condition = self.state_formula()?;
        self.expect(")")?;
        condition.replace(&mut |part| match part {
            Expr::Name(name) if variables.iter().any(|variable| variable.1 == *name) => Some(Expr::Open(name.clone())),
            _ => None,
        });
        Ok(Query::Quantile { variables, condition }.into())
    }
}
