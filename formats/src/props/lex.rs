//! Splits text into tokens.

use jani_reduce_model::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Word,
    Number,
    Quoted,
    Sign,
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    /// Without the quotes, if it has any.
    pub text: &'a str,
    pub line: usize,
}

/// Longer signs come first. The doubled ones are GreatSPN's and PIPE's.
const SIGNS: &str = "<=> => <= >= != == && || = < > ! & | + - * / % ^ ( ) [ ] { } , : ; ? #";

fn number_length(text: &str) -> usize {
    let digits =
        |from: usize| from + text[from..].bytes().take_while(|byte| byte.is_ascii_digit() || *byte == b'.').count();
    let end = digits(0);
    match text.as_bytes()[end..] {
        [b'e' | b'E', b'0'..=b'9', ..] => digits(end + 1),
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => digits(end + 2),
        _ => end,
    }
}

pub fn tokens(text: &str) -> Result<Vec<Token<'_>>> {
    let (mut tokens, mut last) = (Vec::new(), 1);
    for (mut rest, line) in text.lines().map(str::trim).zip(1..) {
        while let Some(first) = rest.chars().next().filter(|_| !rest.starts_with("//")) {
            let in_word = |it: char| it.is_alphanumeric() || it == '_';
            let found = match first {
                '"' => rest[1..].find('"').map(|end| (Kind::Quoted, end + 2)),
                '0'..='9' | '.' => Some((Kind::Number, number_length(rest))),
                _ if in_word(first) => Some((Kind::Word, rest.find(|it| !in_word(it)).unwrap_or(rest.len()))),
                _ => SIGNS.split(' ').find(|sign| rest.starts_with(sign)).map(|sign| (Kind::Sign, sign.len())),
            };
            let unreadable =
                || Error::input(format!("cannot read `{rest:.20}`")).hint("close each quote; use plain ASCII signs");
            let (kind, length) = found.ok_or_else(|| unreadable().at(format!("line {line}")))?;
            tokens.push(Token { kind, text: rest[..length].trim_matches('"'), line });
            (rest, last) = (rest[length..].trim_start(), line);
        }
    }
    tokens.push(Token { kind: Kind::End, text: "", line: last });
    Ok(tokens)
}
