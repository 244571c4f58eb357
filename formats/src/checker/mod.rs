//! Spells properties for the model checker that will read them.
//!
//! What a checker can read stands in its table (`syntax`). A property is first rewritten with the constructs that its
//! readers have (`respell`); if one is still missing (`constructs`), they cannot be given it (`selection`).

mod constructs;
mod print;
mod respell;
mod selection;
mod syntax;

pub use print::print;
pub use selection::{Unspelt, obstacle_before_reducing, select_for_jani, select_for_text};
pub use syntax::{Checker, Readers};
