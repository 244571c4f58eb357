//! Lines, indices and numbers of explicit text files.

use std::str::SplitWhitespace;

use jani_reduce_model::{Context, Error, Id, Num, Numbers, Result, bail, format_double, parse_exact, parse_rounded};
use rustc_hash::FxHashMap;

/// A line without the blanks around it.
#[derive(Clone, Copy)]
pub struct Line<'a> {
    pub number: usize,
    pub text: &'a str,
}

impl<'a> Line<'a> {
    /// Runs `read`, whose error gets this line as its place.
    pub fn read<T>(self, read: impl FnOnce(&'a str) -> Result<T>) -> Result<T> {
        read(self.text).at(|| format!("line {}", self.number))
    }

    pub fn words(self) -> SplitWhitespace<'a> {
        self.text.split_whitespace()
    }

    /// The words of a line that must have the given form, such as `state value`.
    pub fn exactly<const N: usize>(self, form: &str) -> Result<[&'a str; N]> {
        let mut words = self.words();
        let taken = [(); N].map(|()| words.next().unwrap_or_default());
        if taken.contains(&"") || words.next().is_some() { Err(self.unexpected(form)) } else { Ok(taken) }
    }

    pub fn unexpected(self, form: &str) -> Error {
        Error::input(format!("expected `{form}`, found `{:.60}`", self.text))
            .hint("correct the line, or export the file again")
    }
}

/// The lines that are not blank.
pub fn lines(text: &str) -> impl Iterator<Item = Line<'_>> + Clone {
    text.lines().zip(1..).map(|(text, number)| Line { number, text: text.trim() }).filter(|line| !line.text.is_empty())
}

pub fn count(word: &str) -> Result<usize> {
    word.parse()
        .map_err(|_| Error::input(format!("`{word:.40}` is no count or index")).hint("write a whole number from 0"))
}

/// An index below `bound`.
pub fn index<I: Id>(word: &str, bound: usize) -> Result<I> {
    match count(word)? {
        index if index < bound => Ok(I::at(index)),
        index => bail!("the index {index} is out of range: it must be below {bound}"; "indices count from 0"),
    }
}

/// The most states that a file of this length can describe. It keeps a wrong count from deciding an allocation.
pub fn state_bound(text: &str) -> usize {
    (text.len() + (1 << 16)).min(jani_reduce_model::limits::MAX_INDEX)
}

/// The error for a kind of model that is beyond the tool.
pub fn refuse(kind: &str) -> Error {
    Error::input(format!("{kind} models are not supported")).hint("export a fully observable model with plain numbers")
}

/// Reads each distinct spelling of a number once.
pub struct NumberReader {
    pub numbers: Numbers,
    literal: bool,
    known: FxHashMap<Box<str>, Num>,
}

impl NumberReader {
    pub fn new(literal: bool) -> Self {
        Self { numbers: Numbers::default(), literal, known: FxHashMap::default() }
    }

    pub fn read(&mut self, word: &str) -> Result<Num> {
        if let Some(&id) = self.known.get(word) {
            return Ok(id);
        }
        if word.starts_with('[') {
            return Err(refuse("interval"));
        }
        let literal = parse_exact(word)?;
        let id = self.numbers.intern_guess(if self.literal { literal.clone() } else { parse_rounded(word)? }, literal);
        self.known.insert(word.into(), id);
        Ok(id)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum NumberStyle {
    Fraction,
    Decimal,
}

/// Formats each distinct number once.
pub struct NumberWriter {
    pub numbers: Numbers,
    style: NumberStyle,
    known: FxHashMap<Num, std::rc::Rc<str>>,
}

impl NumberWriter {
    pub fn new(numbers: &Numbers, style: NumberStyle) -> Self {
        Self { numbers: numbers.clone(), style, known: FxHashMap::default() }
    }

    /// The nearest double, unless that loses the number altogether.
    pub fn double(&self, id: Num) -> Result<f64> {
        let value = self.numbers[id].to_f64();
        if !value.is_finite() || value == 0.0 && id != Num::ZERO {
            bail!("a number of the result lies outside the range of doubles"; "write .drn or .jani, and check it in Storm's exact mode");
        }
        Ok(value)
    }

    pub fn text(&mut self, id: Num) -> Result<std::rc::Rc<str>> {
        if let Some(text) = self.known.get(&id) {
            return Ok(text.clone());
        }
        let text = match self.style {
            NumberStyle::Fraction => self.numbers[id].to_string(),
            NumberStyle::Decimal => format_double(self.double(id)?),
        };
        Ok(self.known.entry(id).or_insert(text.into()).clone())
    }
}
