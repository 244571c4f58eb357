//! The search of a state space, for networks and Petri nets alike.

mod batch;
mod breadth_first;
mod builder;
mod context;
mod expander;
mod follow;
mod growth;
mod memo;
mod normalise;
mod observer;
mod projection;
mod pruning;
mod relaxed;
mod sample;
mod sorter;
mod space;
mod table;

pub use breadth_first::{Failure, Milestone, Search, WORK_PER_STATE};
pub use context::Task;
pub use expander::{Dynamics, Expander, Warnings};
pub use follow::{Followed, Representatives, StateChoices, Verdict};
pub use memo::{Memo, Throttle};
pub use observer::{Observer, RewardNodes};
pub use projection::Projection;
pub use pruning::{DeadByValue, Family, Pruning, Relaxation, Symmetries, Token};
pub use sample::Sample;
pub use space::{FULL_WIDTH, Space, is_unbounded, state_layout};
