//! DRN, Storm's direct encoding.

mod read;
mod words;
mod write;

pub use read::read;
pub use write::{is_action, is_label, is_reward, write};
