//! Lets one thread of one process build an archive while the others wait.
//!
//! Locks only save duplicate work. Threads take turns through a table in memory, and processes
//! through a file lock, which the system releases when its holder dies. Where the file system
//! refuses that lock, each process builds for itself.

use std::collections::BTreeSet;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::{Condvar, Mutex, PoisonError};
use std::thread;

use super::ops;
use crate::store::CacheError;
use crate::store::Recipe;

/// The lock files that threads of this process hold or wait for.
static CLAIMED: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());
static RELEASED: Condvar = Condvar::new();

/// The right to build one archive.
pub(in crate::store) struct Lock {
    path: PathBuf,
    file: Option<File>,
}

impl Lock {
    /// Takes the lock, or waits for its holder to finish and returns `None`. Waiters can then open
    /// the new archive side by side, and not one after the other.
    pub fn take_or_wait(path: &Path, recipe: &Recipe) -> Option<Self> {
        let mut lock = Self::claim(path, recipe)?;
        match lock_file(path, recipe) {
            Ok(file) => lock.file = Some(file?),
            Err(error) => tracing::debug!("building without a lock: {error}"),
        }
        Some(lock)
    }

    fn claim(path: &Path, recipe: &Recipe) -> Option<Self> {
        let claimed = || CLAIMED.lock().unwrap_or_else(PoisonError::into_inner);
        if claimed().insert(path.to_owned()) {
            return Some(Self { path: path.to_owned(), file: None });
        }
        tracing::info!(
            waiting = true,
            "waiting for another thread, which is getting the operators for {recipe}"
        );
        drop(RELEASED.wait_while(claimed(), |claimed| claimed.contains(path)));
        None
    }

    /// Runs `build` where it cannot deadlock with those who wait for this lock.
    ///
    /// They may be all the workers of the pool that `build` would use, so it gets a pool of its
    /// own. And a worker that waits for another pool steals jobs meanwhile, one of which may want
    /// this lock, so a plain thread does that waiting.
    pub fn run<R: Send>(self, build: impl FnOnce() -> R + Send) -> (R, Option<Self>) {
        let mut build = Some(build);
        let mut run = || build.take().expect("the build runs once")();
        let (dispatch, span) =
            (tracing::dispatcher::get_default(Clone::clone), tracing::Span::current());
        let pool =
            rayon::ThreadPoolBuilder::new().num_threads(rayon::current_num_threads()).build();
        let finished = pool.ok().and_then(|pool| {
            let traced =
                || tracing::dispatcher::with_default(&dispatch, || span.in_scope(&mut run));
            thread::scope(|scope| {
                let builder = thread::Builder::new().spawn_scoped(scope, || pool.install(traced));
                Some(builder.ok()?.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            })
        });
        match finished {
            Some(result) => (result, Some(self)),
            // The system has no threads to spare. Duplicate work is better than a deadlock.
            None => {
                drop(self);
                (run(), None)
            }
        }
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        if let Some(file) = self.file.take() {
            // Removing the name first tells waiters that the holder finished and did not die.
            if is_current(&file, &self.path) {
                let _ = ops::remove(&self.path);
            }
            // Closing is not enough while a forked child shares the descriptor.
            let _ = file.unlock();
        }
        CLAIMED.lock().unwrap_or_else(PoisonError::into_inner).remove(&self.path);
        RELEASED.notify_all();
    }
}

/// The locked file, or `None` if its last holder has finished and removed it.
fn lock_file(path: &Path, recipe: &Recipe) -> Result<Option<File>, CacheError> {
    let file = ops::open_lock(path, true)?;
    let free = ops::try_lock(&file, path).inspect_err(|_| drop(ops::remove(path)))?;
    if !free {
        tracing::info!(
            waiting = true,
            "waiting for another process, which is building the operators for {recipe}"
        );
        ops::lock(&file, path)?;
    }
    // Starting over is only sure to end if somebody else made progress: a file system whose file
    // numbers are not stable never finds a file current.
    let superseded = if free { ops::is_gone(path) } else { !is_current(&file, path) };
    Ok((!superseded).then_some(file))
}

fn is_current(file: &File, path: &Path) -> bool {
    file.metadata().is_ok_and(|seen| ops::still_names(path, &seen))
}

/// A lock file that nobody holds, as a killed builder leaves. It stays locked while it is open.
pub(in crate::store) fn abandoned(path: &Path) -> Option<File> {
    let file = ops::open_lock(path, false).ok()?;
    (ops::try_lock(&file, path).unwrap_or(true) && is_current(&file, path)).then_some(file)
}
