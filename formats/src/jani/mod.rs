//! JANI: a reader of networks, and a writer of flat models.

mod expression;
mod features;
mod json;
mod number;
mod read;
mod write;

pub use json::Json;
pub use read::parse;
pub use write::write;
