//! Puts large tables on huge pages, which fault in several times as fast and need less translation of addresses.
//!
//! Linux aligns a mapping whose length is a multiple of a huge page. The C library's blocks have other lengths, and
//! their header pins small pages at their start.

#![expect(unsafe_code, reason = "an allocator needs it")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::ptr::null_mut;

use libc::{MAP_ANONYMOUS, MAP_FAILED, MAP_PRIVATE, MREMAP_MAYMOVE, PROT_READ, PROT_WRITE, c_void};

/// The bytes of a huge page on the usual processors.
const HUGE_PAGE: usize = 2 << 20;
/// Every mapping is aligned to this at least.
const SMALL_PAGE: usize = 4096;

/// The system's allocator, except that a block of a huge page or more is a mapping of its own.
pub struct HugePages;

/// The length of a block's mapping, if it has one.
#[inline]
fn mapping(size: usize, align: usize) -> Option<usize> {
    (size >= HUGE_PAGE && align <= SMALL_PAGE).then(|| size.next_multiple_of(HUGE_PAGE))
}

fn or_null(result: *mut c_void) -> *mut u8 {
    if result == MAP_FAILED { null_mut() } else { result.cast() }
}

/// Fresh zeroes.
fn map(length: usize) -> *mut u8 {
    // SAFETY: the mapping is new. The advice changes no content, and may fail without harm.
    unsafe {
        let start = libc::mmap(null_mut(), length, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        if start != MAP_FAILED {
            libc::madvise(start, length, libc::MADV_HUGEPAGE);
        }
        or_null(start)
    }
}

// SAFETY: a block's layout tells whether it is a mapping, so each block goes back to where it came from.
unsafe impl GlobalAlloc for HugePages {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        match mapping(layout.size(), layout.align()) {
            Some(length) => map(length),
            None => unsafe { System.alloc(layout) },
        }
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        match mapping(layout.size(), layout.align()) {
            Some(length) => map(length),
            None => unsafe { System.alloc_zeroed(layout) },
        }
    }

    #[inline]
    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        match (mapping(layout.size(), layout.align()), mapping(size, layout.align())) {
            (None, None) => unsafe { System.realloc(memory, layout, size) },
            (Some(old), Some(new)) => unsafe { or_null(libc::mremap(memory.cast(), old, new, MREMAP_MAYMOVE)) },
            _ => unsafe {
                let moved = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
                if !moved.is_null() {
                    moved.copy_from_nonoverlapping(memory, size.min(layout.size()));
                    self.dealloc(memory, layout);
                }
                moved
            },
        }
    }

    #[inline]
    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        match mapping(layout.size(), layout.align()) {
            Some(length) => _ = unsafe { libc::munmap(memory.cast(), length) },
            None => unsafe { System.dealloc(memory, layout) },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_block_keeps_its_content_at_every_size() {
        let mut rng = fastrand::Rng::with_seed(1);
        let layout = |size| Layout::from_size_align(size, 8).unwrap();
        // Each block has a vector as its twin.
        let allocate = |size| (unsafe { HugePages.alloc_zeroed(layout(size)) }, vec![0u8; size]);
        let mut blocks = [HUGE_PAGE, 100].map(allocate);
        for round in 0..60 {
            let (memory, twin) = &mut blocks[round % 2];
            // A whole number of huge pages, or one byte more or less.
            let size = (rng.usize(..5) * HUGE_PAGE + rng.usize(..3)).max(2) - 1;
            *memory = unsafe { HugePages.realloc(*memory, layout(twin.len()), size) };
            let kept = size.min(twin.len());
            unsafe { memory.add(kept).write_bytes(round as u8, size - kept) };
            twin.resize(size, round as u8);
            assert!(unsafe { std::slice::from_raw_parts(*memory, size) } == &twin[..]);
        }
        for (memory, twin) in blocks {
            unsafe { HugePages.dealloc(memory, layout(twin.len())) };
        }
    }
}
