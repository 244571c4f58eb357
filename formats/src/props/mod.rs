//! Reads properties and expressions in the syntax of PRISM and Storm.

mod definitions;
mod expression;
mod file;
mod lex;
mod path;
mod query;

pub use expression::{Dialect, Parser, REAL_LITERAL, TOKENS_OF_COLOUR, apply_function, as_double, parse_inscription};
pub use file::{parse_expression, parse_properties};
pub use lex::{Comments, Kind, Lexer, Token};
