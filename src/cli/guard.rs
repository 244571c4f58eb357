//! Ends the process cleanly, with no temporary file left, when it is interrupted or memory runs out.

#![expect(unsafe_code, reason = "an allocator and signals need it")]

use std::alloc::{GlobalAlloc, Layout, System};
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
    // SAFETY: it only sets a parameter. Large tables then go back to the system as soon as a phase is done with them.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 1 << 20);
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

/// The system's allocator, with a call of this function in place of an abort. The size limits normally stop the work earlier.
pub struct Guarded(pub fn() -> !);

/// Large tables are read at random, and with small pages most of that time goes into translating addresses.
#[cfg(target_os = "linux")]
fn ask_for_huge_pages(memory: *mut u8, size: usize) {
    const PAGE: usize = 4096;
    let offset = memory.addr() % PAGE;
    // SAFETY: the advice covers pages of a live allocation, and changes no content. It may fail without harm.
    unsafe { libc::madvise(memory.wrapping_sub(offset).cast(), size + offset, libc::MADV_HUGEPAGE) };
}

#[inline]
fn checked(
    guard: &Guarded,
    memory: *mut u8,
    #[cfg_attr(not(target_os = "linux"), expect(unused))] size: usize,
) -> *mut u8 {
    if memory.is_null() {
        guard.0();
    }
    #[cfg(target_os = "linux")]
    if size >= 2 << 20 {
        ask_for_huge_pages(memory, size);
    }
    memory
}

// SAFETY: each method passes its arguments on to the system's allocator, and returns its result or does not return.
unsafe impl GlobalAlloc for Guarded {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        checked(self, unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        checked(self, unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        checked(self, unsafe { System.realloc(memory, layout, size) }, size)
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        unsafe { System.dealloc(memory, layout) }
    }
}
