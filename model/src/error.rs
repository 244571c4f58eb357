//! The one error type: a file, a place, a cause and a way forward.

use std::{fmt, io};

/// Why a task could not be done.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The input or the options are wrong, or a file cannot be read or written.
    Input,
    /// A limit on states, memory, disk space or nesting was reached.
    Limit,
    /// An [`Interrupt`](crate::Interrupt) was raised.
    Interrupted,
}

/// A failure, with a message for the user.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    file: Option<String>,
    /// Innermost first.
    places: Vec<String>,
    cause: String,
    /// Lines that follow the cause, such as an excerpt of the file.
    notes: Vec<String>,
    hint: Option<String>,
    /// Whether the input is valid, and only beyond this tool.
    unsupported: bool,
}

/// Cuts long words, and then the whole, so that no input can flood a message.
fn brief(text: &str, most: usize) -> String {
    const LONGEST_WORD: usize = 160;
    fn cut(text: &str, most: usize) -> String {
        if text.len() <= most {
            return text.into();
        }
        let (start, end) = (text.floor_char_boundary(most * 2 / 3), text.ceil_char_boundary(text.len() - most / 3));
        format!("{}...{}", &text[..start], &text[end..])
    }
    cut(&text.split(' ').map(|word| cut(word, LONGEST_WORD)).collect::<Vec<_>>().join(" "), most)
}

/// A result whose failure is an [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    /// Whether the input was at fault, or a limit was reached.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }
}

#[doc(hidden)]
impl Error {
    fn new(kind: ErrorKind, cause: String) -> Self {
        let (cause, places, notes) = (brief(&cause, 400), Vec::new(), Vec::new());
        Self(Box::new(Details { kind, file: None, places, cause, notes, hint: None, unsupported: false }))
    }

    /// Marks the input as valid, but beyond this tool.
    pub fn unsupported(mut self) -> Self {
        self.0.unsupported = true;
        self
    }

    pub fn is_unsupported(&self) -> bool {
        self.0.unsupported
    }

    /// The cause with the lines that follow it, in one line.
    pub fn summary(&self) -> String {
        [&self.0.cause].into_iter().chain(&self.0.notes).cloned().collect::<Vec<_>>().join("; ")
    }

    /// Adds a line after the cause.
    pub fn note(mut self, note: impl AsRef<str>) -> Self {
        self.0.notes.push(brief(note.as_ref(), 400));
        self
    }

    pub fn input(cause: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, cause.into())
    }

    pub fn limit(cause: impl Into<String>) -> Self {
        Self::new(ErrorKind::Limit, cause.into())
    }

    pub fn interrupted() -> Self {
        Self::new(ErrorKind::Interrupted, "interrupted".into())
    }

    pub fn cause(&self) -> &str {
        &self.0.cause
    }

    /// The file and the line, as in `m.props, line 3`, if the error has both.
    pub fn line_in_file(&self) -> Option<String> {
        let line = self.0.places.last().filter(|place| place.starts_with("line "))?;
        Some(format!("{}, {}", self.0.file.as_ref()?, line.split(',').next()?))
    }

    /// Adds a way forward, unless a more specific one is there.
    pub fn hint(mut self, hint: impl Into<String>) -> Self {
        self.0.hint.get_or_insert_with(|| brief(&hint.into(), 400));
        self
    }

    /// Adds the place that encloses those already named.
    pub fn at(mut self, place: impl fmt::Display) -> Self {
        // Of deeply nested places, the innermost and the outermost tell the most.
        if self.0.places.len() == 6 {
            self.0.places.remove(2);
        }
        self.0.places.push(brief(&place.to_string(), 120));
        self
    }

    /// Names the file, unless a more specific one is named.
    pub fn in_file(mut self, file: impl fmt::Display) -> Self {
        self.0.file.get_or_insert_with(|| file.to_string());
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(file) = &self.0.file {
            let has_line = self.0.places.last().is_some_and(|place| place.starts_with("line "));
            write!(out, "{file}{}", if has_line { ", " } else { ": " })?;
        }
        for (depth, place) in self.0.places.iter().enumerate().rev() {
            write!(out, "{place}{}", if depth == 0 { ": " } else { ", " })?;
        }
        out.write_str(&self.0.cause)?;
        self.0.notes.iter().try_for_each(|note| write!(out, "\n  {note}"))?;
        self.0.hint.as_ref().map_or(Ok(()), |hint| write!(out, "\n  hint: {hint}"))
    }
}

impl std::error::Error for Error {}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        use io::ErrorKind::*;
        let cause = error.to_string();
        match error.kind() {
            StorageFull | QuotaExceeded | FileTooLarge => Self::limit(cause).hint("free some space or write elsewhere"),
            OutOfMemory => Self::limit(cause).hint("allow the process more memory"),
            NotFound | NotADirectory | IsADirectory => Self::input(cause).hint("check the path"),
            PermissionDenied | ReadOnlyFilesystem => {
                Self::input(cause).hint("check the permissions of file and folder")
            }
            BrokenPipe => Self::input(cause).hint("the program that reads the output stopped before its end"),
            _ => Self::input(cause),
        }
    }
}

/// Adds places to the error of a result.
pub trait Context<T> {
    fn at<P: fmt::Display>(self, place: impl FnOnce() -> P) -> Result<T>;
    fn in_file(self, file: impl fmt::Display) -> Result<T>;
}

impl<T, E: Into<Error>> Context<T> for Result<T, E> {
    fn at<P: fmt::Display>(self, place: impl FnOnce() -> P) -> Result<T> {
        self.map_err(|error| error.into().at(place()))
    }

    fn in_file(self, file: impl fmt::Display) -> Result<T> {
        self.map_err(|error| error.into().in_file(file))
    }
}

/// Returns an input error. A hint may follow the format string after a semicolon.
#[macro_export]
macro_rules! bail {
    ($format:literal $(, $argument:expr)* $(; $hint:expr)?) => {
        return Err($crate::Error::input(format!($format $(, $argument)*))$(.hint($hint))?)
    };
}
