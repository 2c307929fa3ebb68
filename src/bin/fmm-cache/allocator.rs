//! The system's allocator, with an error and not an abort when it refuses memory.
//!
//! The library refuses large work by estimate. Under `ulimit -v` any small allocation can be the
//! one too many.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::io::{self, Write};
use std::process;
use std::sync::Once;

thread_local! {
    static MAY_FAIL: Cell<bool> = const { Cell::new(false) };
}

/// Runs `reserve`, which deals with a refusal itself.
pub fn fallibly<T>(reserve: impl FnOnce() -> T) -> T {
    MAY_FAIL.set(true);
    let result = reserve();
    MAY_FAIL.set(false);
    result
}

/// Blocks of this size get huge pages. Points are read from them in the order of the tree, and with
/// small pages nearly each would wait for the page tables.
#[cfg(target_os = "linux")]
const LARGE: usize = 4 << 20;

struct Reporting;

#[global_allocator]
static ALLOCATOR: Reporting = Reporting;

// SAFETY: every call goes to the system's allocator as it is, and nothing here unwinds.
unsafe impl GlobalAlloc for Reporting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are those that `System` needs.
        granted(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as for `alloc`.
        granted(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as for `alloc`.
        granted(unsafe { System.realloc(memory, layout, size) }, size)
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: as for `alloc`.
        unsafe { System.dealloc(memory, layout) }
    }
}

fn granted(memory: *mut u8, bytes: usize) -> *mut u8 {
    if memory.is_null() && !MAY_FAIL.replace(true) {
        give_up(bytes);
    }
    #[cfg(target_os = "linux")]
    if bytes >= LARGE && !memory.is_null() {
        use rustix::mm::{Advice, madvise};
        // Advice for a part of a block's mapping would split that, and it could not grow in place.
        let before = memory.addr() % 4096;
        // SAFETY: these are the pages that the block touches, and the advice changes none of their
        // bytes. A system that refuses it loses nothing.
        let _ = unsafe {
            madvise(memory.wrapping_sub(before).cast(), before + bytes, Advice::LinuxHugepage)
        };
    }
    memory
}

/// It allocates nothing. Other threads that fail meanwhile wait for the end.
#[cold]
fn give_up(bytes: usize) {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        let _ = writeln!(
            io::stderr(),
            "error: out of memory: the system refused {bytes} more bytes\n\
             hint: raise the job's memory limit, or pass a larger --tol or fewer --threads"
        );
        process::exit(1);
    });
}
