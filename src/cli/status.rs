//! The exit statuses.

pub const DIFFERENT: u8 = 1;
pub const BAD_INPUT: u8 = 2;
pub const LIMIT_REACHED: u8 = 3;
/// The shells' status for a process that was interrupted.
pub const INTERRUPTED: u8 = 130;
