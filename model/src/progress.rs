//! Progress lines. They are log records with a target of their own, so that a terminal can overwrite them.

pub const PROGRESS_TARGET: &str = "jani_reduce::progress";

#[macro_export]
macro_rules! progress {
    ($($argument:tt)*) => { log::trace!(target: $crate::PROGRESS_TARGET, $($argument)*) };
}
