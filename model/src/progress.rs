//! Progress lines, and the points at which long work can be interrupted.
//!
//! The lines are log records with a target of their own, so that a terminal can overwrite them.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

pub const PROGRESS_TARGET: &str = "jani_reduce::progress";

#[macro_export]
macro_rules! progress {
    ($($argument:tt)*) => {{
        $crate::checkpoint();
        log::trace!(target: $crate::PROGRESS_TARGET, $($argument)*)
    }};
}

/// Lets one thread end the work of another early. Clones share the signal.
#[derive(Clone, Debug, Default)]
pub struct Interrupt {
    is_raised: Arc<AtomicBool>,
    /// A signal that counts as this one too.
    outer: Option<Box<Self>>,
}

/// What interrupted work unwinds with.
pub struct Interrupted;

thread_local! {
    static WATCHED: RefCell<Option<Interrupt>> = const { RefCell::new(None) };
}

impl Interrupt {
    /// Makes the work that heeds this signal fail soon, with [`ErrorKind::Interrupted`](crate::ErrorKind::Interrupted).
    pub fn raise(&self) {
        self.is_raised.store(true, Ordering::Relaxed);
    }

    /// Makes all further calls of the library on this thread heed this signal.
    pub fn watch(&self) {
        WATCHED.set(Some(self.clone()));
    }

    /// A new signal that is also raised by the one that this thread heeds, but does not raise that one.
    #[doc(hidden)]
    pub fn within_watched() -> Self {
        Self { is_raised: Arc::default(), outer: WATCHED.with_borrow(Clone::clone).map(Box::new) }
    }

    fn is_raised(&self) -> bool {
        self.is_raised.load(Ordering::Relaxed) || self.outer.as_deref().is_some_and(Self::is_raised)
    }
}

/// Unwinds if the work is interrupted.
pub fn checkpoint() {
    if WATCHED.with_borrow(|watched| watched.as_ref().is_some_and(Interrupt::is_raised)) {
        std::panic::resume_unwind(Box::new(Interrupted));
    }
}
