//! The search of a state space, for networks and Petri nets alike.

mod batch;
mod breadth_first;
mod cursor;
mod found;
mod lens;
mod memo;
mod normalise;
mod observer;
mod pruning;
mod relaxed;
mod shared;
mod space;
mod table;

pub use breadth_first::{Watch, search};
pub use cursor::{Cursor, Dynamics};
pub use found::Found;
pub use lens::Lens;
pub use memo::{Credit, Memo};
pub use observer::{Observer, RewardNodes};
pub use pruning::{DeadByValue, Family, Pruning, Relaxation, Symmetries, Token};
pub use space::{Space, state_layout};
