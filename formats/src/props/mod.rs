//! Properties and expressions in the syntax of PRISM and Storm.

mod expression;
mod file;
mod lex;
mod print;
mod query;

pub use expression::{parse_expression, parse_plain};
pub use file::parse_properties;
pub use print::print;
