//! The search of a state space, for networks and Petri nets alike.

mod breadth_first;
mod cursor;
mod observer;
mod table;

pub use breadth_first::{Space, search, state_layout};
pub use cursor::{Cursor, Dynamics};
pub use observer::Observer;
