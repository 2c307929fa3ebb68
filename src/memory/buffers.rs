//! Large buffers that all threads write at once.
//!
//! Faults on fresh pages can take a quarter of a fast sum, so these ask for huge pages, and for
//! the small ones at their ends all at once.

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

/// An empty buffer with room for so many items.
pub(crate) fn reserved<T>(len: usize) -> Vec<T> {
    let mut buffer: Vec<T> = Vec::with_capacity(len);
    #[cfg(target_os = "linux")]
    {
        use std::ops::Range;

        use rustix::mm::{Advice, madvise};
        const PAGE: usize = 4 << 10;
        const HUGE: usize = 2 << 20;
        let (start, bytes) = (buffer.as_mut_ptr().cast::<u8>(), len * size_of::<T>());
        let whole = |size: usize| {
            let first = start.align_offset(size).min(bytes);
            first..first + (bytes - first) / size * size
        };
        let advise = |part: Range<usize>, advice: Advice| {
            if part.len() >= 16 * PAGE {
                // SAFETY: the pages lie within the buffer, and the advice changes none of their
                // bytes. A system that refuses it loses nothing.
                let _ = unsafe { madvise(start.add(part.start).cast(), part.len(), advice) };
            }
        };
        let (small, huge) = (whole(PAGE), whole(HUGE));
        advise(small.start..huge.start.min(small.end), Advice::LinuxPopulateWrite);
        advise(huge.end..small.end, Advice::LinuxPopulateWrite);
        advise(huge, Advice::LinuxHugepage);
    }
    buffer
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
