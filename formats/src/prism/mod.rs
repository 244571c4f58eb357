//! PRISM's explicit files: `.tra` with `.lab`, `.sta`, `.srew` and `.trew`, or all of them in one `.pexp`.

mod companions;
mod read;
mod write;

pub use read::read;
pub use write::{write_files, write_single};
