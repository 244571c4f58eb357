//! Splits text into tokens, and points at one in a message.

use jani_reduce_model::Error;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Word,
    Number,
    Quoted,
    Sign,
    /// A character that starts no token. It is an error only where a parser gets to it.
    Stray,
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    /// Without the quotes, if it has any.
    pub text: &'a str,
    pub line: usize,
    /// The whole line, and the position in it.
    row: &'a str,
    offset: usize,
}

/// What starts a comment.
#[derive(Clone, Copy, PartialEq)]
pub enum Comments {
    Slashes,
    /// Also `#`, unless it stands for the marking of a place.
    SlashesAndHashes,
}

/// Longer signs come first. `==`, `&&` and `<->` are GreatSPN's and PIPE's.
const SIGNS: [&str; 34] = [
    "<=>", "<->", "|||", "=>", "->", "<=", ">=", "!=", "==", "&&", "||", "..", "=", "<", ">", "!", "&", "|", "+", "-",
    "*", "/", "%", "^", "(", ")", "[", "]", "{", "}", ",", ":", ";", "?",
];

impl Token<'_> {
    /// Gives an error this token as its place, with the line and a caret.
    pub fn blame(&self, error: Error) -> Error {
        const AROUND: usize = 50;
        let column = self.row[..self.offset].chars().count();
        let skipped = column.saturating_sub(AROUND);
        let shown: String =
            self.row.chars().skip(skipped).take(2 * AROUND).map(|it| if it == '\t' { ' ' } else { it }).collect();
        let place = format!("line {}, column {}", self.line, column + 1);
        error.note(format!("| {}", shown.trim_end())).note(format!("| {}^", " ".repeat(column - skipped))).at(place)
    }
}

fn number_length(text: &str) -> usize {
    let digits = |from: usize| from + text[from..].bytes().take_while(u8::is_ascii_digit).count();
    let whole = digits(0);
    let end =
        if text[whole..].starts_with('.') && !text[whole..].starts_with("..") { digits(whole + 1) } else { whole };
    match text.as_bytes()[end..] {
        [b'e' | b'E', b'0'..=b'9', ..] => digits(end + 1),
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => digits(end + 2),
        _ => end,
    }
}

fn in_word(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

fn first_token(rest: &str, first: char) -> (Kind, usize) {
    let found = match first {
        '"' => rest[1..].find('"').map(|end| (Kind::Quoted, end + 2)),
        '0'..='9' | '.' if !rest.starts_with("..") => Some((Kind::Number, number_length(rest))),
        '#' | '\'' => Some((Kind::Sign, 1)),
        _ if in_word(first) => Some((Kind::Word, rest.find(|it| !in_word(it)).unwrap_or(rest.len()))),
        _ => SIGNS.iter().find(|sign| rest.starts_with(**sign)).map(|sign| (Kind::Sign, sign.len())),
    };
    found.unwrap_or((Kind::Stray, first.len_utf8()))
}

pub fn tokens(text: &str, comments: Comments) -> Vec<Token<'_>> {
    let (mut tokens, mut brackets) = (Vec::new(), 0i64);
    let mut end = Token { kind: Kind::End, text: "", line: 1, row: "", offset: 0 };
    for (row, line) in text.lines().zip(1..) {
        let mut rest = row.trim_start();
        while let Some(first) = rest.chars().next().filter(|_| !rest.starts_with("//")) {
            let offset = row.len() - rest.len();
            if first == '#' && comments == Comments::SlashesAndHashes {
                let may_start_statement =
                    brackets <= 0 && (end.line < line || tokens.last().is_none_or(|last: &Token| last.text == ";"));
                if may_start_statement || !rest[1..].starts_with(|next| in_word(next) || next == '(') {
                    break;
                }
            }
            let (kind, length) = first_token(rest, first);
            let text = if kind == Kind::Quoted { &rest[1..length - 1] } else { &rest[..length] };
            brackets += i64::from("([".contains(first)) - i64::from(")]".contains(first));
            tokens.push(Token { kind, text, line, row, offset });
            end = Token { line, row, offset: offset + length, ..end };
            rest = rest[length..].trim_start();
        }
    }
    tokens.push(end);
    tokens
}
