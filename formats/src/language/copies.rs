//! Traces each module back to the one whose text it has.

use jani_reduce_model::{Expr, Result, unknown_name};
use rustc_hash::{FxHashMap, FxHashSet};

use super::names::{Renaming, mistake, renamed};
use super::syntax::{Command, Commands, File, Invariant, ModuleBody, Variable, Written};
use crate::props::Token;

/// A module: a text, and what is renamed in it.
pub struct Instance<'a> {
    pub name: Token<'a>,
    pub variables: &'a [Variable<'a>],
    pub invariant: Option<&'a Invariant<'a>>,
    /// A position in [`Commands`].
    pub commands: usize,
    pub renaming: Renaming<'a>,
    pub is_copy: bool,
}

/// The modules, in the order of the file.
pub fn instances<'a>(file: &'a File<'a>, commands: &Commands) -> Result<Vec<Instance<'a>>> {
    let mut positions = FxHashMap::default();
    for (position, module) in file.modules.iter().enumerate() {
        if positions.insert(module.name.text, position).is_some() {
            let cause = format!("two modules are named `{}`", module.name.text);
            return Err(mistake(&module.name, cause, "rename one of them"));
        }
    }
    let formulas = Formulas::new(file);
    let mut names_by_text = FxHashMap::default();
    let mut instances: Vec<Option<Instance>> = file.modules.iter().map(|_| None).collect();
    for first in 0..file.modules.len() {
        // Each of these is a copy of the next.
        let mut chain = vec![first];
        while let Some(&position) = chain.last() {
            let name = file.modules[position].name;
            if instances[position].is_some() {
                chain.pop();
                continue;
            }
            if chain.len() > file.modules.len() {
                let cause = format!("the module `{}` is a copy of itself", name.text);
                return Err(mistake(&name, cause, "copy a module that has commands"));
            }
            match &file.modules[position].body {
                ModuleBody::Own { variables, invariant, commands } => {
                    let renaming = Renaming::default();
                    instances[position] = Some(Instance {
                        name,
                        variables,
                        invariant: invariant.as_ref(),
                        commands: *commands,
                        renaming,
                        is_copy: false,
                    });
                }
                ModuleBody::Copy { base, renaming } => {
                    let unknown = || base.blame(unknown_name("module", base.text, positions.keys()));
                    let base_position = *positions.get(base.text).ok_or_else(unknown)?;
                    let Some(base) = &instances[base_position] else {
                        chain.push(base_position);
                        continue;
                    };
                    let used = names_by_text
                        .entry(base.commands)
                        .or_insert_with(|| formulas.names_in(base, &commands[base.commands]));
                    let renaming = compose(&base.renaming, renaming, used)?;
                    instances[position] = Some(Instance { name, renaming, is_copy: true, ..*base });
                }
            }
        }
    }
    Ok(instances.into_iter().flatten().collect())
}

/// The base's own renaming applies first, and the copy's pairs to its result. Only the `used` names are kept, or each
/// link of a chain of copies would carry the pairs of all before it.
fn compose<'a>(
    base: &Renaming<'a>,
    pairs: &[(Token<'a>, Token<'a>)],
    used: &FxHashSet<String>,
) -> Result<Renaming<'a>> {
    let mut own = Renaming::default();
    for (old, new) in pairs {
        if own.insert(old.text, new.text).is_some() {
            return Err(mistake(old, format!("`{}` is renamed twice", old.text), "keep one of the two pairs"));
        }
    }
    let mut composed: Renaming = base.iter().map(|(&old, &new)| (old, renamed(&own, new))).collect();
    for (old, new) in own {
        if used.contains(old) {
            composed.entry(old).or_insert(new);
        }
    }
    Ok(composed)
}

/// Finds the names that a module uses, through formulas too.
struct Formulas<'a> {
    bodies: FxHashMap<&'a str, &'a Expr>,
    /// Those that some copy puts in the place of another name.
    swapped_in: Vec<&'a Expr>,
}

impl<'a> Formulas<'a> {
    fn new(file: &'a File<'a>) -> Self {
        let bodies: FxHashMap<_, _> = file.formulas.iter().map(|(name, body)| (name.text, &body.expr)).collect();
        let mut swapped_in = Vec::new();
        for module in &file.modules {
            if let ModuleBody::Copy { renaming, .. } = &module.body {
                swapped_in.extend(renaming.iter().filter_map(|(_, new)| bodies.get(new.text)));
            }
        }
        Self { bodies, swapped_in }
    }

    fn names_in(&self, module: &Instance, commands: &[Command]) -> FxHashSet<String> {
        let mut plain_names: Vec<&str> = Vec::new();
        let mut written: Vec<&Written> = Vec::new();
        written.extend(module.invariant.map(|invariant| &invariant.condition));
        for variable in module.variables {
            plain_names.push(variable.name.text);
            written.extend(variable.bounds.iter().flatten().chain(&variable.initial));
        }
        for command in commands {
            plain_names.extend(command.action);
            written.push(&command.guard);
            for update in &command.updates {
                written.extend(&update.weight);
                plain_names.extend(update.assignments.iter().map(|(target, _)| *target));
                written.extend(update.assignments.iter().map(|(_, value)| value));
            }
        }
        let mut pending: Vec<&Expr> =
            written.iter().map(|it| &it.expr).chain(self.swapped_in.iter().copied()).collect();
        let mut names = FxHashSet::default();
        while let Some(expr) = pending.pop() {
            expr.walk(&mut |part| {
                if let Expr::Name(name) | Expr::Call(name, _) = part
                    && names.insert(name.as_str())
                {
                    pending.extend(self.bodies.get(name.as_str()));
                }
            });
        }
        names.extend(plain_names);
        names.into_iter().map(str::to_owned).collect()
    }
}
