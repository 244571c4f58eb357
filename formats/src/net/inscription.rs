//! The expressions on a net's places, transitions and arcs.

use jani_reduce_model::{Context, Error, Expr, Result};

pub fn expression(text: &str) -> Result<Expr> {
    crate::props::parse_plain(text).at(|| format!("in `{text:.60}`"))
}

pub fn refuse_colours() -> Error {
    Error::input("coloured nets are not supported").hint("unfold the net in its editor")
}
