//! The expressions on a net's places, transitions and arcs.
//!
//! GreatSPN types an expression by its place: where an integer is wanted, or two integers are compared, `/` truncates.

use jani_reduce_model::{Analytic, Context, Error, Expr, Op, Rational, Result, Type};
use rustc_hash::FxHashSet;

use crate::props::{REAL_LITERAL, TOKENS_OF_COLOUR, apply_function, parse_inscription};

pub fn refuse_colours() -> Error {
    Error::input("coloured nets are not supported").hint("unfold the net in its editor")
}

/// Reads the inscriptions of one net.
pub enum Inscriptions {
    /// With the names of the real constants.
    GreatSpn(FxHashSet<String>),
    /// With the net's one colour of tokens, once it is known.
    Pipe(Option<String>),
}

fn unary(op: Op, operand: Expr) -> Expr {
    Expr::Op(op, vec![operand])
}

impl Inscriptions {
    pub fn read(&mut self, text: &str, wanted: Type) -> Result<Expr> {
        parse_inscription(text).and_then(|expr| self.lower(&expr, wanted)).at(|| format!("in `{text:.60}`"))
    }

    pub fn require_colour(&mut self, colour: &str) -> Result<()> {
        let is_the_one = match self {
            Self::Pipe(known) => known.get_or_insert_with(|| colour.into()) == colour,
            Self::GreatSpn(_) => false,
        };
        if is_the_one { Ok(()) } else { Err(refuse_colours()) }
    }

    fn is_integer(&self, expr: &Expr) -> bool {
        match (self, expr) {
            (Self::Pipe(_), _) => false,
            (Self::GreatSpn(reals), Expr::Name(name)) => !reals.contains(name),
            (_, Expr::Op(Op::Ite, parts)) => parts[1..].iter().all(|part| self.is_integer(part)),
            (_, Expr::Call(name, arguments)) => match name.to_lowercase().as_str() {
                "floor" | "ceil" | "round" | "factorial" | "binomial" => true,
                "if" => arguments.iter().skip(1).all(|part| self.is_integer(part)),
                "min" | "max" | "mod" | "pow" | "fract" | "abs" => arguments.iter().all(|part| self.is_integer(part)),
                _ => false,
            },
            _ => expr.children().into_iter().all(|part| self.is_integer(part)),
        }
    }

    fn lower(&mut self, expr: &Expr, wanted: Type) -> Result<Expr> {
        let name = if let Expr::Call(name, _) = expr { name.to_lowercase() } else { String::new() };
        let of_operands = match expr {
            Expr::Op(op, sides) if op.is_comparison() => {
                if sides.iter().all(|side| self.is_integer(side)) {
                    Type::Int
                } else {
                    Type::Real
                }
            }
            Expr::Call(..) => match name.as_str() {
                "factorial" | "binomial" => Type::Int,
                "min" | "max" | "mod" | "pow" | "fract" | "abs" | "if" => wanted,
                _ => Type::Real,
            },
            _ => wanted,
        };
        let truncates = wanted == Type::Int && self.is_integer(expr);
        let operands =
            expr.children().into_iter().map(|part| self.lower(part, of_operands)).collect::<Result<Vec<_>>>()?;
        let lowered = match expr {
            Expr::Op(op, _) => Expr::Op(*op, operands),
            Expr::Call(spelt, _) => self.call(&name, spelt, operands)?,
            leaf => leaf.clone(),
        };
        Ok(if truncates && matches!(lowered, Expr::Op(Op::Div | Op::Pow, _)) {
            unary(Op::Trunc, lowered)
        } else {
            lowered
        })
    }

    fn call(&mut self, name: &str, spelt: &str, arguments: Vec<Expr>) -> Result<Expr> {
        let (euler, factorial) = (Expr::Op(Op::Euler, Vec::new()), |operand| unary(Op::Factorial, operand));
        // These copy their operands, so nesting them could double the size at each level.
        if ["mod", "binomial"].contains(&name)
            && arguments.iter().any(|it| it.measure().0 > jani_reduce_model::limits::MAX_NESTING)
        {
            return Err(jani_reduce_model::limits::too_deep());
        }
        Ok(match (name, &arguments[..]) {
            (REAL_LITERAL, [number]) => number.clone(),
            (TOKENS_OF_COLOUR, [place, Expr::Name(colour)]) => self.require_colour(colour).map(|()| place.clone())?,
            ("cap", [Expr::Name(place)]) => Expr::Name(format!("cap({place})")),
            ("fract", [_, _]) => Expr::Op(Op::Div, arguments),
            ("sqrt", [value]) => Expr::binary(Op::Pow, value.clone(), Expr::Number(Rational::new(1, 2))),
            ("exp", [value]) => Expr::binary(Op::Pow, euler, value.clone()),
            ("log", [value]) => Expr::binary(Op::Log, value.clone(), euler),
            ("factorial", [value]) => factorial(value.clone()),
            ("binomial", [all, chosen]) => {
                let ways = Expr::binary(
                    Op::Mul,
                    factorial(chosen.clone()),
                    factorial(Expr::binary(Op::Sub, all.clone(), chosen.clone())),
                );
                let count = unary(Op::Trunc, Expr::binary(Op::Div, factorial(all.clone()), ways));
                Expr::Op(Op::Ite, vec![Expr::Op(Op::Lt, arguments), Expr::int(0), count])
            }
            // The remainder has the sign of the dividend.
            ("mod", [dividend, divisor]) => {
                let whole =
                    Expr::binary(Op::Mul, divisor.clone(), unary(Op::Trunc, Expr::Op(Op::Div, arguments.clone())));
                Expr::binary(Op::Sub, dividend.clone(), whole)
            }
            (_, [_]) if let Some(function) = Analytic::named(&name.replace("arc", "a")) => {
                Expr::Op(Op::Analytic(function), arguments)
            }
            _ => apply_function(spelt, arguments)?,
        })
    }
}
