//! Renames what a format cannot spell, and says so.

use jani_reduce_model::{DEADLOCK, Expr, INIT, Model, UniqueNames};
use rustc_hash::FxHashMap;

use crate::spelling::{is_identifier, is_word};
use crate::{Format, aut, drn, imca, language, prism};

fn is_storm_name(name: &str) -> bool {
    is_word(name) && name.len() < 128 && !name.starts_with(['#', '!']) && name.parse::<u64>().is_err()
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Role {
    Label,
    Reward,
    Action,
    Property,
}

fn is_valid(format: Format, role: Role, name: &str, with_properties: bool) -> bool {
    match (format, role) {
        (Format::Jani, Role::Property) => true,
        (Format::Jani, Role::Action) => !name.starts_with('#'),
        // Storm reserves two leading underscores, and such a variable would replace its own label.
        (Format::Jani, _) => {
            !name.is_empty() && !name.starts_with('#') && !name.starts_with("__") && name != INIT && name != DEADLOCK
        }
        (Format::PrismLanguage, _) => language::is_name(name) && (role != Role::Label || name != DEADLOCK),
        (Format::Imca, Role::Label) => name == imca::GOAL,
        (Format::Imca, Role::Reward) => name == imca::REWARD,
        (Format::Imca, Role::Action) => is_identifier(name),
        (Format::Prism | Format::Pexp, Role::Label) => is_identifier(name),
        (Format::Prism | Format::Pexp, _) | (_, Role::Property) => prism::is_name(name),
        (_, Role::Label) if with_properties => is_identifier(name),
        (_, Role::Reward) if with_properties => prism::is_name(name),
        (Format::Drn, Role::Label) => drn::is_label(name),
        (Format::Drn, Role::Reward) => drn::is_reward(name),
        (Format::Drn, Role::Action) => drn::is_action(name),
        // It becomes a part of a file's name.
        (Format::Storm, Role::Reward) => is_identifier(name) && name.len() < 100,
        (Format::Storm, _) => is_storm_name(name),
        (Format::Aut | Format::Cadp, _) => aut::is_action(name, format == Format::Cadp),
        _ => !name.is_empty(),
    }
}

/// An identifier that recalls the name, and is no keyword anywhere.
fn plain(name: &str) -> String {
    let letters: String = name.chars().take(60).map(|it| if it.is_ascii_alphanumeric() { it } else { '_' }).collect();
    let start = if letters.starts_with(|first: char| first.is_ascii_alphabetic()) { "" } else { "x" };
    format!("{start}{letters}{}", if letters == name { "_" } else { "" })
}

pub fn rename(model: &mut Model, format: Format) {
    let with_properties = !model.properties.is_empty();
    let labels = model.labels.iter_mut().map(|label| (Role::Label, &mut label.name));
    let rewards = model.rewards.iter_mut().map(|reward| (Role::Reward, &mut reward.name));
    let actions = model.actions.iter_mut().skip(1).map(|name| (Role::Action, name));
    let properties = model.properties.iter_mut().map(|property| (Role::Property, &mut property.name));
    // Valid names are served first, so that none of them has to give way. In JANI, labels and rewards are both variables.
    let mut taken: [UniqueNames; 4] = Default::default();
    let space = |role: Role| if format == Format::Jani && role == Role::Reward { Role::Label } else { role } as usize;
    let mut invalid: Vec<(Role, &mut String)> = labels.chain(rewards).chain(actions).chain(properties).collect();
    invalid
        .retain(|(role, name)| !(is_valid(format, *role, name, with_properties) && taken[space(*role)].reserve(name)));
    let mut renamed = FxHashMap::default();
    for (role, name) in invalid {
        let new = match (format, role) {
            (Format::Imca, Role::Label) => imca::GOAL.into(),
            (Format::Imca, Role::Reward) => imca::REWARD.into(),
            _ => taken[space(role)].claim(&plain(name)),
        };
        let noun = ["label", "reward", "action", "property"][role as usize];
        log::warn!("the {noun} `{}` is written as `{new}`, to suit the format", name.escape_debug());
        renamed.entry((role, std::mem::replace(name, new.clone()))).or_insert(new);
    }
    let new_name = |role: Role, old: &str| renamed.get(&(role, old.to_owned())).cloned();
    for property in &mut model.properties {
        property.formula.replace(&mut |part| match part {
            Expr::Label(name) => new_name(Role::Label, name).map(Expr::Label),
            Expr::Reward(name) => new_name(Role::Reward, name).map(Expr::Reward),
            _ => None,
        });
    }
}
