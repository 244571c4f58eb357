//! Runs the library on a thread of its own, while the caller waits without the interpreter lock, passes messages on to
//! `logging`, and looks out for Ctrl-C.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::sync::{Mutex, Once, PoisonError};
use std::time::Duration;

use jani_reduce::cli::{Guarded, exit_for_memory};
use jani_reduce::{ErrorKind, Interrupt};
use log::{Level, LevelFilter, Log, Metadata, Record};
use pyo3::prelude::*;

pyo3::import_exception!(jani_reduce._errors, Error);
pyo3::import_exception!(jani_reduce._errors, InputError);
pyo3::import_exception!(jani_reduce._errors, LimitError);

/// The Python module that words all messages for the package.
const MESSAGES: &str = "jani_reduce._messages";

const POLL: Duration = Duration::from_millis(50);

#[global_allocator]
static ALLOCATOR: Guarded = Guarded(out_of_memory);

/// Whether the process is a Python program, and not the command line.
static IS_LIBRARY: AtomicBool = AtomicBool::new(false);
/// How often memory has run out.
static EXHAUSTIONS: AtomicUsize = AtomicUsize::new(0);

/// An allocator cannot unwind, so the thread stops for good, and the caller that waits for it raises an error.
fn out_of_memory() -> ! {
    if !IS_LIBRARY.load(Ordering::Relaxed) {
        exit_for_memory();
    }
    EXHAUSTIONS.fetch_add(1, Ordering::Relaxed);
    loop {
        std::thread::sleep(Duration::from_secs(3600));
    }
}

/// Messages on their way to `logging`. The library's threads never take the interpreter lock.
struct Mailbox(Mutex<Vec<(Level, String)>>);

static MAILBOX: Mailbox = Mailbox(Mutex::new(Vec::new()));

impl Log for Mailbox {
    fn enabled(&self, metadata: &Metadata) -> bool {
        metadata.target().starts_with("jani_reduce")
    }

    fn log(&self, record: &Record) {
        if self.enabled(record.metadata()) {
            let message = (record.level(), record.args().to_string());
            self.0.lock().unwrap_or_else(PoisonError::into_inner).push(message);
        }
    }

    fn flush(&self) {}
}

/// `said` has the warnings of this call so far, since several searches of one model may give the same.
fn deliver(py: Python, said: &mut Vec<String>) -> PyResult<()> {
    let messages = std::mem::take(&mut *MAILBOX.0.lock().unwrap_or_else(PoisonError::into_inner));
    for (level, message) in messages {
        if level <= Level::Warn && said.contains(&message) {
            continue;
        }
        let method = match level {
            Level::Error | Level::Warn => "warning",
            Level::Info => "info",
            Level::Debug | Level::Trace => "debug",
        };
        py.import(MESSAGES)?.call_method1("log", (method, &message))?;
        if level <= Level::Warn {
            said.push(message);
        }
    }
    Ok(())
}

fn exception(py: Python, error: &jani_reduce::Error) -> PyResult<PyErr> {
    let message: String = py.import(MESSAGES)?.call_method1("reworded", (error.to_string(),))?.extract()?;
    Ok(if error.kind() == ErrorKind::Limit { LimitError::new_err(message) } else { InputError::new_err(message) })
}

/// Waits until interrupted work has ended, so that it takes nothing from what the caller does next.
///
/// A second Ctrl-C ends the wait, and so does a lack of memory, after which the work never ends.
fn await_end<T: Send>(py: Python, mut receiver: Receiver<T>, exhaustions: usize) -> PyResult<()> {
    while EXHAUSTIONS.load(Ordering::Relaxed) == exhaustions {
        let waiting = &mut receiver;
        if !matches!(py.detach(move || waiting.recv_timeout(POLL)), Err(RecvTimeoutError::Timeout)) {
            break;
        }
        py.check_signals()?;
    }
    Ok(())
}

pub fn run<T: Send + 'static>(
    py: Python,
    work: impl FnOnce() -> jani_reduce::Result<T> + Send + 'static,
) -> PyResult<T> {
    static SETUP: Once = Once::new();
    SETUP.call_once(|| {
        IS_LIBRARY.store(true, Ordering::Relaxed);
        _ = log::set_logger(&MAILBOX);
        log::set_max_level(LevelFilter::Debug);
    });
    let (interrupt, (sender, mut receiver), exhaustions) =
        (Interrupt::default(), sync_channel(1), EXHAUSTIONS.load(Ordering::Relaxed));
    let signal = interrupt.clone();
    let started = std::thread::Builder::new().spawn(move || {
        signal.watch();
        _ = sender.send(work());
    });
    started.map_err(|error| LimitError::new_err(format!("cannot start a thread: {error}")))?;
    let mut said = Vec::new();
    loop {
        let waiting = &mut receiver;
        let received = py.detach(move || waiting.recv_timeout(POLL));
        if let Err(error) = deliver(py, &mut said).and_then(|()| py.check_signals()) {
            interrupt.raise();
            if matches!(received, Err(RecvTimeoutError::Timeout)) {
                await_end(py, receiver, exhaustions)?;
            }
            return Err(error);
        }
        return match received {
            Ok(Ok(result)) => Ok(result),
            Ok(Err(error)) => Err(exception(py, &error)?),
            Err(RecvTimeoutError::Disconnected) => {
                Err(Error::new_err("jani-reduce has failed by a fault of its own; please report it"))
            }
            Err(RecvTimeoutError::Timeout) if EXHAUSTIONS.load(Ordering::Relaxed) == exhaustions => continue,
            Err(RecvTimeoutError::Timeout) => {
                interrupt.raise();
                Err(LimitError::new_err("out of memory\n  hint: restart Python to get it back, and set max_states"))
            }
        };
    }
}
