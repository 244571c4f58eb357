//! Views: what an observer sees of a model, and how that becomes a plain probabilistic automaton and a model again.

mod alphabet;
mod cautions;
mod colours;
mod decode;
mod encode;
mod encode_slice;
mod encoding;
mod hiding;
mod lower_bounds;
mod naming;
mod observe;
mod omissions;
mod open_constants;
mod pairs;
mod plan;
mod references;
mod requirements;
mod rewrite;
mod selection;
mod uniformisation;
mod wanted;

pub use alphabet::{Alphabet, Colour, Earnings, EarningsTable, Marker, NOTHING};
pub use decode::{Decoded, decode};
pub use encode::{Encoded, encode, encode_to_reduce};
pub use encoding::Encoding;
pub use observe::Observation;
pub use omissions::Omissions;
pub use plan::Plan;
pub use requirements::{Literal, obstacle_clauses};
pub use uniformisation::{Uniformisation, total_weight};
