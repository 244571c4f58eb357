//! Gives the constants their values and the variables their slots.

use std::collections::HashSet;
use std::sync::Arc;

use jani_reduce_model::network::{Declaration, Declarations, DeclaredType, Network};
use jani_reduce_model::{Context, Domain, ErrorKind, Expr, Numbers, Result, Type, bail};

use crate::eval::{Compiler, Language, Node, Slot, Value};

/// What a slot or an array of them is charged against the limit on operators. With its name and its domain, a slot
/// takes several times the memory of an operator.
const OPERATORS_PER_SLOT: usize = 10;

/// A compiler that knows the constants and the global variables.
pub struct Globals {
    pub compiler: Compiler,
    /// The slots that start with any value of their type.
    pub open_slots: Vec<u32>,
}

/// Of the constants, only the `needed` ones are evaluated.
pub fn global_scope(network: &Network, needed: &HashSet<&str>) -> Result<Globals> {
    let mut compiler = Compiler::new(Numbers::default());
    if network.vocabulary.is_some() {
        compiler.machine.language = Language::Prism;
    }
    declare_functions(&mut compiler, &network.declarations);
    compiler.global.functions = std::mem::take(&mut compiler.local.functions);
    for constant in network.constants.iter().filter(|constant| needed.contains(constant.name.as_str())) {
        declare_constant(&mut compiler, constant).at(|| format!("constant `{}`", constant.name))?;
    }
    let open_slots = declare_variables(&mut compiler, &network.declarations, "")?;
    compiler.global.values = std::mem::take(&mut compiler.local.values);
    if let Some(vocabulary) = &network.vocabulary {
        compiler.aliases = vocabulary.observables.iter().cloned().collect();
        let label = |(observable, variable): &(Expr, String)| match observable {
            Expr::Label(name) => Some((name.clone(), compiler.global.values.get(variable)?.clone())),
            _ => None,
        };
        compiler.labels = Some(vocabulary.observables.iter().filter_map(label).collect());
    }
    Ok(Globals { compiler, open_slots })
}

pub fn declare_functions(compiler: &mut Compiler, scope: &Declarations) {
    compiler.local.functions = scope.functions.iter().map(|it| (it.name.clone(), Arc::clone(it))).collect();
}

fn bind(compiler: &mut Compiler, name: &str, value: Value) -> Result<()> {
    if compiler.global.values.contains_key(name) || compiler.local.values.insert(name.into(), value).is_some() {
        bail!("the name is declared twice"; "rename one of the two");
    }
    Ok(())
}

/// A slot of the declared type, which is yet to be named.
fn template(compiler: &mut Compiler, declared: &Declaration) -> Result<Slot> {
    let DeclaredType { domain, bounds, .. } = &declared.kind;
    let mut slot = Slot::new(declared.name.clone(), domain.clone(), declared.transient);
    for (side, bound) in bounds.iter().enumerate() {
        let Some(bound) = bound else { continue };
        match (domain, side) {
            (Domain::Real, _) => slot.real_bounds[side] = Some(compiler.rational(bound)?),
            (_, 0) => slot.variable.lower = compiler.constant(bound, Type::Int)?,
            _ => slot.variable.upper = compiler.constant(bound, Type::Int)?,
        }
    }
    if slot.variable.lower > slot.variable.upper {
        bail!("its bounds {}..{} are empty", slot.variable.lower, slot.variable.upper; "check the constants");
    }
    Ok(slot)
}

/// The declared value, in the declared type and within its bounds.
fn checked_value(compiler: &mut Compiler, declared: &Declaration, expr: &Expr, slot: &Slot) -> Result<Value> {
    fn has_dimensions(value: &Value, dimensions: usize) -> bool {
        match value {
            Value::Scalar(..) => dimensions == 0,
            Value::Array(elements) => dimensions > 0 && elements.iter().all(|it| has_dimensions(it, dimensions - 1)),
        }
    }
    let (value, wanted) = (compiler.constant_value(expr)?, Type::of(&declared.kind.domain));
    if !has_dimensions(&value, declared.kind.dimensions) {
        bail!("type error: the value is not nested in arrays as its type is"; "correct the type or the value");
    }
    value.map(&mut |kind, node| {
        let node = compiler.coerce(Value::Scalar(kind, node.clone()), wanted)?;
        let constant = compiler.machine.evaluate(&node)?;
        slot.check(constant, &compiler.machine.numbers)?;
        Ok((wanted, Node::Const(constant)))
    })
}

fn declare_constant(compiler: &mut Compiler, declared: &Declaration) -> Result<()> {
    let Some(expr) = &declared.value else { bail!("it has no value"; format!("add -c {}=...", declared.name)) };
    let slot = template(compiler, declared)?;
    let value = match checked_value(compiler, declared, expr, &slot) {
        Ok(value) => value,
        Err(error) => undefined_constant(compiler, declared, expr).ok_or(error)?,
    };
    bind(compiler, &declared.name, value)
}

/// What stands for a constant that is not finite or has no value, so that it harms only what evaluates it. `None` if
/// the declaration is wrong in another way.
fn undefined_constant(compiler: &mut Compiler, declared: &Declaration, expr: &Expr) -> Option<Value> {
    let kind = declared.kind.scalar()?;
    let node = compiler.typed(expr, kind).ok()?;
    if compiler.machine.evaluate_as(kind, &node).is_ok() {
        return None;
    }
    let node = match compiler.machine.evaluate(&node) {
        Ok(_) => node,
        Err(fault) if fault.kind() == ErrorKind::Input => Node::Fail(fault.at(format!("constant `{}`", declared.name))),
        Err(_) => return None,
    };
    Some(Value::Scalar(kind, node))
}

/// Declares variables in the local scope. Returns the slots that start with any value of their type.
pub fn declare_variables(compiler: &mut Compiler, scope: &Declarations, prefix: &str) -> Result<Vec<u32>> {
    let mut open = Vec::new();
    for declared in &scope.variables {
        declare_variable(compiler, declared, prefix, &mut open).at(|| format!("variable `{}`", declared.name))?;
    }
    Ok(open)
}

fn declare_variable(compiler: &mut Compiler, declared: &Declaration, prefix: &str, open: &mut Vec<u32>) -> Result<()> {
    let slot = template(compiler, declared)?;
    let initial = match (&declared.value, declared.kind.scalar()) {
        (Some(expr), _) => checked_value(compiler, declared, expr, &slot)?,
        (None, Some(kind)) if kind != Type::Real && !declared.transient => {
            open.push(compiler.slots.len() as u32);
            Value::Scalar(kind, Node::Const(0))
        }
        _ => bail!("a transient, real or array variable needs an \"initial-value\""; "add one"),
    };
    let value = allocate(compiler, &initial, &slot, format!("{prefix}{}", declared.name))?;
    bind(compiler, &declared.name, value)
}

fn allocate(compiler: &mut Compiler, initial: &Value, template: &Slot, name: String) -> Result<Value> {
    compiler.spend(OPERATORS_PER_SLOT)?;
    Ok(match initial {
        Value::Scalar(kind, node) => {
            let mut slot = template.clone();
            slot.variable.name = name;
            Value::Scalar(*kind, Node::Slot(compiler.add_slot(slot, node.constant().unwrap_or(0))))
        }
        Value::Array(elements) => {
            let element = |(at, it)| allocate(compiler, it, template, format!("{name}[{at}]"));
            Value::Array(elements.iter().enumerate().map(element).collect::<Result<_>>()?)
        }
    })
}
