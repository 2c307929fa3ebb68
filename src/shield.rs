//! The way in from a caller whose floating-point mode may be anything.

use crate::error::Error;
use crate::host::on_standard_threads;

/// Runs the body of a public method with every thread that computes in the standard mode. The
/// caller's threads keep theirs.
pub(crate) fn shielded<T: Send>(
    body: impl FnOnce() -> Result<T, Error> + Send,
) -> Result<T, Error> {
    on_standard_threads(body).unwrap_or_else(|cause| {
        Err(Error::unsupported(format!(
            "cannot start threads in the standard floating-point mode: {cause}"
        )))
    })
}
