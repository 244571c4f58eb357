//! A network as parts that share no variable, each of which can be explored alone.

mod explore;
mod grouping;
mod palette;
mod split;

pub use explore::Part;
pub use palette::{Hue, Observed, Palette};
pub use split::{Gate, Parts, Sync};
