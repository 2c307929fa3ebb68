//! The handler by which a thread follows and cancels its calls.

use std::cell::Cell;
use std::ffi::{c_char, c_int, c_void};
use std::ops::ControlFlow;

use fmm_cache_bindings::{Failure, messages, run_followed, threads};

use crate::call::{c_string, deliver};

type Callback = unsafe extern "C" fn(*const c_char, f64, *mut c_void) -> c_int;

thread_local! {
    static HANDLER: Cell<Option<(Callback, *mut c_void)>> = const { Cell::new(None) };
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmmc_set_monitor(callback: Option<Callback>, context: *mut c_void) {
    HANDLER.set(callback.map(|callback| (callback, context)));
}

/// Runs `work` on the pool, under this thread's handler if it has one.
pub fn run<T: Send, E: Send + Into<Failure>>(
    work: impl FnOnce() -> Result<T, E> + Send,
) -> Result<T, Failure> {
    if HANDLER.get().is_none() {
        return threads::run(work);
    }
    run_followed(work, |progress| {
        deliver(&messages::take());
        // It is read anew, because a handler may have removed itself and freed its context.
        let Some((callback, context)) = HANDLER.get() else { return ControlFlow::Continue(()) };
        let (step, fraction) = (c_string(&progress.step), progress.fraction.unwrap_or(-1.0));
        // SAFETY: this thread registered the pair, and the string outlives the call.
        match unsafe { callback(step.as_ptr(), fraction, context) } {
            0 => ControlFlow::Continue(()),
            _ => ControlFlow::Break(()),
        }
    })
}
