//! Storm's explicit files: `.tra` with `.lab`, `.chlab`, and `.NAME.state.rew` and `.NAME.trans.rew` per reward.

mod companions;
mod read;
mod write;

pub use read::read;
pub use write::write;
