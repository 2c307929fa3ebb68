//! Large buffers: whether they would fit, and how to get them quickly.

mod buffers;
mod limits;
#[cfg(test)]
mod tests;

use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};

use sysinfo::{MemoryRefreshKind, System};

pub(crate) use self::buffers::{Pool, collect, joined, release_freed, reserved, unwritten, zeros};
use crate::error::Error;

/// Less than this is granted without asking the system, which takes a fraction of a millisecond.
const SMALL: f64 = 16e6;

/// The processes on this machine that take about as much at the same time.
static SHARERS: AtomicUsize = AtomicUsize::new(1);

/// Runs `work`, which may take only its share of what is free.
#[cfg(feature = "mpi")]
pub(crate) fn shared_by<T>(processes: usize, work: impl FnOnce() -> T) -> T {
    SHARERS.store(processes, Ordering::Relaxed);
    let result = work();
    SHARERS.store(1, Ordering::Relaxed);
    result
}

/// Fails unless `bytes` more fit in what the machine has free, and under the process's limits.
pub(crate) fn ensure_fits(bytes: f64, what: impl FnOnce() -> String) -> Result<(), Error> {
    match shortage(bytes) {
        Some(available) => {
            Err(Error::OutOfMemory { what: what(), needed: bytes as u64, available })
        }
        None => Ok(()),
    }
}

/// The bytes that are available, if they are known to be fewer than `bytes`.
pub(crate) fn shortage(bytes: f64) -> Option<u64> {
    if bytes <= SMALL {
        return None;
    }
    let root = Path::new("/");
    let share = |bytes: Option<u64>| Some(bytes? / SHARERS.load(Ordering::Relaxed) as u64);
    let figures = [
        share(on_machine()),
        share(limits::in_control_groups(root)),
        limits::under_resource_limits(root),
    ];
    figures.into_iter().flatten().min().filter(|&available| (available as f64) < bytes)
}

fn on_machine() -> Option<u64> {
    let mut system = System::new().ok()?;
    system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
    // sysinfo gives 0 for a figure that it cannot read.
    Some(system.available_memory()).filter(|&bytes| bytes > 0)
}
