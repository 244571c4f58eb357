//! CADP's labels for rates and probabilities.

#[derive(Clone, Copy, PartialEq)]
pub enum Stochastic {
    Rate,
    Probability,
}

/// Splits a label of CADP's forms `rate x` and `name; prob p` into the name, the kind and the number.
pub fn stochastic(label: &str) -> Option<(&str, Stochastic, &str)> {
    let (name, rest) = label.rsplit_once(';').unwrap_or(("", label));
    let kind = |word: &str| {
        [("rate", Stochastic::Rate), ("prob", Stochastic::Probability)].into_iter().find(|it| it.0 == word)
    };
    match rest.split_whitespace().collect::<Vec<_>>()[..] {
        [word, value] if value.starts_with(|it: char| it.is_ascii_digit() || ".+-".contains(it)) => {
            Some((name.trim(), kind(word)?.1, value))
        }
        _ => None,
    }
}
