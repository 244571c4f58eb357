//! Renames what a format cannot spell, and says so.

use jani_reduce_model::{DEADLOCK, Expr, INIT, Model, UniqueNames};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::checker::{Checker, Readers};
use crate::spelling::{is_identifier, is_word};
use crate::{Format, aut, drn, imca};

fn is_storm_name(name: &str) -> bool {
    is_word(name) && name.len() < 128 && !name.starts_with(['#', '!']) && name.parse::<u64>().is_err()
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Role {
    Property,
    Constant,
    Label,
    Reward,
    Action,
    Variable,
}

/// Storm's variable for the location of the one automaton in a JANI output.
const STORMS_LOCATION: &str = "_loc_main";

const ROLES: usize = 6;

/// Which names an output can have.
struct Naming {
    format: Format,
    readers: Readers,
    /// Whether labels and rewards will stand in a formula.
    is_queried: bool,
    reads_deadlock: bool,
    property_names: FxHashSet<String>,
}

impl Naming {
    fn is_valid(&self, role: Role, name: &str) -> bool {
        // PRISM's words are avoided whoever reads the file, so that a property has one name in all formats.
        let suits_prism = || Readers::only(Checker::Prism).take_as_name(name);
        match (self.format, role) {
            (Format::Jani, Role::Property) => true,
            (Format::Jani, Role::Action) => !name.starts_with('#'),
            // Storm reserves two leading underscores, and such a variable would replace its own label.
            (Format::Jani, _) => {
                !name.is_empty()
                    && !name.starts_with('#')
                    && !name.starts_with("__")
                    && name != INIT
                    && name != DEADLOCK
                    && name != STORMS_LOCATION
            }
            (_, Role::Variable) => Readers::BOTH.take_as_name(name) && !self.property_names.contains(name),
            (Format::PrismLanguage, Role::Label) => Readers::BOTH.take_as_name(name) && name != DEADLOCK,
            (_, Role::Property) if name == DEADLOCK && self.reads_deadlock => {
                !self.readers.labels_and_properties_clash()
            }
            (Format::PrismLanguage, _) => Readers::BOTH.take_as_name(name),
            (_, Role::Constant) => {
                self.readers.take_as_name(name) && self.readers.state_variables().all(|variable| variable != name)
            }
            (Format::Imca, Role::Label) => name == imca::GOAL,
            (Format::Imca, Role::Reward) => name == imca::REWARD,
            (Format::Imca, Role::Action) => is_identifier(name),
            (_, Role::Label) if self.is_queried => self.readers.take_as_label(name),
            (Format::Prism | Format::Pexp, _) | (_, Role::Property) => suits_prism(),
            (_, Role::Reward) if self.is_queried => suits_prism(),
            (Format::Drn, Role::Label) => drn::is_label(name),
            (Format::Drn, Role::Reward) => drn::is_reward(name),
            (Format::Drn, Role::Action) => drn::is_action(name),
            // It becomes a part of a file's name.
            (Format::Storm, Role::Reward) => is_identifier(name) && name.len() < 100,
            (Format::Storm, _) => is_storm_name(name),
            (Format::Aut | Format::Cadp, _) => aut::is_action(name, self.format == Format::Cadp),
            _ => !name.is_empty(),
        }
    }

    /// Roles with the same number cannot share a name. In JANI, labels and rewards are variables.
    fn name_space(&self, role: Role) -> usize {
        let sharer = match (self.format, role) {
            (Format::Jani, Role::Reward | Role::Constant | Role::Variable) => Role::Label,
            (Format::Jani, _) => role,
            (_, Role::Variable) => Role::Constant,
            (_, Role::Property) if self.readers.labels_and_properties_clash() => Role::Label,
            _ => role,
        };
        sharer as usize
    }
}

/// An identifier that recalls the name, and is no keyword anywhere.
pub fn substitute_name(name: &str) -> String {
    let letters: String = name.chars().take(60).map(|it| if it.is_ascii_alphanumeric() { it } else { '_' }).collect();
    let start = if letters.starts_with(|first: char| first.is_ascii_alphabetic()) { "" } else { "x" };
    format!("{start}{letters}{}", if letters == name { "_" } else { "" })
}

/// `checker` is the one that will read the output, if only one will.
pub fn rename(model: &mut Model, format: Format, checker: Option<Checker>) {
    let is_deadlock = |part: &Expr| matches!(part, Expr::Label(name) if name == DEADLOCK);
    let naming = Naming {
        format,
        readers: checker.map_or(Readers::BOTH, Readers::only),
        is_queried: !model.properties.is_empty() || checker == Some(Checker::Prism),
        reads_deadlock: model.properties.iter().any(|property| property.formula.any(&is_deadlock)),
        property_names: model.properties.iter().map(|property| property.name.clone()).collect(),
    };
    let mut constants: Vec<String> = model.open_constants().into_iter().map(|it| it.name.clone()).collect();
    // Where two clash, the one that the user will type keeps its name.
    let mut named: Vec<(Role, &mut String)> = Vec::new();
    named.extend(model.properties.iter_mut().map(|property| (Role::Property, &mut property.name)));
    named.extend(constants.iter_mut().map(|name| (Role::Constant, name)));
    named.extend(model.labels.iter_mut().map(|label| (Role::Label, &mut label.name)));
    named.extend(model.rewards.iter_mut().map(|reward| (Role::Reward, &mut reward.name)));
    named.extend(model.actions.iter_mut().skip(1).map(|name| (Role::Action, name)));
    let variables = model.valuations.iter_mut().flat_map(|valuations| &mut valuations.layout.variables);
    named.extend(variables.map(|variable| (Role::Variable, &mut variable.name)));
    // Valid names are served first, so that none of them has to give way.
    let mut taken: [UniqueNames; ROLES] = Default::default();
    let mut invalid = Vec::new();
    for (role, name) in named {
        let keeps_name = naming.is_valid(role, name) && taken[naming.name_space(role)].reserve(name);
        if !keeps_name {
            invalid.push((role, name));
        }
    }
    let mut renamed = FxHashMap::default();
    for (role, name) in invalid {
        let new = match (format, role) {
            (Format::Imca, Role::Label) => imca::GOAL.into(),
            (Format::Imca, Role::Reward) => imca::REWARD.into(),
            _ => taken[naming.name_space(role)].claim(&substitute_name(name)),
        };
        let noun = ["property", "constant", "label", "reward", "action", "variable"][role as usize];
        log::warn!("the {noun} `{}` is written as `{new}`, to suit the format", name.escape_debug());
        renamed.entry((role, std::mem::replace(name, new.clone()))).or_insert(new);
    }
    let new_name = |role: Role, old: &str| renamed.get(&(role, old.to_owned())).cloned();
    for property in &mut model.properties {
        property.formula.replace(&mut |part| match part {
            Expr::Label(name) => new_name(Role::Label, name).map(Expr::Label),
            Expr::Reward(name) => new_name(Role::Reward, name).map(Expr::Reward),
            Expr::Open(name) if property.open_constants.iter().any(|constant| constant.name == *name) => {
                new_name(Role::Constant, name).map(Expr::Open)
            }
            _ => None,
        });
        for constant in &mut property.open_constants {
            if let Some(name) = new_name(Role::Constant, &constant.name) {
                constant.name = name;
            }
        }
    }
}
