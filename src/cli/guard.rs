//! Ends the process cleanly, with no temporary file left, when it is interrupted or memory runs out.

#![expect(unsafe_code, reason = "signals and the C library's parameters need it")]

use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use jani_reduce_formats::abandon_outputs;
use jani_reduce_model::memory;

use super::status::{INTERRUPTED, LIMIT_REACHED};

/// How long a thread leaves to another that is already ending the process.
const TIME_TO_CLEAN_UP: Duration = Duration::from_secs(2);

/// The C library serves blocks below this many bytes from its heap, and keeps `KEPT_FREE_BYTES` of that heap when they are
/// freed. Small tables then reuse memory, where they would fault in fresh pages.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
const LEAST_MAPPED_BYTES: i32 = 4 << 20;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
const KEPT_FREE_BYTES: i32 = 16 << 20;

fn end(message: &str, status: u8) -> ! {
    static ENDING: AtomicBool = AtomicBool::new(false);
    if ENDING.swap(true, Ordering::SeqCst) {
        // Another thread is on its way out; or this one was, and cleaning up needed memory.
        std::thread::sleep(TIME_TO_CLEAN_UP);
    } else {
        _ = std::io::stderr().write_all(message.as_bytes());
        abandon_outputs();
    }
    std::process::exit(status.into())
}

pub fn install() {
    // Without a handler the default applies, which is no reason to refuse the work.
    _ = ctrlc::set_handler(|| end("\ninterrupted\n", INTERRUPTED));
    memory::set_last_resort(exit_for_memory);
    // SAFETY: it only sets parameters.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, LEAST_MAPPED_BYTES);
        libc::mallopt(libc::M_TRIM_THRESHOLD, KEPT_FREE_BYTES);
    }
    // SAFETY: ignoring a signal runs no code. A write past `ulimit -f` then fails like one to a full disk.
    #[cfg(unix)]
    unsafe {
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
}

/// Ends the process with exit status 3.
pub fn exit_for_memory() -> ! {
    end(
        "error: out of memory\n  hint: choose smaller constants, fewer properties (-p), or allow more memory\n",
        LIMIT_REACHED,
    )
}
