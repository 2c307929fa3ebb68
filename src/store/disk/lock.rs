//! Lets one thread of one process build an archive while the others wait.
//!
//! Locks only save duplicate work. Threads take turns through a table in memory, and processes
//! through a file lock, which the system releases when its holder dies. Where the file system
//! refuses that lock, each process builds for itself.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use super::ops;
use crate::host::{PerProcess, Watch, standard_pool, wait_for};
use crate::store::CacheError;
use crate::store::Recipe;

#[derive(Default)]
struct Claims {
    /// The lock files that threads of this process hold or wait for.
    paths: Mutex<BTreeSet<PathBuf>>,
    released: Condvar,
    /// Whether this process was forked during a build. It then shares the builder's descriptor,
    /// which keeps the file locked if the builder dies, so it could wait for itself.
    shares_a_lock: bool,
}

impl Claims {
    fn get() -> &'static Self {
        static CLAIMS: PerProcess<Claims> = PerProcess::new();
        let was_building = |parent: &Self| {
            parent.shares_a_lock || !parent.paths.try_lock().is_ok_and(|paths| paths.is_empty())
        };
        CLAIMS.get_or(|parent| Self {
            shares_a_lock: parent.is_some_and(was_building),
            ..Self::default()
        })
    }

    fn paths(&self) -> MutexGuard<'_, BTreeSet<PathBuf>> {
        self.paths.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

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
        let claims = Claims::get();
        if claims.paths().insert(path.to_owned()) {
            return Some(Self { path: path.to_owned(), file: None });
        }
        tracing::info!(
            waiting = true,
            "waiting for another thread, which is getting the operators for {recipe}"
        );
        let watch = Watch::current();
        watch.begin(format_args!("waiting for another thread to build {recipe}"), 0);
        while claims.paths().contains(path) {
            let is_held = |paths: &mut BTreeSet<PathBuf>| paths.contains(path);
            drop(claims.released.wait_timeout_while(claims.paths(), Watch::PAUSE, is_held));
            watch.check();
        }
        None
    }

    /// Runs `build` where it cannot deadlock with those who wait for this lock.
    ///
    /// They may be all the workers of the pool that `build` would use, so it gets a pool of its
    /// own, and this thread takes no other job meanwhile.
    pub fn run<R: Send>(self, build: impl FnOnce() -> R + Send) -> (R, Option<Self>) {
        let mut build = Some(build);
        let mut run = || build.take().expect("the build runs once")();
        let pool = standard_pool(rayon::current_num_threads()).build();
        let finished = pool.ok().and_then(|pool| wait_for(&pool, &mut run).ok());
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
        let claims = Claims::get();
        claims.paths().remove(&self.path);
        claims.released.notify_all();
    }
}

/// The locked file, or `None` if its last holder has finished and removed it.
fn lock_file(path: &Path, recipe: &Recipe) -> Result<Option<File>, CacheError> {
    let file = ops::open_lock(path, true)?;
    let free = ops::try_lock(&file, path).inspect_err(|_| drop(ops::remove(path)))?;
    if !free && Claims::get().shares_a_lock {
        return Err(CacheError::io("lock", path)(ErrorKind::Deadlock.into()));
    }
    if !free {
        tracing::info!(
            waiting = true,
            "waiting for another process, which is building the operators for {recipe}"
        );
        let watch = Watch::current();
        watch.begin(format_args!("waiting for another process to build {recipe}"), 0);
        if watch.is_on() {
            // Nothing could wake a thread that is blocked on the file.
            while !ops::try_lock(&file, path)? {
                std::thread::sleep(Watch::PAUSE);
                watch.check();
            }
        } else {
            ops::lock(&file, path)?;
        }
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
