//! Keeps the calling thread free while the pool works, so that it can look after its user.

use std::ops::ControlFlow;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use fmm_cache::{Error, Monitor, Progress};

use crate::{Failure, threads};

/// Work that is over sooner is never reported on.
const TICK: Duration = Duration::from_millis(50);

/// Runs `work` on the pool, and calls `tick` on this thread until that breaks or the work ends.
/// A break cancels the call, even if its work was just done.
pub fn run_followed<T: Send, E: Send + Into<Failure>>(
    work: impl FnOnce() -> Result<T, E> + Send,
    mut tick: impl FnMut(Progress) -> ControlFlow<()>,
) -> Result<T, Failure> {
    let (monitor, mut outcome) = (Monitor::new(), None);
    let (running, ended) = mpsc::channel::<()>();
    threads::pool()?.in_place_scope(|scope| {
        scope.spawn(|_| {
            let _running = running;
            outcome = Some(monitor.watch(work));
        });
        while ended.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
            if tick(monitor.progress()).is_break() {
                return monitor.cancel();
            }
        }
    });
    match outcome {
        Some(result) if !monitor.is_cancelled() => result.map_err(Into::into),
        _ => Err(Error::Cancelled.into()),
    }
}
