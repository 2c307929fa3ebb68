//! Large buffers that all threads write at once.
//!
//! Faults on fresh pages can take a quarter of a fast sum, so these ask for huge pages.

use bytemuck::Zeroable;
use rayon::prelude::*;

/// Pages that were left for the system to clear would fault twice when they are added to, once for
/// the read and once for the write.
pub(crate) fn zeros<T: Zeroable + Clone + Send>(len: usize) -> Vec<T> {
    collect(rayon::iter::repeat_n(T::zeroed(), len).with_min_len(1 << 17))
}

pub(crate) fn collect<T: Send>(items: impl IndexedParallelIterator<Item = T>) -> Vec<T> {
    let mut buffer: Vec<T> = Vec::with_capacity(items.len());
    #[cfg(target_os = "linux")]
    {
        use rustix::mm::{Advice, madvise};
        const HUGE: usize = 2 << 20;
        let (start, bytes) = (buffer.as_mut_ptr().cast::<u8>(), items.len() * size_of::<T>());
        let skipped = start.align_offset(HUGE);
        let length = bytes.saturating_sub(skipped) / HUGE * HUGE;
        if length > 0 {
            // SAFETY: the pages lie within the buffer, and the advice changes none of their bytes.
            // A system without huge pages refuses it, which is no loss.
            let _ = unsafe { madvise(start.add(skipped).cast(), length, Advice::LinuxHugepage) };
        }
    }
    items.collect_into_vec(&mut buffer);
    buffer
}
