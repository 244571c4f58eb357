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
    let (mut parts, is_whole) = (action_parts(name), hidden.iter().any(|listed| listed == name));
    let count = parts.len();
    parts.retain(|part| !is_whole && !hidden.iter().any(|listed| covers(listed, part)));
    if parts.len() == count { name.into() } else { multi_action(parts) }
}

/// A name that hides nothing is probably mistyped.
pub fn warn_of_unknown_actions(actions: &[String], hidden: &[String]) {
    for listed in hidden {
        if actions.iter().all(|name| remainder(name, std::slice::from_ref(listed)) == *name) {
            log::warn!("--tau: {}", unknown_name("action", listed, &actions[1..]));
        }
    }
}

/// The old names stay in the model's list.
pub fn hide(model: &mut Model, hidden: &[String]) {
    let mut names: IndexSet<String> = model.actions.iter().cloned().collect();
    let ids: Vec<ActionId> =
        model.actions.iter().map(|name| ActionId::at(names.insert_full(remainder(name, hidden)).0)).collect();
    model.graph.actions_mut().iter_mut().filter(|action| **action != RATE).for_each(|action| *action = ids[*action]);
    model.actions = names.into_iter().collect();
}
