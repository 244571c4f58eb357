//! Which files belong to one of Storm's models.

use std::path::PathBuf;

use crate::file::Companion;

pub struct RewardFile {
    pub reward: String,
    pub of_states: bool,
    pub path: PathBuf,
}

pub fn reward_files(companions: Vec<Companion>) -> Vec<RewardFile> {
    // `m.small.state.rew` belongs to another model if there is an `m.small.tra`.
    let others: Vec<String> = companions
        .iter()
        .filter(|it| it.suffix == "tra" && !it.infix.is_empty())
        .map(|it| format!("{}.", it.infix))
        .collect();
    let own = companions.into_iter().filter(|it| {
        it.suffix == "rew" && it.infix.starts_with('.') && !others.iter().any(|other| it.infix.starts_with(other))
    });
    let classified = own.filter_map(|Companion { infix: middle, path, .. }| {
        let (name, part) = middle.rsplit_once('.')?;
        let of_states = ["trans", "state"].iter().position(|known| part.eq_ignore_ascii_case(known))? == 1;
        Some(RewardFile { reward: name.strip_prefix('.').unwrap_or("reward1").to_owned(), of_states, path })
    });
    let mut files: Vec<_> = classified.collect();
    files.dedup_by(|a, b| (&a.reward, a.of_states) == (&b.reward, b.of_states));
    files
}
