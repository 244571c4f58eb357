//! Parses expressions by precedence climbing.

use std::collections::HashMap;

use jani_reduce_model::limits::{MAX_NESTING, MAX_OPERATORS, too_deep};
use jani_reduce_model::{Error, Expr, Op, Outline, Result, bail, parse_exact};

use super::lex::{Kind, Token, tokens};

/// The level at which sums bind; bounds and thresholds are parsed from here.
pub const SUM: u8 = 6;
const NEGATION: u8 = 4;
const SIGN: u8 = 8;

pub fn infix(sign: &str) -> Option<(Op, u8)> {
    Some(match sign {
        "=>" => (Op::Implies, 0),
        "<=>" => (Op::Eq, 1),
        "|" | "||" => (Op::Or, 2),
        "&" | "&&" => (Op::And, 3),
        "=" | "==" => (Op::Eq, 4),
        "!=" => (Op::Ne, 4),
        "<" => (Op::Lt, 5),
        "<=" => (Op::Le, 5),
        ">" => (Op::Gt, 5),
        ">=" => (Op::Ge, 5),
        "+" => (Op::Add, SUM),
        "-" => (Op::Sub, SUM),
        "*" => (Op::Mul, 7),
        "/" => (Op::Div, 7),
        "%" => (Op::Mod, 7),
        "^" => (Op::Pow, 9),
        _ => return None,
    })
}

/// A function with its number of arguments; `min` and `max` take more too.
fn function(name: &str) -> Option<(Op, usize)> {
    let unary = [Op::Floor, Op::Ceil, Op::Abs, Op::Sgn, Op::Trunc].map(|op| (op, 1));
    let binary = [Op::Min, Op::Max, Op::Pow, Op::Mod, Op::Log].map(|op| (op, 2));
    let named = unary.into_iter().chain(binary).find(|(op, _)| op.symbol().eq_ignore_ascii_case(name));
    named.or(name.eq_ignore_ascii_case("if").then_some((Op::Ite, 3)))
}

pub struct Parser<'a> {
    tokens: Vec<Token<'a>>,
    next: usize,
    /// The model whose labels and rewards are meant; without one there are no property operators.
    pub outline: Option<&'a Outline>,
    /// What the file has defined so far; labels under their names in quotes.
    pub definitions: HashMap<String, Expr>,
    /// Whether temporal operators may occur.
    pub in_path: bool,
    /// Whether a `[` opens an operator's operand, not an array's position.
    pub in_threshold: bool,
    depth: usize,
    expanded: usize,
}

/// Parses an expression over a model's labels and variables.
pub fn parse_expression(text: &str, outline: &Outline) -> Result<Expr> {
    Parser::new(text, Some(outline))?.whole()
}

/// Parses arithmetic as the editors of Petri nets write it: `#p` is the marking of a place.
pub fn parse_plain(text: &str) -> Result<Expr> {
    Parser::new(text, None)?.whole()
}

/// The number of parts of an expression, and how deeply they nest.
fn measure(expr: &Expr) -> (usize, usize) {
    expr.children().into_iter().map(measure).fold((1, 1), |(size, depth), part| (size + part.0, depth.max(part.1 + 1)))
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a str, outline: Option<&'a Outline>) -> Result<Self> {
        let (tokens, definitions) = (tokens(text)?, HashMap::new());
        Ok(Self { tokens, next: 0, outline, definitions, in_path: false, in_threshold: false, depth: 0, expanded: 0 })
    }

    fn whole(mut self) -> Result<Expr> {
        let expr = self.bounded(Self::expression)?;
        if self.peek(0).kind == Kind::End { Ok(expr) } else { Err(self.expected("an operator")) }
    }

    /// Parses something, and makes sure that later recursion over it is safe.
    pub fn bounded(&mut self, parse: impl FnOnce(&mut Self) -> Result<Expr>) -> Result<Expr> {
        self.depth = 0;
        let expr = parse(self)?;
        if measure(&expr).1 > MAX_NESTING { Err(too_deep()) } else { Ok(expr) }
    }

    pub fn peek(&self, ahead: usize) -> Token<'a> {
        self.tokens[(self.next + ahead).min(self.tokens.len() - 1)]
    }

    pub fn take(&mut self) -> Token<'a> {
        let token = self.peek(0);
        self.next += 1;
        token
    }

    /// Whether a word or sign lies ahead.
    pub fn sees(&self, ahead: usize, text: &str) -> bool {
        self.peek(ahead).kind != Kind::Quoted && self.peek(ahead).text == text
    }

    pub fn eat(&mut self, text: &str) -> bool {
        let seen = self.sees(0, text);
        self.next += usize::from(seen);
        seen
    }

    pub fn expected(&self, what: &str) -> Error {
        let found =
            if self.peek(0).kind == Kind::End { "the end".into() } else { format!("`{:.40}`", self.peek(0).text) };
        Error::input(format!("expected {what}, found {found}"))
            .hint("the syntax is PRISM's, as in Pmax=? [F \"goal\" & x>1]")
    }

    pub fn expect(&mut self, text: &str) -> Result<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    pub fn expect_kind(&mut self, kind: Kind) -> Result<&'a str> {
        if self.peek(0).kind == kind { Ok(self.take().text) } else { Err(self.expected("a name")) }
    }

    /// Counts a level. A chain of operators nests too, so levels are given back only by `nested`.
    pub fn deepen(&mut self) -> Result<()> {
        self.depth += 1;
        if self.depth > MAX_NESTING { Err(too_deep()) } else { Ok(()) }
    }

    pub fn nested(&mut self, parse: impl FnOnce(&mut Self) -> Result<Expr>) -> Result<Expr> {
        let before = self.depth;
        self.deepen()?;
        let expr = parse(self)?;
        // A deep left operand in parentheses sinks further with each operator that follows it.
        self.depth = before + (self.depth - before).saturating_sub(64);
        Ok(expr)
    }

    pub fn expression(&mut self) -> Result<Expr> {
        let condition = self.binary(0)?;
        if !self.eat("?") {
            return Ok(condition);
        }
        let then = self.nested(Self::expression)?;
        self.expect(":")?;
        Ok(Expr::Op(Op::Ite, vec![condition, then, self.nested(Self::expression)?]))
    }

    pub fn binary(&mut self, least: u8) -> Result<Expr> {
        self.nested(|parser| {
            let mut left = parser.prefixed()?;
            while let Some((op, level)) =
                infix(parser.peek(0).text).filter(|it| it.1 >= least && parser.peek(0).kind == Kind::Sign)
            {
                parser.take();
                parser.deepen()?;
                left = Expr::binary(op, left, parser.binary(level + u8::from(op != Op::Implies))?);
            }
            Ok(left)
        })
    }

    fn prefixed(&mut self) -> Result<Expr> {
        if self.eat("!") {
            return Ok(Expr::Op(Op::Not, vec![self.binary(NEGATION)?]));
        }
        if self.eat("-") {
            return Ok(Expr::binary(Op::Sub, Expr::int(0), self.binary(SIGN)?));
        }
        if self.eat("(") {
            let inner = if self.in_path { self.path() } else { self.expression() }?;
            return self.expect(")").map(|()| inner);
        }
        if self.eat("#") {
            let bracketed = self.eat("(");
            let place = Expr::Name(self.expect_kind(Kind::Word)?.into());
            return if bracketed { self.expect(")") } else { Ok(()) }.map(|()| place);
        }
        match self.peek(0).kind {
            Kind::Number => parse_exact(self.take().text).map(Expr::Number),
            Kind::Quoted if let Some(outline) = self.outline => {
                let name = self.take().text;
                Ok(self.defined(&format!("\"{name}\""))?.unwrap_or_else(|| outline.label(name)))
            }
            Kind::Word => self.operator()?.map_or_else(|| self.word(), Ok),
            _ => Err(self.expected("a value")),
        }
    }

    fn defined(&mut self, name: &str) -> Result<Option<Expr>> {
        let Some(expr) = self.definitions.get(name) else { return Ok(None) };
        self.expanded += measure(expr).0;
        if self.expanded > MAX_OPERATORS / 10 {
            return Err(Error::limit("the definitions expand to too many operators").hint("nest them less"));
        }
        Ok(Some(expr.clone()))
    }

    fn word(&mut self) -> Result<Expr> {
        let name = self.take().text;
        if name == "cap" && self.outline.is_none() && self.eat("(") {
            let place = self.expect_kind(Kind::Word)?;
            return self.expect(")").map(|()| Expr::Name(format!("cap({place})")));
        }
        if let Some((op, arity)) = function(name).filter(|_| self.sees(0, "(") || self.sees(0, "[")) {
            return self.call(name, op, arity);
        }
        if let Ok(value) = name.to_lowercase().parse() {
            return Ok(Expr::Bool(value));
        }
        let mut expr = self.defined(name)?.unwrap_or_else(|| Expr::Name(name.into()));
        while !self.in_threshold && self.eat("[") {
            self.deepen()?;
            expr = Expr::binary(Op::Index, expr, self.expression()?);
            self.expect("]")?;
        }
        Ok(expr)
    }

    fn call(&mut self, name: &str, op: Op, arity: usize) -> Result<Expr> {
        let close = if self.take().text == "(" { ")" } else { "]" };
        let mut arguments = vec![self.expression()?];
        while self.eat(",") {
            self.deepen()?;
            if arguments.len() == 2 && matches!(op, Op::Min | Op::Max) {
                arguments = vec![Expr::Op(op, arguments)];
            }
            arguments.push(self.expression()?);
        }
        self.expect(close)?;
        if arguments.len() != arity {
            bail!("`{name}` takes {arity} arguments"; "correct the call");
        }
        Ok(Expr::Op(op, arguments))
    }
}
