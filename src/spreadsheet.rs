//! Cells of a CSV file that a spreadsheet takes for text.

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// The letters from which a month is recognised.
const SHORTEST_MONTH: usize = 3;

/// Whether text in lower case is like `dec1` or `march-3`.
fn looks_like_a_date(text: &str) -> bool {
    let rest = text.trim_start_matches(char::is_alphabetic);
    let word = &text[..text.len() - rest.len()];
    let is_month = word.len() >= SHORTEST_MONTH && MONTHS.iter().any(|month| month.starts_with(word));
    is_month && !rest.is_empty() && rest.chars().all(|it| it.is_ascii_digit() || " -/.,".contains(it))
}

/// An apostrophe keeps text from becoming a formula, a number, a truth value or a date.
pub fn cell(text: &str) -> String {
    let lower_case = text.to_lowercase();
    let is_plain_word = text.starts_with(|first: char| first.is_alphabetic() || first == '_')
        && lower_case.parse::<bool>().is_err()
        && !looks_like_a_date(&lower_case);
    let text = if is_plain_word { text.to_owned() } else { format!("'{text}") };
    if text.contains([',', ';', '"', '\n', '\r', '\t']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}
