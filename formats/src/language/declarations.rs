//! The constants and variables of a model. Any module may read any variable, so all become global.

use jani_reduce_model::network::{Declaration, DeclaredType};
use jani_reduce_model::{Domain, Expr, Result, Type};
use rustc_hash::FxHashMap;

use super::copies::Instance;
use super::names::{Meaning, Names, Renaming, mistake, renamed};
use super::syntax::{File, Variable, Written};

pub fn declaration(name: &str, kind: Type, value: Option<Expr>) -> Declaration {
    let domain = match kind {
        Type::Bool => Domain::Bool,
        Type::Int => Domain::Int,
        Type::Power | Type::Real => Domain::Real,
    };
    Declaration {
        name: name.into(),
        kind: DeclaredType { domain, bounds: [None, None], dimensions: 0, is_clock: false },
        value,
        transient: false,
    }
}

pub fn names<'a>(file: &'a File<'a>, modules: &[Instance<'a>]) -> Result<Names<'a>> {
    let mut names = Names::new(file);
    for constant in &file.constants {
        names.declare(constant.name.text, &constant.name, Meaning::Constant(constant.kind))?;
    }
    for (position, (name, _)) in file.formulas.iter().enumerate() {
        names.declare(name.text, name, Meaning::Formula(position))?;
    }
    for global in &file.globals {
        names.declare(global.name.text, &global.name, Meaning::Variable { kind: global.kind, owner: None })?;
    }
    for (owner, module) in modules.iter().enumerate() {
        for variable in module.variables {
            let name = renamed(&module.renaming, variable.name.text);
            if module.is_copy && !module.renaming.contains_key(variable.name.text) {
                let cause = format!("the copy does not rename the variable `{name}`");
                return Err(mistake(&module.name, cause, "give it a name of its own"));
            }
            let place = if module.is_copy { &module.name } else { &variable.name };
            names.declare(name, place, Meaning::Variable { kind: variable.kind, owner: Some(owner) })?;
        }
    }
    Ok(names)
}

/// The constants, each after those that it depends on.
pub fn constants<'a>(file: &'a File<'a>, names: &Names<'a>) -> Result<Vec<Declaration>> {
    let positions: FxHashMap<&str, usize> = file.constants.iter().map(|it| it.name.text).zip(0..).collect();
    let (mut declared, mut users, mut waiting) =
        (Vec::new(), vec![Vec::new(); positions.len()], vec![0; positions.len()]);
    for (at, constant) in file.constants.iter().enumerate() {
        let value = constant
            .value
            .as_ref()
            .map(|value| names.constant(value, &Renaming::default(), constant.kind))
            .transpose()?;
        value.iter().for_each(|value| {
            value.walk(&mut |part| {
                if let Expr::Name(name) = part {
                    users[positions[name.as_str()]].push(at);
                    waiting[at] += 1;
                }
            })
        });
        declared.push(Some(declaration(constant.name.text, constant.kind, value)));
    }
    let mut order: Vec<usize> = (0..waiting.len()).filter(|&at| waiting[at] == 0).collect();
    for next in 0..waiting.len() {
        let Some(&done) = order.get(next) else {
            let name = &file.constants[waiting.iter().position(|&count| count > 0).unwrap_or(0)].name;
            return Err(mistake(
                name,
                format!("the constant `{}` depends on a cycle of constants", name.text),
                "break the cycle",
            ));
        };
        for &user in &users[done] {
            waiting[user] -= 1;
            order.extend((waiting[user] == 0).then_some(user));
        }
    }
    Ok(order.into_iter().filter_map(|at| declared[at].take()).collect())
}

fn variable<'a>(
    file: &File,
    names: &Names<'a>,
    variable: &'a Variable<'a>,
    renaming: &Renaming<'a>,
) -> Result<Declaration> {
    let constant =
        |written: &Option<Written>| written.as_ref().map(|it| names.constant(it, renaming, variable.kind)).transpose();
    let bounds = [constant(&variable.bounds[0])?, constant(&variable.bounds[1])?];
    let least = bounds[0].clone().unwrap_or(if variable.kind == Type::Bool { Expr::Bool(false) } else { Expr::int(0) });
    let value = match (constant(&variable.initial)?, &file.initial) {
        (Some(_), Some(_)) => {
            let cause = format!("`{}` has an initial value, and the model has an `init` block", variable.name.text);
            return Err(mistake(&variable.name, cause, "move the value into the block"));
        }
        (value, None) => value.or(Some(least)),
        (None, Some(_)) => None,
    };
    let mut declared = declaration(renamed(renaming, variable.name.text), variable.kind, value);
    declared.kind.bounds = bounds;
    declared.kind.is_clock = variable.is_clock;
    Ok(declared)
}

pub fn variables<'a>(file: &'a File<'a>, names: &Names<'a>, modules: &[Instance<'a>]) -> Result<Vec<Declaration>> {
    let globals = file.globals.iter().map(|it| variable(file, names, it, &Renaming::default()));
    globals
        .chain(
            modules
                .iter()
                .flat_map(|module| module.variables.iter().map(|it| variable(file, names, it, &module.renaming))),
        )
        .collect()
}
