//! Makes chosen file operations of the current thread fail.

use std::cell::RefCell;
use std::io::{self, ErrorKind};

type Hook = Box<dyn FnMut(&'static str) -> io::Result<()>>;

thread_local! {
    static HOOK: RefCell<Option<Hook>> = const { RefCell::new(None) };
}

/// Called before each operation that changes the disk.
pub fn before(action: &'static str) -> io::Result<()> {
    // The hook is taken out while it runs, so that it can use the store itself.
    let Some(mut hook) = HOOK.take() else { return Ok(()) };
    let result = hook(action);
    HOOK.set(Some(hook));
    result
}

/// Runs `body`, with `hook` called before each of its operations.
pub fn with<R>(
    hook: impl FnMut(&'static str) -> io::Result<()> + 'static,
    body: impl FnOnce() -> R,
) -> R {
    HOOK.set(Some(Box::new(hook)));
    let result = body();
    HOOK.set(None);
    result
}

/// Runs `body` on a file system where every `refused` operation fails.
pub fn refusing<R>(refused: &'static str, kind: ErrorKind, body: impl FnOnce() -> R) -> R {
    with(move |action| if action == refused { Err(kind.into()) } else { Ok(()) }, body)
}
