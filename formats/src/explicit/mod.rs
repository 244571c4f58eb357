//! What the explicit formats share.

mod rows;
mod scan;
mod write;

pub use rows::{Row, RowReader};
pub use scan::{Line, NumberReader, NumberStyle, NumberWriter, count, index, lines, refuse, state_bound};
pub use write::{write_rows, write_state_rewards};
