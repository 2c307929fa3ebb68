//! The thread pool on which all calls run.
//!
//! Rayon's global pool would not do: its size is fixed once, and after a `fork` it waits for ever
//! for workers that the child does not have.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::{mem, process};

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::Failure;

const MOST: usize = 4096;

struct Threads {
    /// Zero leaves the choice to rayon.
    wanted: usize,
    pool: Option<Arc<ThreadPool>>,
    /// The process in which the pool's workers live.
    process: u32,
}

fn threads() -> MutexGuard<'static, Threads> {
    static THREADS: Mutex<Threads> = Mutex::new(Threads { wanted: 0, pool: None, process: 0 });
    let mut threads = THREADS.lock().unwrap_or_else(PoisonError::into_inner);
    if mem::replace(&mut threads.process, process::id()) != threads.process {
        // Dropping the parent's pool would take locks that its workers may have held at the fork.
        mem::forget(threads.pool.take());
    }
    threads
}

/// Sets the number of threads for later calls. Zero restores the default.
pub fn set(count: usize) -> Result<(), Failure> {
    if count > MOST {
        let message = format!("the number of threads is {count}, but must be at most {MOST}");
        return Err(Failure::Argument(message));
    }
    let mut threads = threads();
    (threads.wanted, threads.pool) = (count, None);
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

fn pool() -> Result<Arc<ThreadPool>, Failure> {
    let mut threads = threads();
    if let Some(pool) = &threads.pool {
        return Ok(Arc::clone(pool));
    }
    let builder = ThreadPoolBuilder::new().num_threads(threads.wanted);
    let pool = builder.thread_name(|index| format!("fmm-cache-{index}")).build()?;
    Ok(Arc::clone(threads.pool.insert(Arc::new(pool))))
}
