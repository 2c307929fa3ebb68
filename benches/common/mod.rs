//! What the benchmarks share: arguments, workloads, measurements and tables.

// Each benchmark compiles this module on its own, and uses a part of it.
#![allow(dead_code)]

pub mod harness;
pub mod problem;
pub mod table;
pub mod timing;
pub mod workload;

use fmm_cache::Cache;
use tempfile::TempDir;

pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// An empty cache, which lasts as long as its directory.
pub fn fresh_cache() -> Result<(Cache, TempDir)> {
    let directory = tempfile::tempdir()?;
    Ok((Cache::open(directory.path())?, directory))
}
