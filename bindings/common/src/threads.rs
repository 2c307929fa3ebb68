//! The thread pool on which all calls run, in the standard floating-point mode.
//!
//! Rayon's global pool would not do: its size is fixed once, and after a `fork` it waits for ever
//! for workers that the child does not have.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use fmm_cache::{PerProcess, standard_pool};
use rayon::ThreadPool;

use crate::Failure;

const MOST: usize = 4096;

/// Zero leaves the choice to rayon. A forked child keeps the number, and starts a pool of its own.
static WANTED: AtomicUsize = AtomicUsize::new(0);

fn current() -> MutexGuard<'static, Option<Arc<ThreadPool>>> {
    static POOL: PerProcess<Mutex<Option<Arc<ThreadPool>>>> = PerProcess::new();
    POOL.get().lock().unwrap_or_else(PoisonError::into_inner)
}

/// Sets the number of threads for later calls. Zero restores the default.
pub fn set(count: usize) -> Result<(), Failure> {
    if count > MOST {
        let message = format!("the number of threads is {count}, but must be at most {MOST}");
        return Err(Failure::Argument(message));
    }
    WANTED.store(count, Relaxed);
    *current() = None;
    Ok(())
}

/// The number of threads that the next call will use.
pub fn count() -> Result<usize, Failure> {
    Ok(pool()?.current_num_threads())
}

/// Runs `work` on the pool.
pub fn run<T: Send, E: Send + Into<Failure>>(
    work: impl FnOnce() -> Result<T, E> + Send,
) -> Result<T, Failure> {
    pool()?.install(work).map_err(Into::into)
}

pub(crate) fn pool() -> Result<Arc<ThreadPool>, Failure> {
    let mut current = current();
    if let Some(pool) = &*current {
        return Ok(Arc::clone(pool));
    }
    let builder = standard_pool(WANTED.load(Relaxed));
    let pool = builder.thread_name(|index| format!("fmm-cache-{index}")).build()?;
    Ok(Arc::clone(current.insert(Arc::new(pool))))
}
