//! The library inside programs that change the floating-point mode or fork.

#[cfg(unix)]
mod fork;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod modes;
#[expect(dead_code, reason = "the library's tests use the rest")]
#[path = "../library/support/points.rs"]
mod points;
mod poisoned;
