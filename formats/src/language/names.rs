//! Gives the names in an expression their meaning: formulas are expanded, then names renamed, then types checked.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use jani_reduce_model::limits::{MAX_NESTING, MAX_OPERATORS, too_deep};
use jani_reduce_model::network::{CASES, Function};
use jani_reduce_model::{Error, ErrorKind, Expr, Op, Result, Type, bail, unknown_name};
use rustc_hash::FxHashMap;

use super::syntax::{File, Written};
use crate::props::{REAL_LITERAL, Token, apply_function, as_double};

/// The names that a copy of a module replaces, all at once.
pub type Renaming<'a> = FxHashMap<&'a str, &'a str>;

pub fn renamed<'a>(renaming: &Renaming<'a>, name: &'a str) -> &'a str {
    renaming.get(name).copied().unwrap_or(name)
}

pub fn mistake(token: &Token, cause: String, hint: &str) -> Error {
    token.blame(Error::input(cause).hint(hint))
}

/// Once its copies have this many operators, a formula or a reward becomes a function, which is compiled only once.
/// Smaller models keep the copies, in which symmetries are easier to see.
pub const MAX_COPIED_OPERATORS: usize = 500_000;
/// A formula of fewer operators costs little more than a call.
const MIN_SHARED_OPERATORS: usize = 64;
/// The formulas that are offered to properties may expand to this many operators beyond those of the file.
const MAX_OFFERED_OPERATORS: usize = 1_000_000;
/// Past that, a formula is still offered if it has no more than this many.
const SMALL_FORMULA_OPERATORS: usize = 200;

#[derive(Clone, Copy)]
pub enum Meaning {
    Constant(Type),
    /// The owner is the position of its module; a global variable has none.
    Variable {
        kind: Type,
        owner: Option<usize>,
    },
    /// Its position in the file's list.
    Formula(usize),
}

/// How a formula has been used so far.
#[derive(Clone, Copy, Default)]
struct Usage {
    /// Of one expansion, and of all together.
    operators: usize,
    copied_operators: usize,
    /// Its type, once it is a function.
    shared: Option<Type>,
}

/// Constants, formulas and variables, which share one name space.
pub struct Names<'a> {
    file: &'a File<'a>,
    meanings: FxHashMap<&'a str, Meaning>,
    operators_left: Cell<usize>,
    /// By formula.
    usages: Vec<Cell<Usage>>,
    functions: RefCell<Vec<Arc<Function>>>,
}

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    /// No variable may occur.
    Constant,
    /// Every formula is expanded.
    Expanded,
    /// A formula that is large and much used is called.
    Shared,
}

/// One expression on its way through the names.
struct Resolver<'r> {
    names: &'r Names<'r>,
    renaming: &'r Renaming<'r>,
    mode: Mode,
    operators_left: &'r Cell<usize>,
    whole: &'r Written<'r>,
    /// The formulas that are being expanded, outermost first.
    open: Vec<usize>,
}

impl<'a> Names<'a> {
    pub fn new(file: &'a File<'a>) -> Self {
        Self {
            file,
            meanings: FxHashMap::default(),
            operators_left: Cell::new(MAX_OPERATORS + file.token_count),
            usages: vec![Cell::default(); file.formulas.len()],
            functions: RefCell::default(),
        }
    }

    pub fn declare(&mut self, name: &'a str, place: &Token, meaning: Meaning) -> Result<()> {
        if ["true", "false"].contains(&name) || self.meanings.insert(name, meaning).is_some() {
            return Err(mistake(place, format!("the name `{name}` is declared twice"), "rename one of the two"));
        }
        Ok(())
    }

    pub fn meaning(&self, name: &str) -> Result<Meaning> {
        self.meanings.get(name).copied().ok_or_else(|| unknown_name("name", name, self.meanings.keys()))
    }

    /// The module of the first variable in a resolved expression that is not global.
    pub fn first_owner(&self, expr: &Expr) -> Option<usize> {
        match expr {
            Expr::Name(name) if let Some(Meaning::Variable { owner, .. }) = self.meanings.get(name.as_str()) => *owner,
            _ => expr.children().into_iter().find_map(|child| self.first_owner(child)),
        }
    }

    fn resolver<'r>(&'r self, whole: &'r Written, renaming: &'r Renaming, mode: Mode) -> Resolver<'r> {
        Resolver { names: self, renaming, mode, operators_left: &self.operators_left, whole, open: Vec::new() }
    }

    /// An expression over constants and variables.
    pub fn expression(&self, written: &Written, renaming: &Renaming, wanted: Type) -> Result<Expr> {
        // A copy renames the names inside a formula, so it cannot call the function.
        let mode = if renaming.is_empty() { Mode::Shared } else { Mode::Expanded };
        self.resolver(written, renaming, mode).typed(wanted)
    }

    /// An expression over constants alone.
    pub fn constant(&self, written: &Written, renaming: &Renaming, wanted: Type) -> Result<Expr> {
        self.resolver(written, renaming, Mode::Constant).typed(wanted)
    }

    /// The formulas, expanded for the use of properties. One that is too large for that harms only what uses it.
    pub fn offered_formulas(&self) -> Result<Vec<(String, Expr)>> {
        let plain = Renaming::default();
        let operators_left = Cell::new(MAX_OFFERED_OPERATORS + self.file.token_count);
        let (mut offered, mut too_large) = (Vec::new(), Vec::new());
        for (name, body) in &self.file.formulas {
            operators_left.set(operators_left.get() + SMALL_FORMULA_OPERATORS);
            let mut resolver =
                Resolver { operators_left: &operators_left, ..self.resolver(body, &plain, Mode::Expanded) };
            match resolver.resolve(&body.expr, 0) {
                Ok((expr, _)) => offered.push((name.text.to_owned(), expr)),
                Err(error) if error.kind() == ErrorKind::Limit => too_large.push(name),
                Err(error) => return Err(error),
            }
        }
        if let [first, others @ ..] = &too_large[..] {
            let others = if others.is_empty() { String::new() } else { format!(", nor {} later ones", others.len()) };
            log::warn!(
                "the formula `{}` in line {} expands too far, so no property can use it{others}",
                first.text,
                first.line
            );
        }
        Ok(offered)
    }

    /// Makes a function of an expression, and returns its call.
    pub fn share(&self, name: String, body: Expr, kind: Type) -> Expr {
        let function = Function { name: name.clone(), parameters: Vec::new(), result: Some(kind), body };
        self.functions.borrow_mut().push(Arc::new(function));
        Expr::Call(name, Vec::new())
    }

    pub fn into_functions(self) -> Vec<Arc<Function>> {
        self.functions.into_inner()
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

/// The type of a chain of `?:`, from those of its conditions and values in turn, and of the last value.
fn type_of_cases(operands: &[Type]) -> Result<Type> {
    let (cases, last) = operands.as_chunks();
    cases.iter().try_fold(last[0], |rest, &[condition, value]| result_type(Op::Ite, &[condition, value, rest]))
}

impl<'r> Resolver<'r> {
    fn typed(&mut self, wanted: Type) -> Result<Expr> {
        let expr = match &self.whole.expr {
            // Nothing is computed from a lone number, so its spelling does not matter.
            Expr::Call(name, number) if name == REAL_LITERAL => &number[0],
            other => other,
        };
        let (expr, found) = self.resolve(expr, 0).map_err(|error| self.place_limit(error))?;
        require(found, wanted).map_err(|error| self.blame("", error))?;
        Ok(expr)
    }

    /// Points at the first token with this spelling in the innermost formula, or else at its start.
    fn blame(&self, spelling: &str, error: Error) -> Error {
        let file = self.names.file;
        let written = self.open.last().map_or(self.whole, |&formula| &file.formulas[formula].1);
        file.blame_within(written, spelling, error)
    }

    /// A limit is the fault of the outermost formula, not of the one that was being read when it was reached.
    fn place_limit(&self, error: Error) -> Error {
        if error.kind() != ErrorKind::Limit {
            return error;
        }
        let file = self.names.file;
        let formula = self.open.first().map_or("", |&formula| file.formulas[formula].0.text);
        file.blame_within(self.whole, formula, error)
    }

    fn resolve(&mut self, expr: &'r Expr, depth: usize) -> Result<(Expr, Type)> {
        if depth > MAX_NESTING {
            return Err(too_deep());
        }
        let Some(operators_left) = self.operators_left.get().checked_sub(1) else {
            let cause = format!("the formulas and copies expand to more than {MAX_OPERATORS} operators");
            return Err(Error::limit(cause).hint("nest them less"));
        };
        self.operators_left.set(operators_left);
        match expr {
            Expr::Number(value) => Ok((expr.clone(), if value.is_integer() { Type::Int } else { Type::Real })),
            Expr::Name(name) => self.name(name, depth),
            Expr::Op(op, operands) => {
                let (operands, types) = self.all(operands, depth)?;
                let kind = result_type(*op, &types).map_err(|error| self.blame(op.symbol(), error))?;
                Ok((Expr::Op(*op, operands), kind))
            }
            // It is computed with as a double, but unlike in PRISM it may stand where an int is needed.
            Expr::Call(name, number) if name == REAL_LITERAL => Ok((as_double(number[0].clone()), Type::Int)),
            Expr::Call(name, operands) if name == CASES => {
                let (operands, types) = self.all(operands, depth)?;
                let kind = type_of_cases(&types).map_err(|error| self.blame(CASES, error))?;
                Ok((Expr::Call(name.clone(), operands), kind))
            }
            Expr::Call(name, arguments) => match &arguments[..] {
                [Expr::Name(inner), rest @ ..] if name == "func" && !rest.is_empty() => self.call(inner, rest, depth),
                _ => self.call(name, arguments, depth),
            },
            _ => Ok((expr.clone(), Type::Bool)),
        }
    }

    fn all(&mut self, operands: &'r [Expr], depth: usize) -> Result<(Vec<Expr>, Vec<Type>)> {
        let mut exprs = Vec::with_capacity(operands.len());
        let mut types = Vec::with_capacity(operands.len());
        for operand in operands {
            let (expr, kind) = self.resolve(operand, depth + 1)?;
            exprs.push(expr);
            types.push(kind);
        }
        Ok((exprs, types))
    }

    fn call(&mut self, spelt: &'r str, arguments: &'r [Expr], depth: usize) -> Result<(Expr, Type)> {
        let name = renamed(self.renaming, spelt);
        let (arguments, types) = self.all(arguments, depth)?;
        let call = apply_function(name, arguments).map_err(|error| self.blame(spelt, error))?;
        // The minimum or maximum of one value is that value, whatever its operator.
        let is_lone_value = types.len() == 1 && ["min", "max"].contains(&name);
        let op = match &call {
            Expr::Op(op, _) if !is_lone_value => *op,
            _ => Op::Min,
        };
        let kind = result_type(op, &types).map_err(|error| self.blame(spelt, error))?;
        Ok((call, kind))
    }

    fn name(&mut self, spelt: &'r str, depth: usize) -> Result<(Expr, Type)> {
        // A formula is expanded first, so a copy renames the names inside it. Storm lets a copy swap the formula.
        let name = renamed(self.renaming, spelt);
        let error = match self.names.meaning(name) {
            Ok(Meaning::Variable { .. }) if self.mode == Mode::Constant => {
                Error::input(format!("`{name}` is a variable, but a constant is needed"))
                    .hint("use only constants here")
            }
            Ok(Meaning::Constant(kind) | Meaning::Variable { kind, .. }) => return Ok((Expr::Name(name.into()), kind)),
            Ok(Meaning::Formula(formula)) if self.open.contains(&formula) => {
                Error::input(format!("the formula `{name}` depends on itself")).hint("break the cycle")
            }
            Ok(Meaning::Formula(formula)) if self.mode == Mode::Shared => return self.call_or_expand(formula, depth),
            Ok(Meaning::Formula(formula)) => return self.expand(formula, depth),
            Err(error) => error,
        };
        Err(self.blame(spelt, error))
    }

    fn expand(&mut self, formula: usize, depth: usize) -> Result<(Expr, Type)> {
        self.open.push(formula);
        let expanded = self.resolve(&self.names.file.formulas[formula].1.expr, depth + 1)?;
        self.open.pop();
        Ok(expanded)
    }

    fn call_or_expand(&mut self, formula: usize, depth: usize) -> Result<(Expr, Type)> {
        let (name, body) = &self.names.file.formulas[formula];
        let mut usage = self.names.usages[formula].get();
        if let Some(kind) = usage.shared {
            return Ok((Expr::Call(name.text.into(), Vec::new()), kind));
        }
        let operators = usage.operators.max(body.token_count);
        let is_shared = operators >= MIN_SHARED_OPERATORS && usage.copied_operators + operators > MAX_COPIED_OPERATORS;
        let operators_before = self.operators_left.get();
        // A function calls no other, so its size is what was counted here.
        self.mode = if is_shared { Mode::Expanded } else { Mode::Shared };
        let (mut expr, kind) = self.expand(formula, depth)?;
        self.mode = Mode::Shared;
        usage.operators = operators_before - self.operators_left.get();
        usage.copied_operators += usage.operators;
        if is_shared {
            usage.shared = Some(kind);
            expr = self.names.share(name.text.into(), expr, kind);
        }
        self.names.usages[formula].set(usage);
        Ok((expr, kind))
    }
}
