//! Keeps parallel work on threads that are in the standard floating-point mode.
//!
//! Changing the mode of a caller's workers would change it for the caller's own jobs, and waiting
//! for all of them could deadlock: some may be waiting for a build. So they are only asked for
//! their mode, once. Work that they are unfit for goes to a pool of the same size that stands in.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock, PoisonError, mpsc};
use std::time::Duration;
use std::{io, panic, process, thread};

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::mode::Mode;
use super::{PerProcess, in_standard_mode};

/// How long workers have to answer. Idle ones take microseconds, and busy ones answer later.
const PATIENCE: Duration = Duration::from_millis(5);

/// The start of a pool whose workers are in the standard mode, whichever thread builds it.
pub fn standard_pool(threads: usize) -> ThreadPoolBuilder {
    ThreadPoolBuilder::new().num_threads(threads).start_handler(|_| Mode::STANDARD.set())
}

/// Runs `work`, and all that it hands to rayon, in the standard mode. That is on the current pool
/// if it is fit. It fails only if other threads are needed and cannot be started.
pub(crate) fn on_standard_threads<T: Send>(work: impl FnOnce() -> T + Send) -> io::Result<T> {
    if Mode::current().is_standard() && current_pool_is_fit() {
        return Ok(in_standard_mode(work));
    }
    wait_for(&*stand_in(rayon::current_num_threads())?, work)
}

/// Runs `work` on `pool`, in this thread's `tracing` context, and does nothing else meanwhile.
///
/// A worker that waits for another pool steals jobs, which may nest without bound or want a lock
/// that it holds. So a plain thread waits in its place.
pub(crate) fn wait_for<T: Send>(
    pool: &ThreadPool,
    work: impl FnOnce() -> T + Send,
) -> io::Result<T> {
    let (dispatch, span) =
        (tracing::dispatcher::get_default(Clone::clone), tracing::Span::current());
    let run =
        || pool.install(|| tracing::dispatcher::with_default(&dispatch, || span.in_scope(work)));
    if rayon::current_thread_index().is_none() {
        return Ok(run());
    }
    thread::scope(|scope| {
        let waiter = thread::Builder::new().spawn_scoped(scope, run)?;
        Ok(waiter.join().unwrap_or_else(|panic| panic::resume_unwind(panic)))
    })
}

/// Runs `work` on a pool of this many threads, and `meanwhile` on this one.
#[cfg(feature = "mpi")]
pub(crate) fn beside<T: Send>(
    threads: usize,
    work: impl FnOnce() -> T + Send,
    meanwhile: impl FnOnce(),
) -> io::Result<T> {
    let (dispatch, mut result) = (tracing::dispatcher::get_default(Clone::clone), None);
    stand_in(threads)?.in_place_scope(|scope| {
        scope.spawn(|_| result = Some(tracing::dispatcher::with_default(&dispatch, work)));
        meanwhile();
    });
    Ok(result.expect("the scope waits for its work"))
}

fn stand_in(threads: usize) -> io::Result<Arc<ThreadPool>> {
    static POOLS: PerProcess<Mutex<BTreeMap<usize, Arc<ThreadPool>>>> = PerProcess::new();
    let mut pools = POOLS.get().lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(pool) = pools.get(&threads) {
        return Ok(Arc::clone(pool));
    }
    let pool = standard_pool(threads).build().map_err(io::Error::other)?;
    Ok(Arc::clone(pools.entry(threads).or_insert(Arc::new(pool))))
}

/// For a caller that is in the standard mode itself.
fn current_pool_is_fit() -> bool {
    thread_local!(static OF_WORKER: Arc<Survey> = Survey::take());
    static OF_GLOBAL: OnceLock<Arc<Survey>> = OnceLock::new();
    if rayon::current_thread_index().is_some() {
        return OF_WORKER.with(|survey| survey.is_fit());
    }
    // The survey is taken outside the cell, which a fork meanwhile would leave locked.
    let survey = OF_GLOBAL.get().unwrap_or_else(|| {
        let survey = Survey::take();
        OF_GLOBAL.get_or_init(|| survey)
    });
    survey.is_fit()
}

/// What the workers of a pool have said of their modes so far.
struct Survey {
    /// A forked child has none of the workers.
    process: u32,
    any_standard: AtomicBool,
    any_other: AtomicBool,
}

impl Survey {
    fn take() -> Arc<Self> {
        let is_worker = rayon::current_thread_index().is_some();
        let survey = Arc::new(Self {
            process: process::id(),
            any_standard: is_worker.into(),
            any_other: false.into(),
        });
        let (shared, (answered, answers)) = (Arc::clone(&survey), mpsc::channel());
        rayon::spawn_broadcast(move |_| {
            let is_standard = Mode::current().is_standard();
            if is_standard { &shared.any_standard } else { &shared.any_other }.store(true, Relaxed);
            let _ = answered.send(());
        });
        let others = rayon::current_num_threads() - usize::from(is_worker);
        let _ = (0..others).try_for_each(|_| answers.recv_timeout(PATIENCE));
        survey
    }

    /// One thread starts all workers of a pool, so those that have answered speak for the rest.
    fn is_fit(&self) -> bool {
        self.process == process::id()
            && self.any_standard.load(Relaxed)
            && !self.any_other.load(Relaxed)
    }
}
