//! Opens, lists, verifies and trims a cache.

use std::path::{Path, PathBuf};
use std::time::Duration;

use fmm_cache::GcOptions;
use fmm_cache_bindings::open_cache;
use pyo3::prelude::*;

use crate::call::{detached, exception};
use crate::reports::{Object, ToPython};

#[pyclass(frozen, module = "fmm_cache._native")]
pub struct Cache(pub fmm_cache::Cache);

#[pymethods]
impl Cache {
    #[new]
    fn new(directory: Option<PathBuf>, mode: &str, access: &str) -> PyResult<Self> {
        open_cache(directory.as_deref(), mode, access).map(Self).map_err(exception)
    }

    #[getter]
    fn directory(&self) -> Option<&Path> {
        self.0.directory()
    }

    fn archives<'py>(&self, py: Python<'py>) -> Object<'py> {
        detached(py, || self.0.archives())?.to_python(py)
    }

    fn verify<'py>(&self, py: Python<'py>, repair: bool) -> Object<'py> {
        detached(py, || if repair { self.0.repair() } else { self.0.verify() })?.to_python(py)
    }

    fn gc<'py>(
        &self,
        py: Python<'py>,
        max_size: Option<u64>,
        older_than: Option<Duration>,
        dry_run: bool,
    ) -> Object<'py> {
        let options = if dry_run { GcOptions::default().dry_run() } else { GcOptions::default() };
        let options = max_size.map_or(options, |bytes| options.max_size(bytes));
        let options = older_than.map_or(options, |age| options.older_than(age));
        detached(py, || self.0.gc(options))?.to_python(py)
    }
}
