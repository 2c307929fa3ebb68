//! The way in from a caller whose floating-point mode may be anything, and who may cancel.

use crate::error::Error;
use crate::host::{Watch, on_standard_threads};

/// Runs the body of a public method with every thread that computes in the standard mode. The
/// caller's threads keep theirs.
pub(crate) fn shielded<T: Send>(
    body: impl FnOnce() -> Result<T, Error> + Send,
) -> Result<T, Error> {
    let led = |watch: Watch| watch.lead(body).unwrap_or(Err(Error::Cancelled));
    Watch::accepting(|watch| on_standard_threads(|| led(watch))).unwrap_or_else(|cause| {
        Err(Error::unsupported(format!(
            "cannot start threads in the standard floating-point mode: {cause}"
        )))
    })
}
