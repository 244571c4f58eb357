//! Parses temporal operators and their bounds.

use jani_reduce_model::{Bound, Expr, Limit, Measure, Query, Result, Temporal, bail};

use super::expression::{Parser, unsupported};
use super::lex::Kind;

/// The signs that start the numbers of a bound.
const BOUND_SIGNS: [&str; 6] = ["<=", "<", ">=", ">", "=", "["];

/// `X`, `F` or `G` before an operand.
fn prefixed(letter: char, bounds: Vec<Bound>, right: Expr) -> Expr {
    let (operator, left, bounds) = match letter {
        'X' => (Temporal::Until, true, vec![Bound::next_step()]),
        'F' => (Temporal::Until, true, bounds),
        _ => (Temporal::Release, false, bounds),
    };
    Query::Path { operator, left: Expr::Bool(left), right, bounds }.into()
}

/// JANI has one interval per measure, so a lower and an upper bound on the same one are joined.
fn add_bound(bounds: &mut Vec<Bound>, bound: Bound) -> Result<()> {
    match bounds.iter_mut().find(|earlier| earlier.measure == bound.measure) {
        None => bounds.push(bound),
        Some(earlier) if earlier.lower.is_none() && bound.upper.is_none() => earlier.lower = bound.lower,
        Some(earlier) if earlier.upper.is_none() && bound.lower.is_none() => earlier.upper = bound.upper,
        Some(_) => return Err(unsupported("a second bound on the same side of one quantity")),
    }
    Ok(())
}

impl Parser<'_> {
    /// Whether the token that lies this far ahead can start an operand.
    fn starts_operand(&self, ahead: usize) -> bool {
        let token = self.peek(ahead);
        match token.kind {
            Kind::Sign => ["(", "!", "#"].contains(&token.text),
            Kind::Word => !["U", "W", "R"].contains(&token.text) || self.opens_reward_operator(ahead),
            kind => kind == Kind::Quoted || kind == Kind::Number,
        }
    }

    /// Whether an `R` that lies this far ahead is no release.
    fn opens_reward_operator(&self, ahead: usize) -> bool {
        self.sees(ahead, "R") && ["{", "=", "<", "<=", ">", ">="].into_iter().any(|sign| self.sees(ahead + 1, sign))
    }

    /// Parses `X`, `F` or `G` with its operand, if one comes next. Storm needs no blank between them, as in `GF a`.
    pub fn temporal_prefix(&mut self) -> Result<Option<Expr>> {
        let word = self.peek(0).text;
        let letters = &word[..word.len() - word.trim_start_matches(['X', 'F', 'G']).len()];
        let rest = &word[letters.len()..];
        let is_operator = match letters {
            "" => false,
            _ if !rest.is_empty() => !self.is_declared(word) && self.is_declared(rest),
            "F" | "G" => true,
            _ => !self.is_declared(word) || self.starts_operand(1),
        };
        if !is_operator {
            return Ok(None);
        }
        let mut bounds = Vec::new();
        if rest.is_empty() {
            self.take();
            if !letters.ends_with('X') {
                bounds = self.bounds()?;
            }
        } else {
            self.skip_letters(letters.len());
        }
        let mut path = self.expression()?;
        for letter in letters.chars().rev() {
            self.deepen()?;
            path = prefixed(letter, std::mem::take(&mut bounds), path);
        }
        Ok(Some(path))
    }

    pub fn path(&mut self) -> Result<Expr> {
        let left = self.expression()?;
        let infixes = [Temporal::Until, Temporal::WeakUntil, Temporal::Release];
        let Some(operator) = infixes.into_iter().find(|operator| self.eat(operator.symbol())) else { return Ok(left) };
        let bounds = self.bounds()?;
        let right = self.nested(Self::path)?;
        Ok(Query::Path { operator, left, right, bounds }.into())
    }

    /// What a bound counts unless it says otherwise.
    pub fn usual_measure(&self) -> Measure {
        if self.model_type().is_timed() { Measure::Time } else { Measure::Steps }
    }

    /// Whether `{"name"}` and a bound on that reward come next, and not a filter in braces.
    fn sees_reward_bound(&self, ahead: usize) -> bool {
        let is_bounded = BOUND_SIGNS.into_iter().any(|sign| self.sees(ahead + 3, sign));
        self.sees(ahead, "{") && self.sees(ahead + 2, "}") && is_bounded
    }

    /// Whether the brace that comes next encloses a list of bounds, which Storm allows without `^`.
    fn sees_braced_bounds(&self) -> bool {
        let names_measure =
            ["steps", "time", "rew"].into_iter().any(|word| self.sees(1, word) && !self.is_declared(word));
        let starts_bound = BOUND_SIGNS.into_iter().any(|sign| self.sees(1, sign)) || self.sees_reward_bound(1);
        self.sees(0, "{") && !self.sees_reward_bound(0) && (names_measure || starts_bound)
    }

    pub fn bounds(&mut self) -> Result<Vec<Bound>> {
        let is_braced = self.eat("^") || self.sees_braced_bounds();
        if is_braced {
            self.expect("{")?;
        }
        let mut bounds = Vec::new();
        while let Some(bound) = self.bound(is_braced)? {
            add_bound(&mut bounds, bound)?;
            if !self.eat(",") {
                break;
            }
        }
        if is_braced {
            self.expect("}")?;
        }
        Ok(bounds)
    }

    /// Whether `steps`, `time` or `rew` starts a bound, as in Storm, and not a condition on a variable of that name.
    fn names_measure(&mut self) -> bool {
        if !["steps", "time", "rew"].into_iter().any(|word| self.sees(0, word)) {
            return false;
        }
        let start = self.next;
        let is_bound = matches!(self.bound(true), Ok(Some(_))) && (self.starts_operand(0) || self.sees(0, ","));
        self.next = start;
        is_bound
    }

    fn measure(&mut self, is_braced: bool) -> Result<Measure> {
        let is_named = is_braced || self.names_measure();
        let says_reward = (self.sees(0, "rew") || self.sees(0, "reward")) && (is_named || self.sees(1, "{"));
        if says_reward {
            self.take();
        }
        if says_reward || self.sees_reward_bound(0) {
            return Ok(Measure::Reward(self.reward()?));
        }
        if is_named && self.eat("steps") {
            return Ok(Measure::Steps);
        }
        if is_named && self.eat("time") {
            return Ok(Measure::Time);
        }
        Ok(self.usual_measure())
    }

    fn bound(&mut self, is_braced: bool) -> Result<Option<Bound>> {
        let measure = self.measure(is_braced)?;
        let Some(sign) = BOUND_SIGNS.into_iter().find(|sign| self.eat(sign)) else {
            if let Measure::Reward(_) = measure {
                bail!("the reward has no bound"; "write one, as in F{\"cost\"}<=5 \"goal\"");
            }
            return Ok(None);
        };
        let first = Some(Limit { value: self.constant_expression()?, exclusive: sign == "<" || sign == ">" });
        let (lower, upper) = match sign {
            "<=" | "<" => (None, first),
            ">=" | ">" => (first, None),
            "=" => (first.clone(), first),
            _ => {
                self.expect(",")?;
                let second = Limit { value: self.constant_expression()?, exclusive: false };
                self.expect("]")?;
                (first, Some(second))
            }
        };
        Ok(Some(Bound { measure, lower, upper }))
    }
}
