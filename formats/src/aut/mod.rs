//! Aldebaran: plain, with mCRL2's distributions, or with CADP's `rate` and `prob` labels.

mod label;
mod read;
mod write;

pub use read::read;
pub use write::{fit, is_action, write};
