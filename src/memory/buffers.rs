//! Large buffers that all threads write at once.
//!
//! Faults on fresh pages can take a quarter of a fast sum, so these ask for huge pages.

use std::sync::{Mutex, PoisonError};

use bytemuck::Zeroable;
use rayon::prelude::*;

/// Pages that were left for the system to clear would fault twice when they are added to, once for
/// the read and once for the write.
pub(crate) fn zeros<T: Zeroable + Clone + Send>(len: usize) -> Vec<T> {
    collect(rayon::iter::repeat_n(T::zeroed(), len).with_min_len(1 << 17))
}

pub(crate) fn collect<T: Send>(items: impl IndexedParallelIterator<Item = T>) -> Vec<T> {
    let mut buffer = reserved(items.len());
    items.collect_into_vec(&mut buffer);
    buffer
}

/// These parts, one after another. Each is dropped once it has been copied.
pub(crate) fn joined<T: Copy>(parts: Vec<impl AsRef<[T]>>) -> Vec<T> {
    let mut buffer = reserved(parts.iter().map(|part| part.as_ref().len()).sum());
    parts.into_iter().for_each(|part| buffer.extend_from_slice(part.as_ref()));
    buffer
}

/// Zeros for a buffer that is written before it is read, whose pages then come as they are needed.
pub(crate) fn unwritten<T: Zeroable>(len: usize) -> Vec<T> {
    in_huge_pages(bytemuck::zeroed_vec(len))
}

/// An empty buffer with room for so many items.
pub(crate) fn reserved<T>(len: usize) -> Vec<T> {
    // A buffer this large sets the peak, and its faults take far longer than the search for free pages.
    if len.saturating_mul(size_of::<T>()) >= 128 << 20 {
        release_freed();
    }
    in_huge_pages(Vec::with_capacity(len))
}

fn in_huge_pages<T>(buffer: Vec<T>) -> Vec<T> {
    #[cfg(target_os = "linux")]
    {
        use rustix::mm::{Advice, madvise};
        const HUGE: usize = 2 << 20;
        let (start, bytes) = (buffer.as_ptr().cast::<u8>(), buffer.capacity() * size_of::<T>());
        let skipped = start.align_offset(HUGE);
        let length = bytes.saturating_sub(skipped) / HUGE * HUGE;
        if length > 0 {
            // SAFETY: the pages lie within the buffer, and the advice changes none of their bytes.
            // A system without huge pages refuses it, which is no loss.
            let _ = unsafe {
                madvise(start.add(skipped).cast_mut().cast(), length, Advice::LinuxHugepage)
            };
        }
    }
    buffer
}

/// Hands freed memory back to the system. glibc keeps it otherwise, and no large buffer can use it.
pub(crate) fn release_freed() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        unsafe extern "C" {
            safe fn malloc_trim(pad: usize) -> std::ffi::c_int;
        }
        malloc_trim(0);
    }
}

/// Scratch space that tasks pass on to one another, so that its pages stay warm.
pub(crate) struct Pool<T, F> {
    free: Mutex<Vec<T>>,
    make: F,
}

impl<T, F: Fn() -> T> Pool<T, F> {
    pub fn new(make: F) -> Self {
        Self { free: Mutex::new(Vec::new()), make }
    }

    pub fn with<R>(&self, work: impl FnOnce(&mut T) -> R) -> R {
        let free = || self.free.lock().unwrap_or_else(PoisonError::into_inner);
        let taken = free().pop();
        let mut scratch = taken.unwrap_or_else(&self.make);
        let result = work(&mut scratch);
        free().push(scratch);
        result
    }
}
