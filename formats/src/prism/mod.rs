//! PRISM's explicit files: `.tra` with `.lab`, `.sta`, `.srew` and `.trew`, or all of them in one `.pexp`.

mod read;
mod write;

use std::path::PathBuf;

pub use read::read;
pub use write::{is_name, write_files, write_single};

/// Whether a companion is a reward file, plain or numbered.
fn is_reward_file((number, suffix, _): &(String, String, PathBuf)) -> bool {
    (suffix == "srew" || suffix == "trew") && number.bytes().all(|digit| digit.is_ascii_digit())
}

/// The reward files that PRISM would read: the plain ones, or else those numbered from 1 without a gap.
fn reward_files(mut companions: Vec<(String, String, PathBuf)>) -> Vec<(String, String, PathBuf)> {
    // `m2.srew` belongs to another model if there is an `m2.tra`.
    let models: Vec<String> =
        companions.iter().filter(|it| it.1 == "tra" && !it.0.is_empty()).map(|it| it.0.clone()).collect();
    companions.retain(|file| is_reward_file(file) && !models.contains(&file.0));
    companions.dedup_by(|a, b| (&a.0, &a.1) == (&b.0, &b.1));
    let numbered = |number: String| companions.iter().filter(|file| file.0 == number).cloned().collect::<Vec<_>>();
    let plain = numbered(String::new());
    let sets = (1..).map(|number: usize| numbered(number.to_string())).take_while(|set| !set.is_empty());
    if plain.is_empty() { sets.flatten().collect() } else { plain }
}
