//! Views: what an observer sees of a model, and how that becomes a plain probabilistic automaton and a model again.

mod cautions;
mod colours;
mod decode;
mod encode;
mod hiding;
mod lower_bounds;
mod marker;
mod naming;
mod observe;
mod omissions;
mod open_constants;
mod pairs;
mod references;
mod requirements;
mod rewrite;
mod selection;
mod transcribe;

pub use decode::{Decoded, decode};
pub use encode::{Encoded, encode, encode_to_reduce};
pub use marker::{Colour, Earnings, Legend, Marker, NOTHING};
pub use observe::{Observation, Plan};
pub use omissions::Omissions;
pub use requirements::{Literal, obstacle_clauses};
