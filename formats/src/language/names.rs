//! Gives the names in an expression their meaning: formulas are expanded, then names renamed, then types checked.

use std::cell::Cell;

use indexmap::IndexMap;
use jani_reduce_model::limits::{MAX_NESTING, MAX_OPERATORS, too_deep};
use jani_reduce_model::{Error, Expr, Op, Result, Type, bail, unknown_name};
use rustc_hash::FxHashMap;

use super::syntax::{File, Written};
use crate::props::{Token, apply_function};

/// The names that a copy of a module replaces, all at once.
pub type Renaming<'a> = FxHashMap<&'a str, &'a str>;

pub fn renamed<'a>(renaming: &Renaming<'a>, name: &'a str) -> &'a str {
    renaming.get(name).copied().unwrap_or(name)
}

pub fn mistake(token: &Token, cause: String, hint: &str) -> Error {
    token.blame(Error::input(cause).hint(hint))
}

#[derive(Clone, Copy)]
pub enum Meaning<'a> {
    Constant(Type),
    Variable(Type),
    Formula(&'a Written),
}

/// Constants, formulas and variables, which share one name space.
pub struct Names<'a> {
    file: &'a File<'a>,
    meanings: IndexMap<&'a str, Meaning<'a>>,
    operators: Cell<usize>,
}

/// One expression on its way through the names.
struct Resolver<'a, 'r> {
    names: &'r Names<'a>,
    renaming: &'r Renaming<'a>,
    constant: bool,
    /// The expression, and the formulas that are being expanded in it.
    open: Vec<&'a Written>,
}

impl<'a> Names<'a> {
    pub fn new(file: &'a File<'a>) -> Self {
        Self { file, meanings: IndexMap::new(), operators: Cell::new(0) }
    }

    pub fn declare(&mut self, name: &'a str, place: &Token, meaning: Meaning<'a>) -> Result<()> {
        if ["true", "false"].contains(&name) || self.meanings.insert(name, meaning).is_some() {
            return Err(mistake(place, format!("the name `{name}` is declared twice"), "rename one of the two"));
        }
        Ok(())
    }

    pub fn meaning(&self, name: &str) -> Result<Meaning<'a>> {
        self.meanings.get(name).copied().ok_or_else(|| unknown_name("name", name, self.meanings.keys()))
    }

    /// An expression over constants and variables. `None` takes any type.
    pub fn expression(&self, written: &'a Written, renaming: &Renaming<'a>, wanted: Option<Type>) -> Result<Expr> {
        Resolver { names: self, renaming, constant: false, open: vec![written] }.whole(wanted)
    }

    /// An expression over constants alone.
    pub fn constant(&self, written: &'a Written, renaming: &Renaming<'a>, wanted: Type) -> Result<Expr> {
        Resolver { names: self, renaming, constant: true, open: vec![written] }.whole(Some(wanted))
    }
}

fn require(found: Type, wanted: Type) -> Result<()> {
    let spelt = |kind| if kind == Type::Real { "double".into() } else { format!("{kind}") };
    match (found, wanted) {
        _ if found == wanted => Ok(()),
        (Type::Int, Type::Real) => Ok(()),
        (Type::Real, Type::Int) => {
            bail!("type error: a double stands where an int is needed"; "`/` is always double; round with floor, ceil or round")
        }
        _ => {
            bail!("type error: found {}, but {} is needed", spelt(found), spelt(wanted); "Booleans and numbers do not mix")
        }
    }
}

fn result_type(op: Op, operands: &[Type]) -> Result<Type> {
    let all = |operands: &[Type], wanted| operands.iter().try_for_each(|&found| require(found, wanted));
    let widest = |operands: &[Type]| {
        let widest = operands.iter().copied().max().unwrap_or(Type::Int);
        all(operands, widest).map(|()| widest)
    };
    match op {
        Op::Not | Op::And | Op::Or | Op::Implies => all(operands, Type::Bool).map(|()| Type::Bool),
        Op::Eq | Op::Ne => widest(operands).map(|_| Type::Bool),
        Op::Ite => require(operands[0], Type::Bool).and_then(|()| widest(&operands[1..])),
        Op::Mod => all(operands, Type::Int).map(|()| Type::Int),
        _ => all(operands, Type::Real).and_then(|()| match op {
            _ if op.is_comparison() => Ok(Type::Bool),
            Op::Floor | Op::Ceil | Op::Trunc | Op::Sgn => Ok(Type::Int),
            Op::Div | Op::Log => Ok(Type::Real),
            _ => widest(operands),
        }),
    }
}

impl<'a> Resolver<'a, '_> {
    fn whole(&mut self, wanted: Option<Type>) -> Result<Expr> {
        let (expr, found) = self.resolve(&self.open[0].expr, 0)?;
        require(found, wanted.unwrap_or(found)).map(|()| expr).map_err(|error| self.blame("", error))
    }

    /// Points at the first token with this text, or else at the start of the expression.
    fn blame(&self, text: &str, error: Error) -> Error {
        let tokens = &self.names.file.tokens[self.open[self.open.len() - 1].tokens.clone()];
        tokens.iter().find(|token| token.text == text).unwrap_or(&tokens[0]).blame(error)
    }

    fn resolve(&mut self, expr: &'a Expr, depth: usize) -> Result<(Expr, Type)> {
        let operators = &self.names.operators;
        operators.set(operators.get() + 1);
        if depth > MAX_NESTING {
            return Err(self.blame("", too_deep()));
        }
        if operators.get() > MAX_OPERATORS + self.names.file.tokens.len() {
            return Err(self.blame(
                "",
                Error::limit("the formulas and copies expand to too many operators").hint("nest them less"),
            ));
        }
        match expr {
            Expr::Number(value) => Ok((expr.clone(), if value.is_integer() { Type::Int } else { Type::Real })),
            Expr::Name(name) => self.name(name, depth),
            Expr::Op(op, operands) => {
                let (operands, types) = self.all(operands, depth)?;
                Ok((Expr::Op(*op, operands), result_type(*op, &types).map_err(|error| self.blame(op.symbol(), error))?))
            }
            Expr::Call(name, arguments) => match &arguments[..] {
                [Expr::Name(inner), rest @ ..] if name == "func" && !rest.is_empty() => self.call(inner, rest, depth),
                _ => self.call(name, arguments, depth),
            },
            _ => Ok((expr.clone(), Type::Bool)),
        }
    }

    fn all(&mut self, operands: &'a [Expr], depth: usize) -> Result<(Vec<Expr>, Vec<Type>)> {
        operands.iter().map(|operand| self.resolve(operand, depth + 1)).collect()
    }

    fn call(&mut self, spelt: &'a str, arguments: &'a [Expr], depth: usize) -> Result<(Expr, Type)> {
        let (name, (arguments, types)) = (renamed(self.renaming, spelt), self.all(arguments, depth)?);
        let call = apply_function(name, arguments).and_then(|call| match &call {
            Expr::Op(op, _) if types.len() > 1 || !["min", "max"].contains(&name) => {
                Ok((result_type(*op, &types)?, call))
            }
            _ => Ok((result_type(Op::Min, &types)?, call)),
        });
        call.map(|(kind, call)| (call, kind)).map_err(|error| self.blame(spelt, error))
    }

    fn name(&mut self, spelt: &'a str, depth: usize) -> Result<(Expr, Type)> {
        // A formula is expanded first, so a copy renames the names inside it. Storm lets a copy swap the formula.
        let name = renamed(self.renaming, spelt);
        let error = match self.names.meaning(name) {
            Ok(Meaning::Variable(_)) if self.constant => {
                Error::input(format!("`{name}` is a variable, but a constant is needed"))
                    .hint("use only constants here")
            }
            Ok(Meaning::Constant(kind) | Meaning::Variable(kind)) => return Ok((Expr::Name(name.into()), kind)),
            Ok(Meaning::Formula(body)) if self.open.iter().any(|open| std::ptr::eq(*open, body)) => {
                Error::input(format!("the formula `{name}` depends on itself")).hint("break the cycle")
            }
            Ok(Meaning::Formula(body)) => {
                self.open.push(body);
                let expanded = self.resolve(&body.expr, depth + 1)?;
                self.open.pop();
                return Ok(expanded);
            }
            Err(error) => error,
        };
        Err(self.blame(spelt, error))
    }
}
