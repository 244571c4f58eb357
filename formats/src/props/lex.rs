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

/// `==`, `&&` and `<->` are GreatSPN's and PIPE's.
fn sign_length(text: &str) -> Option<usize> {
    match text.as_bytes() {
        [b'<', b'=' | b'-', b'>', ..] | [b'|', b'|', b'|', ..] => Some(3),
        [b'=' | b'-', b'>', ..] | [b'<' | b'>' | b'!' | b'=', b'=', ..] => Some(2),
        [b'&', b'&', ..] | [b'|', b'|', ..] | [b'.', b'.', ..] => Some(2),
        [first, ..] if b"=()':;+&|[]<>!-*/%^{},?#".contains(first) => Some(1),
        _ => None,
    }
}

fn in_word(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

fn first_token(rest: &str, first: char) -> (Kind, usize) {
    let found = match first {
        '"' => rest[1..].find('"').map(|end| (Kind::Quoted, end + 2)),
        '0'..='9' | '.' if !rest.starts_with("..") => Some((Kind::Number, number_length(rest))),
        _ if in_word(first) => Some((Kind::Word, rest.find(|it| !in_word(it)).unwrap_or(rest.len()))),
        _ => sign_length(rest).map(|length| (Kind::Sign, length)),
    };
    found.unwrap_or((Kind::Stray, first.len_utf8()))
}

/// Yields the tokens of a text one by one, so that a large file need not have them all in memory.
pub struct Lexer<'a> {
    comments: Comments,
    rows: std::str::Lines<'a>,
    row: &'a str,
    line: usize,
    /// What is left of the row.
    rest: &'a str,
    open_brackets: i64,
    after_semicolon: bool,
    /// Lies just past the last token so far.
    end: Token<'a>,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str, comments: Comments) -> Self {
        let end = Token { kind: Kind::End, text: "", line: 1, row: "", offset: 0 };
        Self { comments, rows: text.lines(), row: "", line: 0, rest: "", open_brackets: 0, after_semicolon: true, end }
    }

    /// The token that marks the end, once all others are taken.
    pub fn end(&self) -> Token<'a> {
        self.end
    }

    fn is_at_comment(&self) -> bool {
        match self.rest.strip_prefix('#') {
            Some(after) if self.comments == Comments::SlashesAndHashes => {
                let may_start_statement =
                    self.open_brackets <= 0 && (self.end.line < self.line || self.after_semicolon);
                may_start_statement || !after.starts_with(|next| in_word(next) || next == '(')
            }
            _ => self.rest.starts_with("//"),
        }
    }
}

impl<'a> Iterator for Lexer<'a> {
    type Item = Token<'a>;

    fn next(&mut self) -> Option<Token<'a>> {
        while self.rest.is_empty() || self.is_at_comment() {
            self.row = self.rows.next()?;
            self.line += 1;
            self.rest = self.row.trim_start();
        }
        let Self { row, line, rest, .. } = *self;
        let first = rest.chars().next()?;
        let (kind, length) = first_token(rest, first);
        let text = if kind == Kind::Quoted { &rest[1..length - 1] } else { &rest[..length] };
        let offset = row.len() - rest.len();
        self.open_brackets += i64::from(matches!(first, '(' | '[')) - i64::from(matches!(first, ')' | ']'));
        self.after_semicolon = first == ';';
        self.end = Token { line, row, offset: offset + length, ..self.end };
        self.rest = rest[length..].trim_start();
        Some(Token { kind, text, line, row, offset })
    }
}

pub fn tokens(text: &str, comments: Comments) -> Vec<Token<'_>> {
    let mut lexer = Lexer::new(text, comments);
    let mut tokens: Vec<Token> = lexer.by_ref().collect();
    tokens.push(lexer.end());
    tokens
}
