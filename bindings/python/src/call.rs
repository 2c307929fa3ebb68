//! The way into the library and back: the GIL, signals, the log and exceptions.

use std::ops::ControlFlow;

use fmm_cache::{CacheError, Error, Progress};
use fmm_cache_bindings::messages::{self, Message};
use fmm_cache_bindings::{Failure, run_followed};
use pyo3::exceptions::{
    PyArithmeticError, PyFileNotFoundError, PyMemoryError, PyNotADirectoryError, PyOSError,
    PyOverflowError, PyPermissionError, PyRuntimeError, PyValueError,
};
use pyo3::prelude::*;

const MONITOR: &str = "fmm_cache._monitor";

/// Runs `work` on the thread pool without the GIL. This thread meanwhile runs signal handlers and
/// passes on the log and the progress, and an exception from any of those cancels the work.
pub fn detached<T: Send, E: Send + Into<Failure>>(
    py: Python<'_>,
    work: impl FnOnce() -> Result<T, E> + Send,
) -> PyResult<T> {
    let (mut has_ticked, mut raised) = (false, None);
    let tick = |progress: Progress| {
        has_ticked = true;
        // An interpreter that is shutting down has nobody to tell.
        raised = Python::try_attach(|py| attend(py, progress).err()).flatten();
        if raised.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let (result, messages) = py.detach(|| messages::collect(|| run_followed(work, tick)));
    if has_ticked {
        py.import(MONITOR)?.call_method0("clear")?;
    }
    log(py, messages)?;
    raised.map_or_else(|| result.map_err(exception), Err)
}

fn attend(py: Python<'_>, progress: Progress) -> PyResult<()> {
    log(py, messages::take())?;
    py.check_signals()?;
    py.import(MONITOR)?.call_method1("report", (progress.step, progress.fraction)).map(drop)
}

fn log(py: Python<'_>, messages: Vec<Message>) -> PyResult<()> {
    for Message { is_warning, text } in messages {
        py.import(MONITOR)?.call_method1("log", (is_warning, text))?;
    }
    Ok(())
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
