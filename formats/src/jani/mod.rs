//! JANI: a reader of networks, and a writer of flat models.

mod expression;
mod json;
mod number;
mod read;
mod write;

pub use read::parse;
pub use write::write;
