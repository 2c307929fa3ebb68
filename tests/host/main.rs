//! The library inside programs that change the floating-point mode, fork or cancel.

#[cfg(unix)]
mod fork;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod modes;
mod monitor;
#[expect(dead_code, reason = "the library's tests use the rest")]
#[path = "../library/support/points.rs"]
mod points;
mod poisoned;
