//! Makes actions silent, in the open view.

use indexmap::IndexSet;
use jani_reduce_model::{ActionId, Model, RATE, action_parts, multi_action, unknown_name};

/// The names that are silent without being asked for.
pub const SILENT_NAMES: [&str; 2] = ["tau", "τ"];

/// As in mCRL2, `send` also stands for `send(1, x)`.
fn covers(listed: &str, name: &str) -> bool {
    name.strip_prefix(listed).is_some_and(|rest| rest.is_empty() || rest.starts_with('('))
}

/// What is still seen of an action; nothing, if it is silent. Of a multi-action only the listed parts go.
pub fn remainder(name: &str, hidden: &[String]) -> String {
    let is_listed_whole = hidden.iter().any(|listed| listed == name);
    let is_hidden = |part: &str| is_listed_whole || hidden.iter().any(|listed| covers(listed, part));
    let mut parts = action_parts(name);
    let count = parts.len();
    parts.retain(|part| !is_hidden(part));
    if parts.len() == count { name.into() } else { multi_action(parts) }
}

/// A name that hides nothing is probably mistyped.
pub fn warn_of_unknown_actions(actions: &[String], hidden: &[String]) {
    for listed in hidden {
        let hides_nothing = actions.iter().all(|name| remainder(name, std::slice::from_ref(listed)) == *name);
        if hides_nothing {
            log::warn!("--tau: {}", unknown_name("action", listed, &actions[1..]));
        }
    }
}

/// Gives each choice what is still seen of its action. The old names stay in the model's list.
pub fn hide(model: &mut Model, hidden: &[String]) {
    let mut names: IndexSet<String> = model.actions.iter().cloned().collect();
    let mut renamed = Vec::new();
    for name in &model.actions {
        let (position, _) = names.insert_full(remainder(name, hidden));
        renamed.push(ActionId::at(position));
    }
    for action in model.graph.actions_mut() {
        if *action != RATE {
            *action = renamed[*action];
        }
    }
    model.actions = names.into_iter().collect();
}
