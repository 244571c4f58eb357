//! Traces each module back to the one whose text it has.

use jani_reduce_model::{Result, unknown_name};
use rustc_hash::FxHashMap;

use super::names::{Renaming, mistake, renamed};
use super::syntax::{Command, File, ModuleBody, Variable};
use crate::props::Token;

/// A module: a text, and what is renamed in it.
pub struct Instance<'a> {
    pub name: Token<'a>,
    pub variables: &'a [Variable<'a>],
    pub commands: &'a [Command<'a>],
    pub renaming: Renaming<'a>,
    pub is_copy: bool,
}

pub fn instances<'a>(file: &'a File<'a>) -> Result<Vec<Instance<'a>>> {
    let mut bodies = FxHashMap::default();
    for module in &file.modules {
        if bodies.insert(module.name.text, &module.body).is_some() {
            return Err(mistake(
                &module.name,
                format!("two modules are named `{}`", module.name.text),
                "rename one of them",
            ));
        }
    }
    file.modules.iter().map(|module| instance(module.name, &bodies)).collect()
}

fn instance<'a>(name: Token<'a>, bodies: &FxHashMap<&'a str, &'a ModuleBody<'a>>) -> Result<Instance<'a>> {
    let (mut body, mut renaming) = (bodies[name.text], Renaming::default());
    for copies in 0..bodies.len() {
        let (base, pairs) = match body {
            ModuleBody::Own { variables, commands } => {
                return Ok(Instance { name, variables, commands, renaming, is_copy: copies > 0 });
            }
            ModuleBody::Copy { base, renaming } => (base, renaming),
        };
        // The base's own renaming applies first, and the copy's to its result.
        let mut first = Renaming::default();
        for (old, new) in pairs {
            if first.insert(old.text, renamed(&renaming, new.text)).is_some() {
                return Err(mistake(old, format!("`{}` is renamed twice", old.text), "keep one of the two pairs"));
            }
        }
        renaming.extend(first);
        body = bodies.get(base.text).ok_or_else(|| base.blame(unknown_name("module", base.text, bodies.keys())))?;
    }
    Err(mistake(&name, format!("the module `{}` is a copy of itself", name.text), "copy a module that has commands"))
}
