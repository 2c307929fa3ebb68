//! `fmm_cache._native`, the private half of the Python package.
//!
//! It takes only contiguous arrays of `float64` or `complex128` and returns flat ones. The Python
//! half converts what users pass, checks shapes and holds the documentation.

mod cache;
mod call;
mod options;
mod plan;
mod reports;

use fmm_cache_bindings::threads;
use pyo3::prelude::*;

use call::exception;

#[pyfunction]
fn set_threads(count: usize) -> PyResult<()> {
    threads::set(count).map_err(exception)
}

#[pyfunction]
fn get_threads() -> PyResult<usize> {
    threads::count().map_err(exception)
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{
        cache::Cache, get_threads, options::Options, plan::Field, plan::Plan, set_threads,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
