//! Tests of the `fmm-cache` binary, each in a temporary directory with a cache of its own.

mod build;
mod eval;
mod formats;
mod formulas;
mod inputs;
mod inspect;
#[cfg(target_os = "linux")]
mod limits;
mod maintenance;
mod modes;
mod outputs;
#[cfg(unix)]
mod periodic;
mod race;
mod reference;
mod sandbox;
mod usage;
