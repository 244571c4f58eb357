//! Ends the process cleanly, with no temporary file left, when it is interrupted or memory runs out.

#![expect(unsafe_code, reason = "signals and the C library's parameters need it")]

use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};

use jani_reduce_formats::abandon_outputs;

use super::status::{INTERRUPTED, LIMIT_REACHED};

fn end(message: &str, status: u8) -> ! {
    static ENDING: AtomicBool = AtomicBool::new(false);
    if ENDING.swap(true, Ordering::SeqCst) {
        // Another thread is on its way out; or this one was, and cleaning up needed memory.
        std::thread::sleep(std::time::Duration::from_secs(2));
    } else {
        _ = std::io::stderr().write_all(message.as_bytes());
        abandon_outputs();
    }
    std::process::exit(status.into())
}

pub fn install() {
    // Without a handler the default applies, which is no reason to refuse the work.
    _ = ctrlc::set_handler(|| end("\ninterrupted\n", INTERRUPTED));
    // SAFETY: it only sets parameters. Small tables then reuse memory, where they would fault in fresh pages.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 4 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 16 << 20);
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
