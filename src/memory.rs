//! Large buffers: whether they would fit, and how to get them quickly.

use bytemuck::Zeroable;
use rayon::prelude::*;
use sysinfo::{MemoryRefreshKind, System};

use crate::error::Error;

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

/// Zeros that all threads write at once. Pages that are left for the system to clear fault twice
/// when they are added to, once for the read and once for the write.
pub(crate) fn zeros<T: Zeroable + Clone + Send>(len: usize) -> Vec<T> {
    rayon::iter::repeat_n(T::zeroed(), len).with_min_len(1 << 17).collect()
}
