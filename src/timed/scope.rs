//! What the names of a timed automaton stand for.

use std::sync::Arc;

use jani_reduce_model::limits::{MAX_NESTING, too_deep};
use jani_reduce_model::network::{Declarations, Function};
use jani_reduce_model::{Error, Expr, Result, Type, bail};
use rustc_hash::{FxHashMap, FxHashSet};

/// An expression about clocks may grow to this many operators when its functions are put in.
const MAX_INLINED_OPERATORS: usize = 1_000_000;

/// Clocks are numbered through the whole network.
pub type ClockId = usize;

#[derive(Clone)]
pub enum Meaning {
    Clock(ClockId),
    Boolean,
    /// An integer with its least and its greatest value.
    Bounded(Expr, Expr),
    /// A variable whose values cannot be listed.
    Unbounded,
}

/// The variables and functions that the model, or one of its automata, can see. Any other name is a constant.
#[derive(Clone, Default)]
pub struct Scope {
    variables: FxHashMap<String, Meaning>,
    functions: FxHashMap<String, Arc<Function>>,
}

impl Scope {
    /// This scope with further declarations, whose clocks are counted on from `clock_count`.
    pub fn extended(&self, declarations: &Declarations, clock_count: &mut usize) -> Result<Self> {
        let mut scope = self.clone();
        for variable in &declarations.variables {
            let meaning = match (variable.kind.scalar(), &variable.kind.bounds) {
                (scalar, _) if variable.kind.is_clock => {
                    if scalar.is_none() || variable.transient {
                        bail!("the clock `{}` is an array or transient, which is not supported", variable.name; "declare plain clocks");
                    }
                    *clock_count += 1;
                    Meaning::Clock(*clock_count - 1)
                }
                (Some(Type::Bool), _) => Meaning::Boolean,
                (Some(Type::Int), [Some(lower), Some(upper)]) => Meaning::Bounded(lower.clone(), upper.clone()),
                _ => Meaning::Unbounded,
            };
            scope.variables.insert(variable.name.clone(), meaning);
        }
        for function in &declarations.functions {
            scope.functions.insert(function.name.clone(), function.clone());
        }
        Ok(scope)
    }

    pub fn variable(&self, name: &str) -> Option<&Meaning> {
        self.variables.get(name)
    }

    pub fn is_boolean(&self, name: &str) -> bool {
        matches!(self.variable(name), Some(Meaning::Boolean))
    }

    pub fn clock_named(&self, name: &str) -> Option<ClockId> {
        if let Some(Meaning::Clock(clock)) = self.variable(name) { Some(*clock) } else { None }
    }

    pub fn as_clock(&self, expr: &Expr) -> Option<ClockId> {
        if let Expr::Name(name) = expr { self.clock_named(name) } else { None }
    }

    /// The names, labels and rewards that an expression reads, through functions too.
    pub fn leaves<'a>(&'a self, expr: &'a Expr) -> Vec<&'a Expr> {
        let mut leaves = Vec::new();
        let mut called = FxHashSet::default();
        let mut pending = vec![expr];
        while let Some(expr) = pending.pop() {
            expr.walk(&mut |part| match part {
                Expr::Name(_) | Expr::Label(_) | Expr::Reward(_) => leaves.push(part),
                Expr::Call(name, _) if called.insert(name) => {
                    pending.extend(self.functions.get(name).map(|function| &function.body));
                }
                _ => {}
            });
        }
        leaves
    }

    pub fn clocks_in(&self, expr: &Expr) -> FxHashSet<ClockId> {
        self.leaves(expr).into_iter().filter_map(|leaf| self.as_clock(leaf)).collect()
    }

    pub fn reads_clock(&self, expr: &Expr) -> bool {
        !self.clocks_in(expr).is_empty()
    }

    /// The expression with each call replaced by the function's body.
    pub fn inlined(&self, expr: &Expr) -> Result<Expr> {
        self.inlined_where(expr, &|_| true)
    }

    /// The same for the calls that pass a test.
    pub fn inlined_where(&self, expr: &Expr, is_wanted: &dyn Fn(&Expr) -> bool) -> Result<Expr> {
        let mut inlined = expr.clone();
        self.inline(&mut inlined, is_wanted, 0, &mut 0)?;
        Ok(inlined)
    }

    fn inline(
        &self,
        expr: &mut Expr,
        is_wanted: &dyn Fn(&Expr) -> bool,
        depth: usize,
        operators: &mut usize,
    ) -> Result<()> {
        if depth > MAX_NESTING {
            return Err(too_deep());
        }
        if let Expr::Call(name, arguments) = &*expr
            && let Some(function) = self.functions.get(name)
            && function.parameters.len() == arguments.len()
            && is_wanted(expr)
        {
            let mut body = function.body.clone();
            body.replace(&mut |part| {
                let Expr::Name(name) = part else { return None };
                let argument = &arguments[function.parameters.iter().position(|parameter| parameter.0 == *name)?];
                *operators += argument.measure().0;
                (*operators <= MAX_INLINED_OPERATORS).then(|| argument.clone())
            });
            *operators += function.body.measure().0;
            if *operators > MAX_INLINED_OPERATORS {
                let cause = format!("the function `{name}` expands too far to be used with a clock");
                return Err(Error::limit(cause).hint("write the clock's constraint without it"));
            }
            *expr = body;
            return self.inline(expr, is_wanted, depth + 1, operators);
        }
        expr.children_mut().into_iter().try_for_each(|child| self.inline(child, is_wanted, depth + 1, operators))
    }
}
