//! An allocator that reports a lack of memory.

#![expect(unsafe_code, reason = "an allocator needs it")]

use std::alloc::{GlobalAlloc, Layout};

#[cfg(target_os = "linux")]
use super::huge_pages::HugePages as Inner;
#[cfg(not(target_os = "linux"))]
use std::alloc::System as Inner;

/// Calls this function where the system's allocator would abort. The size limits normally stop the work earlier.
pub struct Guarded(pub fn() -> !);

impl Guarded {
    #[inline]
    fn checked(&self, memory: *mut u8) -> *mut u8 {
        if memory.is_null() { self.0() } else { memory }
    }
}

// SAFETY: each method passes its arguments on to one allocator, and returns its result or does not return.
unsafe impl GlobalAlloc for Guarded {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        self.checked(unsafe { Inner.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        self.checked(unsafe { Inner.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        self.checked(unsafe { Inner.realloc(memory, layout, size) })
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        unsafe { Inner.dealloc(memory, layout) }
    }
}
