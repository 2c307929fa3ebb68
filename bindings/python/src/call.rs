//! The way into the library and back: the GIL, the log and exceptions.

use fmm_cache::{CacheError, Error};
use fmm_cache_bindings::{Failure, messages, threads};
use pyo3::exceptions::{
    PyArithmeticError, PyFileNotFoundError, PyMemoryError, PyNotADirectoryError, PyOSError,
    PyOverflowError, PyPermissionError, PyRuntimeError, PyValueError,
};
use pyo3::prelude::*;

/// Runs `work` on the thread pool without the GIL, then logs what the library had to say.
pub fn detached<T: Send, E: Send + Into<Failure>>(
    py: Python<'_>,
    work: impl FnOnce() -> Result<T, E> + Send,
) -> PyResult<T> {
    let (result, messages) = py.detach(|| messages::collect(|| threads::run(work)));
    for message in messages {
        let logger = py.import("logging")?.call_method1("getLogger", ("fmm_cache",))?;
        logger
            .call_method1(if message.is_warning { "warning" } else { "info" }, (message.text,))?;
    }
    result.map_err(exception)
}

pub fn exception(failure: impl Into<Failure>) -> PyErr {
    let failure = failure.into();
    let message = failure.to_string();
    match failure {
        Failure::Library(Error::Cache(error)) => cache_exception(&error, message),
        Failure::Library(Error::OutOfMemory { .. }) => PyMemoryError::new_err(message),
        Failure::Library(Error::Overflow { .. }) => PyOverflowError::new_err(message),
        Failure::Library(Error::ToleranceMissed { .. }) => PyArithmeticError::new_err(message),
        Failure::Library(Error::TooSlow { .. }) | Failure::Threads(_) => {
            PyRuntimeError::new_err(message)
        }
        Failure::Library(_) | Failure::Argument(_) => PyValueError::new_err(message),
    }
}

fn cache_exception(error: &CacheError, message: String) -> PyErr {
    match error {
        CacheError::EmptyPath => PyValueError::new_err(message),
        CacheError::Missing { .. } => PyFileNotFoundError::new_err(message),
        CacheError::NotADirectory { .. } => PyNotADirectoryError::new_err(message),
        CacheError::NotWritable { .. } => PyPermissionError::new_err(message),
        // Given an errno, Python picks the subclass of OSError.
        CacheError::Io { cause, .. } => match cause.raw_os_error() {
            Some(errno) if cfg!(unix) => PyOSError::new_err((errno, message)),
            _ => std::io::Error::new(cause.kind(), message).into(),
        },
        _ => PyOSError::new_err(message),
    }
}
