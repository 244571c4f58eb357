//! mCRL2's multi-actions: `a(1)|b` is a bag of actions that happen at once.

/// Splits text at a separator, except inside brackets.
pub fn split_outside_brackets(text: &str, separator: char) -> Vec<&str> {
    let mut depth = 0;
    let separates = |letter: char| {
        depth += i32::from("([{".contains(letter)) - i32::from(")]}".contains(letter));
        letter == separator && depth <= 0
    };
    text.split(separates).map(str::trim).collect()
}

/// The actions that a name stands for: itself, unless it is a multi-action.
pub fn action_parts(name: &str) -> Vec<&str> {
    let parts = split_outside_brackets(name, '|');
    if parts.len() == 1 || parts.contains(&"") { vec![name] } else { parts }
}

/// The one spelling of a bag of actions. The empty bag is silent, and has the empty name.
pub fn multi_action(mut parts: Vec<&str>) -> String {
    parts.sort_unstable();
    parts.join("|")
}
