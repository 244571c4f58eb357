//! A network as parts that share no variable, each of which can be explored alone.

mod colours;
mod explore;
mod grouping;
mod slot_map;
mod split;
mod vectors;

pub use colours::{ColourTable, Observed, Residual};
pub use explore::{ExploredPart, PartLimits};
pub use split::Parts;
pub use vectors::{Endpoint, PartVector};
