//! What surrounds every call: the floating-point mode is set, panics are caught, failures become
//! codes, and warnings are delivered.

use std::cell::RefCell;
use std::ffi::{CString, c_char, c_int, c_void};
use std::io::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Mutex, PoisonError};

use fmm_cache::{ErrorKind, in_standard_mode};
use fmm_cache_bindings::Failure;
use fmm_cache_bindings::messages::{self, Message};

#[derive(Clone, Copy)]
enum Status {
    Ok = 0,
    InvalidArgument = 1,
    OutOfMemory = 2,
    CacheMiss = 3,
    CacheError = 4,
    ToleranceMissed = 5,
    TooSlow = 6,
    Overflow = 7,
    InternalError = 8,
    Cancelled = 9,
}

impl Status {
    fn of(failure: &Failure) -> Self {
        match failure.kind() {
            ErrorKind::CacheMiss => Self::CacheMiss,
            ErrorKind::Cache => Self::CacheError,
            ErrorKind::OutOfMemory => Self::OutOfMemory,
            ErrorKind::ToleranceMissed => Self::ToleranceMissed,
            ErrorKind::TooSlow => Self::TooSlow,
            ErrorKind::Overflow => Self::Overflow,
            ErrorKind::Cancelled => Self::Cancelled,
            _ => Self::InvalidArgument,
        }
    }
}

thread_local! {
    static LAST_ERROR: RefCell<CString> = RefCell::default();
}

/// Runs the body of an exported function, and returns its status.
pub fn guarded(body: impl FnOnce() -> Result<(), Failure>) -> c_int {
    let (status, messages) = messages::collect(|| in_standard_mode(|| status_of(body)));
    // The handler is the caller's code, and runs in the caller's mode.
    deliver(&messages);
    let Err((status, message)) = status else { return Status::Ok as c_int };
    // A thread that is exiting may have lost its storage already, and then keeps no message.
    let _ = LAST_ERROR.try_with(|last| last.replace(c_string(&message)));
    status as c_int
}

fn status_of(body: impl FnOnce() -> Result<(), Failure>) -> Result<(), (Status, String)> {
    // A panic cannot leave a handle half changed: options are replaced whole, and plans are shared.
    match catch_unwind(AssertUnwindSafe(body)) {
        Ok(result) => result.map_err(|failure| (Status::of(&failure), failure.to_string())),
        Err(panic) => {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("a panic");
            Err((Status::InternalError, format!("internal error: {text}")))
        }
    }
}

pub fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', " ")).unwrap_or_default()
}

#[unsafe(no_mangle)]
extern "C" fn fmmc_last_error() -> *const c_char {
    LAST_ERROR.try_with(|last| last.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

type Callback = unsafe extern "C" fn(*const c_char, *mut c_void);

#[derive(Clone, Copy)]
struct Handler {
    callback: Callback,
    context: *mut c_void,
}

// SAFETY: the context is only handed back to the callback, which the header lets any thread run.
unsafe impl Send for Handler {}

static HANDLER: Mutex<Option<Handler>> = Mutex::new(None);

#[unsafe(no_mangle)]
unsafe extern "C" fn fmmc_set_warning_handler(callback: Option<Callback>, context: *mut c_void) {
    *HANDLER.lock().unwrap_or_else(PoisonError::into_inner) =
        callback.map(|callback| Handler { callback, context });
}

/// Passes on the warnings among these messages.
pub fn deliver(messages: &[Message]) {
    messages.iter().filter(|message| message.is_warning).for_each(|message| warn(&message.text));
}

fn warn(text: &str) {
    // A copy, so that the lock is free if the handler calls the library.
    let handler = *HANDLER.lock().unwrap_or_else(PoisonError::into_inner);
    match handler {
        // SAFETY: the caller registered this pair, and the string outlives the call.
        Some(Handler { callback, context }) => unsafe {
            callback(c_string(text).as_ptr(), context)
        },
        None => drop(writeln!(io::stderr(), "fmm-cache: warning: {text}")),
    }
}

#[cfg(test)]
mod tests {
    use fmm_cache_bindings::threads;

    use super::*;

    #[test]
    fn a_panic_on_a_worker_becomes_a_status() {
        let status = guarded(|| threads::run::<(), Failure>(|| panic!("on\0purpose")));
        assert_eq!(status, Status::InternalError as c_int);
        LAST_ERROR.with_borrow(|last| assert_eq!(last.as_c_str(), c"internal error: on purpose"));
        assert_eq!(guarded(|| threads::run::<(), Failure>(|| Ok(()))), 0);
    }
}
