//! Writes the log to standard error. On a terminal, long work shows one line of progress that rewrites itself.

use std::io::{IsTerminal, Write};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use jani_reduce_model::PROGRESS_TARGET;
use log::{Level, LevelFilter, Log, Metadata, Record};
use std::collections::HashSet;

use super::arguments::Common;

const CLEAR_LINE: &str = "\r\x1b[K";
const FIRST_PROGRESS: Duration = Duration::from_millis(500);
const NEXT_PROGRESS: Duration = Duration::from_millis(100);

struct Logger {
    level: LevelFilter,
    /// When the next line of progress is due, and whether one is showing.
    progress: Mutex<(Instant, bool)>,
    /// Several searches of one model may find the same thing to warn of.
    warnings: Mutex<HashSet<String>>,
}

pub fn install(common: &Common) {
    let level = match (common.quiet, common.verbose) {
        (true, _) => LevelFilter::Error,
        (_, 0) => LevelFilter::Info,
        _ => LevelFilter::Debug,
    };
    log::set_max_level(if std::io::stderr().is_terminal() && !common.quiet { LevelFilter::Trace } else { level });
    _ = log::set_boxed_logger(Box::new(Logger {
        level,
        progress: Mutex::new((Instant::now() + FIRST_PROGRESS, false)),
        warnings: Mutex::default(),
    }));
}

/// Prints a message, whose names may come from a file and must not steer the terminal. A closed stream is no error.
pub fn say(message: &str) {
    log::logger().flush();
    _ = writeln!(std::io::stderr(), "{}", printable(message));
}

pub fn printable(text: &str) -> String {
    text.replace(|letter: char| letter.is_control() && letter != '\n', "\u{fffd}")
}

impl Log for Logger {
    fn enabled(&self, metadata: &Metadata) -> bool {
        metadata.target() == PROGRESS_TARGET
            || metadata.level() <= self.level && metadata.target().starts_with("jani_reduce")
    }

    fn log(&self, record: &Record) {
        if record.target() == PROGRESS_TARGET {
            let mut progress = self.progress.lock().unwrap_or_else(PoisonError::into_inner);
            if Instant::now() >= progress.0 {
                *progress = (Instant::now() + NEXT_PROGRESS, true);
                _ = write!(std::io::stderr(), "{CLEAR_LINE}{:.78}", printable(&record.args().to_string()));
            }
        } else if self.enabled(record.metadata()) {
            let message = record.args().to_string();
            if record.level() != Level::Warn {
                say(&message);
            } else if self.warnings.lock().is_ok_and(|mut said| said.insert(message.clone())) {
                say(&format!("warning: {message}"));
            }
        }
    }

    fn flush(&self) {
        if std::mem::take(&mut self.progress.lock().unwrap_or_else(PoisonError::into_inner).1) {
            _ = write!(std::io::stderr(), "{CLEAR_LINE}");
        }
    }
}
