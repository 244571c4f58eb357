//! Parses expressions by precedence climbing, with PRISM's precedence.

use jani_reduce_model::limits::{MAX_NESTING, too_deep};
use jani_reduce_model::network::CASES;
use jani_reduce_model::{Error, Expr, Op, Outline, Rational, Result, bail, parse_exact, unknown_name};
use rustc_hash::FxHashSet;

use super::lex::{Comments, Kind, Token, tokens};

/// The level at which sums bind; bounds and thresholds are parsed from here.
pub const SUM: u8 = 6;
const NEGATION: u8 = 4;
const SIGN: u8 = 10;

/// A sum or a chain of `?:` with more parts than this is a table. It is not nested, so that its length is no depth.
const MAX_NESTED_PARTS: usize = 250;

/// In a net or a model, a whole number with a decimal point or an exponent is a call of this, since it is a real.
pub const REAL_LITERAL: &str = ".";
/// In a net, `#(place, colour)` is a call of this.
pub const TOKENS_OF_COLOUR: &str = "#";

pub fn infix(sign: &str) -> Option<(Op, u8)> {
    Some(match sign {
        "=>" => (Op::Implies, 0),
        "<=>" | "<->" => (Op::Eq, 1),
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
        // Only Storm has it.
        "%" => (Op::Mod, 8),
        "^" => (Op::Pow, 9),
        _ => return None,
    })
}

const FUNCTIONS: [&str; 13] =
    ["floor", "ceil", "round", "abs", "sgn", "trc", "min", "max", "pow", "mod", "log", "if", "func"];

/// Storm's functions that count true conditions, each with the relation in which that count must stand to 1.
const COUNTING_FUNCTIONS: [(&str, Op); 3] =
    [("atLeastOneOf", Op::Ge), ("atMostOneOf", Op::Le), ("exactlyOneOf", Op::Eq)];

fn counting_relation(function: &str) -> Option<Op> {
    COUNTING_FUNCTIONS.iter().find(|entry| entry.0 == function).map(|entry| entry.1)
}

fn count_conditions(conditions: Vec<Expr>, relation: Op) -> Expr {
    let indicator = |condition| Expr::Op(Op::Ite, vec![condition, Expr::int(1), Expr::int(0)]);
    let count = Expr::balanced(Op::Add, conditions.into_iter().map(indicator).collect(), &Expr::int(0));
    Expr::binary(relation, count, Expr::int(1))
}

/// One of PRISM's functions, or of the few that JANI adds, applied to its arguments.
pub fn apply_function(name: &str, mut arguments: Vec<Expr>) -> Result<Expr> {
    let (op, arity) = match name.to_lowercase().as_str() {
        "min" => return Ok(Expr::balanced(Op::Min, arguments, &Expr::int(0))),
        "max" => return Ok(Expr::balanced(Op::Max, arguments, &Expr::int(0))),
        "func"
            if let [Expr::Name(inner), _, ..] = &arguments[..]
                && inner != "func" =>
        {
            return apply_function(&inner.clone(), arguments.split_off(1));
        }
        "round" if arguments.len() == 1 => {
            return Ok(Expr::Op(
                Op::Floor,
                vec![Expr::binary(Op::Add, arguments.remove(0), Expr::Number(Rational::new(1, 2)))],
            ));
        }
        "floor" | "round" => (Op::Floor, 1),
        "ceil" => (Op::Ceil, 1),
        "abs" => (Op::Abs, 1),
        "sgn" => (Op::Sgn, 1),
        "trc" => (Op::Trunc, 1),
        "pow" => (Op::Pow, 2),
        "mod" => (Op::Mod, 2),
        "log" => (Op::Log, 2),
        "if" => (Op::Ite, 3),
        _ => return Err(unknown_name("function", name, &FUNCTIONS[..FUNCTIONS.len() - 1])),
    };
    if arguments.len() != arity {
        bail!("`{name}` takes {arity} arguments, not {}", arguments.len(); "correct the call");
    }
    Ok(Expr::Op(op, arguments))
}

/// The error for what is valid for PRISM or Storm, and beyond this tool.
pub fn unsupported(what: &str) -> Error {
    Error::input(format!("{what} is not supported")).hint("select other properties with -p").unsupported()
}

/// A whole number that is written as a double, such as `1e18`. As a power, it makes the arithmetic around it real, so
/// that nothing overflows, and a whole result may still stand where an integer is needed.
pub fn as_double(number: Expr) -> Expr {
    Expr::binary(Op::Pow, number, Expr::int(1))
}

/// The language that an expression belongs to.
#[derive(Clone, Copy)]
pub enum Dialect<'a> {
    /// Properties and labels over this model. Their names and labels stay as they are written.
    Property(&'a Outline),
    /// A model in the PRISM language. Functions stay calls, since a copy of a module may rename them.
    Model,
    /// An inscription of a Petri net. Functions stay calls, since their meaning depends on the editor.
    Net,
}

/// What encloses the expression that is being parsed.
#[derive(Clone, Copy, Default)]
pub struct Surroundings {
    /// The square brackets of an operator, with no parentheses in between. There `||` starts a condition.
    pub operand: bool,
    /// Whether temporal operators may occur.
    pub path: bool,
    /// A bound or a threshold. It has no operators of properties, and a `[` after it is no array's position.
    pub threshold: bool,
}

pub struct Parser<'a> {
    pub tokens: Vec<Token<'a>>,
    /// The position of the next token.
    pub next: usize,
    pub dialect: Dialect<'a>,
    /// The constants and formulas that a property file declares, wherever in it.
    pub declared: FxHashSet<&'a str>,
    pub within: Surroundings,
    /// The first line that Storm reads otherwise than PRISM, and what it has.
    pub contested: Option<(usize, &'static str)>,
    depth: usize,
}

/// Parses arithmetic as the editors of Petri nets write it: `#p` is the marking of a place.
pub fn parse_inscription(text: &str) -> Result<Expr> {
    Parser::new(text, Dialect::Net, Comments::Slashes).whole()
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a str, dialect: Dialect<'a>, comments: Comments) -> Self {
        Self {
            tokens: tokens(text, comments),
            next: 0,
            dialect,
            declared: FxHashSet::default(),
            within: Surroundings::default(),
            contested: None,
            depth: 0,
        }
    }

    pub fn whole(&mut self) -> Result<Expr> {
        let expr = self.bounded(Self::expression)?;
        if self.peek(0).kind == Kind::End { Ok(expr) } else { Err(self.expected("an operator")) }
    }

    /// Parses something, and makes sure that later recursion over it is safe.
    pub fn bounded(&mut self, parse: impl FnOnce(&mut Self) -> Result<Expr>) -> Result<Expr> {
        (self.depth, self.within) = (0, Surroundings::default());
        let expr = parse(self)?;
        if expr.measure().1 > MAX_NESTING { Err(too_deep()) } else { Ok(expr) }
    }

    /// The token at a position, or the end.
    pub fn token(&self, position: usize) -> Token<'a> {
        self.tokens[position.min(self.tokens.len() - 1)]
    }

    pub fn peek(&self, ahead: usize) -> Token<'a> {
        self.token(self.next + ahead)
    }

    /// Takes the first bytes of the next word, and leaves the rest as a word of its own.
    pub fn skip_letters(&mut self, count: usize) {
        let word = &mut self.tokens[self.next];
        word.text = &word.text[count..];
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
        let token = self.peek(0);
        let found = if token.kind == Kind::End { "the end".into() } else { format!("`{:.40}`", token.text) };
        Error::input(format!("expected {what}, found {found}")).hint(match self.dialect {
            _ if token.kind == Kind::Stray => "close each quote; use plain ASCII signs",
            Dialect::Property(_) => "the syntax is PRISM's, as in Pmax=? [F \"goal\" & x>1]",
            Dialect::Model => {
                "a command reads [action] x<2 -> 0.5 : (x'=x+1) + 0.5 : true; and each declaration ends in `;`"
            }
            Dialect::Net => "correct the expression in the net's editor",
        })
    }

    pub fn expect(&mut self, text: &str) -> Result<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    pub fn expect_kind(&mut self, kind: Kind) -> Result<&'a str> {
        if self.peek(0).kind == kind {
            Ok(self.take().text)
        } else {
            Err(self.expected(if kind == Kind::Quoted { "a name in quotes" } else { "a name" }))
        }
    }

    /// Counts a level. A chain of operators nests too, so levels are given back only by `nested`.
    pub fn deepen(&mut self) -> Result<()> {
        self.depth += 1;
        if self.depth > MAX_NESTING { Err(too_deep()) } else { Ok(()) }
    }

    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let before = self.depth;
        self.deepen()?;
        let parsed = parse(self)?;
        // A deep left operand in parentheses sinks further with each operator that follows it.
        self.depth = before + (self.depth - before).saturating_sub(64);
        Ok(parsed)
    }

    pub fn expression(&mut self) -> Result<Expr> {
        // Each condition is followed by its value.
        let mut cases = Vec::new();
        let mut last = self.binary(0)?;
        while self.eat("?") {
            cases.extend([last, self.nested(Self::expression)?]);
            self.expect(":")?;
            last = self.binary(0)?;
        }
        if cases.len() > 2 * MAX_NESTED_PARTS && matches!(self.dialect, Dialect::Model) {
            cases.push(last);
            return Ok(Expr::Call(CASES.into(), cases));
        }
        while let (Some(value), Some(condition)) = (cases.pop(), cases.pop()) {
            self.deepen()?;
            last = Expr::Op(Op::Ite, vec![condition, value, last]);
        }
        Ok(last)
    }

    fn next_infix(&self) -> Option<(Op, u8)> {
        match (self.peek(0), self.dialect) {
            (Token { kind: Kind::Sign, text: "->", .. }, Dialect::Net) => infix("=>"),
            (Token { kind: Kind::Sign, text: "||", .. }, _) if self.within.operand => None,
            (Token { kind: Kind::Sign, text, .. }, _) => infix(text),
            _ => None,
        }
    }

    pub fn binary(&mut self, least: u8) -> Result<Expr> {
        self.nested(|parser| {
            let mut left = parser.prefixed()?;
            while let Some((op, level)) = parser.next_infix().filter(|it| it.1 >= least) {
                if level == SUM {
                    left = parser.sum(left)?;
                    continue;
                }
                let line = parser.take().line;
                parser.deepen()?;
                let right = parser.binary(level + u8::from(!matches!(op, Op::Implies | Op::Pow)))?;
                if op == Op::Implies
                    && matches!(right, Expr::Op(Op::Implies, _))
                    && parser.tokens[parser.next - 1].text != ")"
                {
                    parser.contested.get_or_insert((line, "a chain of `=>`"));
                }
                left = match op {
                    Op::And | Op::Or => parser.chain(op, level, vec![left, right])?,
                    _ => Expr::binary(op, left, right),
                };
            }
            Ok(left)
        })
    }

    /// Reads the rest of a sum. A long one is balanced.
    fn sum(&mut self, first: Expr) -> Result<Expr> {
        let mut terms = Vec::new();
        while let Some((op, SUM)) = self.next_infix() {
            self.take();
            terms.push((op, self.binary(SUM + 1)?));
        }
        if terms.len() <= MAX_NESTED_PARTS {
            self.depth += terms.len();
            return Ok(terms.into_iter().fold(first, |sum, (op, term)| Expr::binary(op, sum, term)));
        }
        let signed = |(op, term)| if op == Op::Sub { Expr::binary(op, Expr::int(0), term) } else { term };
        let terms = std::iter::once(first).chain(terms.into_iter().map(signed));
        Ok(Expr::balanced(Op::Add, terms.collect(), &Expr::int(0)))
    }

    /// Reads the rest of a conjunction or disjunction. A long one is balanced, so that its length is no depth.
    fn chain(&mut self, op: Op, level: u8, mut parts: Vec<Expr>) -> Result<Expr> {
        const LONG: usize = 32;
        while self.next_infix() == Some((op, level)) {
            self.take();
            parts.push(self.binary(level + 1)?);
        }
        if parts.len() > LONG {
            return Ok(Expr::balanced(op, parts, &Expr::Bool(true)));
        }
        self.depth += parts.len() - 2;
        Ok(parts.into_iter().reduce(|left, right| Expr::binary(op, left, right)).expect("a chain has two parts"))
    }

    fn prefixed(&mut self) -> Result<Expr> {
        if self.eat("!") {
            return Ok(Expr::Op(Op::Not, vec![self.binary(NEGATION)?]));
        }
        if self.eat("-") {
            let operand = self.binary(SIGN)?;
            if self.sees(0, "^") {
                self.contested.get_or_insert((self.peek(0).line, "a minus sign before `^`"));
            }
            return Ok(Expr::binary(Op::Sub, Expr::int(0), operand));
        }
        if self.eat("(") {
            let was_operand = std::mem::take(&mut self.within.operand);
            let inner = if self.within.path { self.path() } else { self.expression() }?;
            self.within.operand = was_operand;
            return self.expect(")").map(|()| inner);
        }
        match (self.peek(0).kind, self.dialect) {
            (Kind::Sign, Dialect::Net | Dialect::Property(_)) if self.eat("#") => self.marking(),
            (Kind::Number, dialect) => {
                let text = self.peek(0).text;
                let value = parse_exact(text)?;
                self.take();
                let is_double = text.contains(['.', 'e', 'E']);
                let is_whole = value.is_integer();
                let number = Expr::Number(value);
                Ok(match dialect {
                    Dialect::Net if is_double => Expr::Call(REAL_LITERAL.into(), vec![number]),
                    Dialect::Model if is_double && is_whole => Expr::Call(REAL_LITERAL.into(), vec![number]),
                    Dialect::Property(_) if is_double && is_whole => as_double(number),
                    _ => number,
                })
            }
            (Kind::Quoted, Dialect::Property(_)) => Ok(Expr::Label(self.take().text.into())),
            (Kind::Sign, Dialect::Property(_)) if self.sees_coalition() => Err(self.refuse_coalition()),
            (Kind::Word, Dialect::Net) if self.sees(0, "when") && !self.sees(1, "") => self.cases(),
            (Kind::Word, _) => self.operator()?.map_or_else(|| self.word(), Ok),
            _ => Err(self.expected("a value")),
        }
    }

    fn marking(&mut self) -> Result<Expr> {
        let bracketed = self.eat("(");
        let mut place = Expr::Name(self.expect_kind(Kind::Word)?.into());
        if bracketed && matches!(self.dialect, Dialect::Net) && self.eat(",") {
            place = Expr::Call(TOKENS_OF_COLOUR.into(), vec![place, Expr::Name(self.expect_kind(Kind::Word)?.into())]);
        }
        if bracketed { self.expect(")") } else { Ok(()) }.map(|()| place)
    }

    /// GreatSPN's `when condition : value; ... ever value;`.
    fn cases(&mut self) -> Result<Expr> {
        let condition = if self.eat("when") { Some(self.expression()?) } else { self.expect("ever").map(|()| None)? };
        if condition.is_some() {
            self.expect(":")?;
        }
        let value = self.expression()?;
        self.eat(";");
        let Some(condition) = condition else { return Ok(value) };
        Ok(Expr::Op(Op::Ite, vec![condition, value, self.nested(Self::cases)?]))
    }

    /// Whether the model or a property file gives this word a meaning of its own.
    pub fn is_declared(&self, name: &str) -> bool {
        let Dialect::Property(outline) = self.dialect else { return false };
        self.declared.contains(name) || outline.declares(name)
    }

    /// Whether the word that was just taken is called with the arguments that follow.
    fn is_call(&self, name: &str) -> bool {
        let has_square_brackets = self.sees(0, "[") && !self.within.threshold;
        match self.dialect {
            Dialect::Model => self.sees(0, "("),
            Dialect::Net => self.sees(0, "(") || has_square_brackets,
            // In `F<=MAX (x=2)` the parentheses hold the goal.
            Dialect::Property(_) if self.is_declared(name) && self.within.threshold => false,
            Dialect::Property(_) => {
                let is_function = FUNCTIONS.iter().any(|function| function.eq_ignore_ascii_case(name));
                (is_function || counting_relation(name).is_some()) && (self.sees(0, "(") || has_square_brackets)
            }
        }
    }

    fn word(&mut self) -> Result<Expr> {
        let name = self.take().text;
        let is_property = matches!(self.dialect, Dialect::Property(_));
        if self.is_call(name) {
            let arguments = self.arguments()?;
            return match counting_relation(name) {
                _ if !is_property => Ok(Expr::Call(name.into(), arguments)),
                Some(relation) => Ok(count_conditions(arguments, relation)),
                None => apply_function(name, arguments),
            };
        }
        // `True` is the literal too, unless it is somebody's name.
        let keeps_case = matches!(self.dialect, Dialect::Model) || self.is_declared(name);
        let spelt = if keeps_case { name.into() } else { name.to_lowercase() };
        if let Ok(value) = spelt.parse() {
            return Ok(Expr::Bool(value));
        }
        let mut expr = Expr::Name(name.into());
        while is_property && !self.within.threshold && self.eat("[") {
            self.deepen()?;
            expr = Expr::binary(Op::Index, expr, self.expression()?);
            self.expect("]")?;
        }
        Ok(expr)
    }

    fn arguments(&mut self) -> Result<Vec<Expr>> {
        let close = if self.take().text == "(" { ")" } else { "]" };
        let mut arguments = vec![self.expression()?];
        while self.eat(",") {
            arguments.push(self.expression()?);
        }
        self.expect(close).map(|()| arguments)
    }

    /// Warns if the text has something that PRISM and Storm read differently.
    pub fn warn_if_contested(&self) {
        if let Some((line, what)) = self.contested {
            log::warn!("line {line} has {what}, which is read as in PRISM; Storm groups it otherwise");
        }
    }
}
