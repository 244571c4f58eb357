//! Properties and expressions in the syntax of PRISM and Storm.

mod expression;
mod file;
mod lex;
mod plain_logic;
mod print;
mod query;

pub use expression::{
    Dialect, Parser, REAL_LITERAL, TOKENS_OF_COLOUR, apply_function, parse_expression, parse_inscription,
};
pub use file::parse_properties;
pub use lex::{Comments, Kind, Token};
pub use print::print;
