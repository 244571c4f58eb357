//! Suggestions for mistyped names, and names that must not collide.

use std::collections::HashSet;

use crate::Error;

/// The error for a name that is not among the `known` ones. `what` is a noun such as "property".
pub fn unknown_name<S: AsRef<str>>(what: &str, name: &str, known: impl IntoIterator<Item = S>) -> Error {
    const LISTED: usize = 12;
    let mut known: Vec<String> = known.into_iter().map(|known| known.as_ref().to_owned()).collect();
    known.sort();
    known.dedup();
    let short = |text: &str| text.to_lowercase().chars().take(64).collect::<String>();
    let nearest = known.iter().map(|known| (strsim::osa_distance(&short(name), &short(known)), known)).min();
    let hint = match nearest {
        None => format!("there is no {what} to choose from"),
        Some((distance, nearest)) if distance <= name.chars().count().div_ceil(2) => {
            format!("did you mean `{nearest}`?")
        }
        Some(_) if known.len() > LISTED => format!("choose from: {}, ...", known[..LISTED].join(", ")),
        Some(_) => format!("choose from: {}", known.join(", ")),
    };
    Error::input(format!("unknown {what} `{name:.200}`")).hint(hint)
}

/// Hands out each name once.
#[derive(Clone, Default)]
pub struct UniqueNames(HashSet<String>);

impl UniqueNames {
    /// Takes this very name, if it is free.
    pub fn reserve(&mut self, name: &str) -> bool {
        self.0.insert(name.to_owned())
    }

    /// Takes this name, or else the first free one of `name_2`, `name_3`, ...
    pub fn claim(&mut self, name: &str) -> String {
        let mut candidate = name.to_owned();
        let mut number = 1;
        while !self.reserve(&candidate) {
            // Jumping ahead keeps many claims of one name linear.
            number = if number < 64 { number + 1 } else { self.0.len().max(number + 1) };
            candidate = format!("{name}_{number}");
        }
        candidate
    }
}
