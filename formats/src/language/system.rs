//! Turns a `system` block, or its absence, into synchronisation vectors.

use indexmap::{IndexMap, IndexSet};
use jani_reduce_model::limits::{MAX_NESTING, too_deep};
use jani_reduce_model::{Error, Result, unknown_name};
use rustc_hash::FxHashMap;

use super::names::mistake;
use super::syntax::{File, Handshake, System};
use crate::props::Token;

/// The parties of one action. Each handshake multiplies them, so they can grow exponentially.
const MAX_PARTIES: usize = 100_000;

/// The modules that move together, each with its own action.
pub type Party<'a> = Vec<(usize, &'a str)>;

/// The parties by the action that they show; `None` if it is hidden. An action without a party is blocked.
pub type Parties<'a> = IndexMap<Option<&'a str>, Vec<Party<'a>>>;

/// The modules by name, each with its actions.
pub type Alphabets<'a> = IndexMap<&'a str, IndexSet<&'a str>>;

fn alone<'a>(alphabets: &Alphabets<'a>, module: usize) -> Parties<'a> {
    alphabets[module].iter().map(|&action| (Some(action), vec![vec![(module, action)]])).collect()
}

fn parallel<'a>(mut left: Parties<'a>, mut right: Parties<'a>, handshake: &Handshake<'a>) -> Result<Parties<'a>> {
    let listed: IndexSet<Option<&str>> = match handshake {
        Handshake::Common => {
            right.keys().copied().filter(|action| action.is_some() && left.contains_key(action)).collect()
        }
        Handshake::Listed(actions) => actions.iter().map(|action| Some(action.text)).collect(),
    };
    for action in listed {
        let own = left.entry(action).or_default();
        let others = right.get_mut(&action).map(std::mem::take).unwrap_or_default();
        if own.len().saturating_mul(others.len()) > MAX_PARTIES {
            return Err(Error::limit("an action synchronises in too many ways").hint("let fewer modules share it"));
        }
        if let [only] = &others[..] {
            // Growing in place keeps an action that all modules share linear.
            own.iter_mut().for_each(|party| party.extend(only));
        } else {
            *own = own.iter().flat_map(|party| others.iter().map(move |other| [&party[..], other].concat())).collect();
        }
    }
    for (action, parties) in right {
        left.entry(action).or_default().extend(parties);
    }
    Ok(left)
}

struct Composer<'a, 'c> {
    file: &'a File<'a>,
    alphabets: &'c Alphabets<'a>,
    used: Vec<bool>,
}

impl<'a> Composer<'a, '_> {
    fn compose(&mut self, system: &'a System<'a>, depth: usize) -> Result<Parties<'a>> {
        if depth > MAX_NESTING {
            return Err(too_deep());
        }
        match system {
            System::Module(name) => self.module(name),
            System::Block(name) => {
                let blocks = self.file.systems.iter().filter_map(|(name, block)| Some((name.as_ref()?.text, block)));
                let found = blocks.clone().find(|block| block.0 == name.text);
                let (_, block) =
                    found.ok_or_else(|| name.blame(unknown_name("system", name.text, blocks.map(|it| it.0))))?;
                self.compose(block, depth + 1)
            }
            System::Parallel(handshake, parts) => {
                let first = self.compose(&parts[0], depth + 1)?;
                parts[1..].iter().try_fold(first, |all, part| parallel(all, self.compose(part, depth + 1)?, handshake))
            }
            System::Relabel(inner, pairs) => {
                // Of two pairs for one action, the first counts.
                let pairs: FxHashMap<_, _> =
                    pairs.iter().rev().map(|(old, new)| (Some(old.text), new.map(|new| new.text))).collect();
                let mut relabelled = Parties::new();
                for (action, parties) in self.compose(inner, depth + 1)? {
                    let shown = pairs.get(&action).copied().unwrap_or(action);
                    relabelled.entry(shown).or_default().extend(parties);
                }
                Ok(relabelled)
            }
        }
    }

    fn module(&mut self, name: &Token) -> Result<Parties<'a>> {
        let module = self
            .alphabets
            .get_index_of(name.text)
            .ok_or_else(|| name.blame(unknown_name("module", name.text, self.alphabets.keys())))?;
        if std::mem::replace(&mut self.used[module], true) {
            return Err(mistake(
                name,
                format!("the system has the module `{}` twice", name.text),
                "name each module once",
            ));
        }
        Ok(alone(self.alphabets, module))
    }
}

pub fn parties<'a>(file: &'a File<'a>, alphabets: &Alphabets<'a>) -> Result<Parties<'a>> {
    let Some((_, root)) = file.systems.iter().find(|block| block.0.is_none()).or(file.systems.first()) else {
        return (0..alphabets.len())
            .try_fold(Parties::new(), |all, module| parallel(all, alone(alphabets, module), &Handshake::Common));
    };
    let mut composer = Composer { file, alphabets, used: vec![false; alphabets.len()] };
    let parties = composer.compose(root, 0)?;
    match file.modules.iter().zip(composer.used).find(|entry| !entry.1) {
        Some((module, _)) => Err(mistake(
            &module.name,
            format!("the system lacks the module `{}`", module.name.text),
            "name each module once",
        )),
        None => Ok(parties),
    }
}
