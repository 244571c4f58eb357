//! Which files belong to one of PRISM's models.

use crate::file::Companion;

/// Whether a companion is a reward file, plain or numbered.
fn is_reward_file(Companion { infix: number, suffix, .. }: &Companion) -> bool {
    (suffix == "srew" || suffix == "trew") && number.bytes().all(|digit| digit.is_ascii_digit())
}

/// The reward files that PRISM would read: the plain ones, or else those numbered from 1 without a gap.
pub fn reward_files(mut companions: Vec<Companion>) -> Vec<Companion> {
    // `m2.srew` belongs to another model if there is an `m2.tra`.
    let models: Vec<String> =
        companions.iter().filter(|it| it.suffix == "tra" && !it.infix.is_empty()).map(|it| it.infix.clone()).collect();
    companions.retain(|file| is_reward_file(file) && !models.contains(&file.infix));
    companions.dedup_by(|a, b| (&a.infix, &a.suffix) == (&b.infix, &b.suffix));
    let numbered = |number: String| companions.iter().filter(|file| file.infix == number).cloned().collect::<Vec<_>>();
    let plain = numbered(String::new());
    let sets = (1..).map(|number: usize| numbered(number.to_string())).take_while(|set| !set.is_empty());
    if plain.is_empty() { sets.flatten().collect() } else { plain }
}
