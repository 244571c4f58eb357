//! Storm's explicit files: `.tra` with `.lab`, `.chlab`, and `.NAME.state.rew` and `.NAME.trans.rew` per reward.

mod read;
mod write;

use std::path::PathBuf;

pub use read::read;
pub use write::write;

/// The reward files among a model's companions: the reward's name, whether it is on states, and the path.
fn reward_files(companions: Vec<(String, String, PathBuf)>) -> Vec<(String, bool, PathBuf)> {
    // `m.small.state.rew` belongs to another model if there is an `m.small.tra`.
    let others: Vec<String> =
        companions.iter().filter(|it| it.1 == "tra" && !it.0.is_empty()).map(|it| format!("{}.", it.0)).collect();
    let own = companions
        .into_iter()
        .filter(|it| it.1 == "rew" && it.0.starts_with('.') && !others.iter().any(|other| it.0.starts_with(other)));
    let classified = own.filter_map(|(middle, _, path)| {
        let (name, part) = middle.rsplit_once('.')?;
        let of_states = ["trans", "state"].iter().position(|known| part.eq_ignore_ascii_case(known))? == 1;
        Some((name.strip_prefix('.').unwrap_or("reward1").to_owned(), of_states, path))
    });
    let mut files: Vec<_> = classified.collect();
    files.dedup_by(|a, b| (&a.0, a.1) == (&b.0, b.1));
    files
}
