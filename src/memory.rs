//! Large buffers: whether they would fit, and how to get them quickly.

use bytemuck::Zeroable;
use rayon::prelude::*;
use sysinfo::{MemoryRefreshKind, System};

use crate::Error;

/// Less than this is granted without asking the system.
const SMALL: f64 = 256e6;

/// Fails unless `bytes` more fit in what the machine, and this process's control group, have free.
pub(crate) fn ensure_fits(bytes: f64, what: impl FnOnce() -> String) -> Result<(), Error> {
    if bytes <= SMALL {
        return Ok(());
    }
    let Ok(mut system) = System::new() else { return Ok(()) };
    system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
    let in_group = system.cgroup_limits().map(|group| group.total_memory.saturating_sub(group.rss));
    let available = system.available_memory().min(in_group.unwrap_or(u64::MAX));
    if bytes <= available as f64 {
        return Ok(());
    }
    Err(Error::OutOfMemory { what: what(), needed: bytes as u64, available })
}

/// The items of a parallel iterator, in a buffer that may be large.
pub(crate) fn collect<T: Send>(items: impl IndexedParallelIterator<Item = T>) -> Vec<T> {
    let mut buffer = Vec::with_capacity(items.len());
    #[cfg(target_os = "linux")]
    ask_for_huge_pages(buffer.spare_capacity_mut());
    items.collect_into_vec(&mut buffer);
    buffer
}

/// Zeros that all threads write at once. Pages that are left for the system to clear fault twice
/// when they are added to, once for the read and once for the write.
pub(crate) fn zeros<T: Zeroable + Clone + Send>(len: usize) -> Vec<T> {
    collect(rayon::iter::repeat_n(T::zeroed(), len).with_min_len(1 << 17))
}

/// With small pages, the faults of fresh buffers take a fifth of an evaluation.
#[cfg(target_os = "linux")]
fn ask_for_huge_pages<T>(buffer: &mut [T]) {
    const HUGE_PAGE: usize = 2 << 20;
    let start = buffer.as_mut_ptr().cast::<u8>();
    let skipped = start.align_offset(HUGE_PAGE);
    let length = size_of_val(buffer).saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
    if length > 0 {
        let advice = rustix::mm::Advice::LinuxHugepage;
        // SAFETY: the range lies within the buffer, and this advice does not change its contents.
        // A refusal costs only speed.
        let _ = unsafe { rustix::mm::madvise(start.add(skipped).cast(), length, advice) };
    }
}
