//! The C interface. `include/fmm_cache.h` documents it.
//!
//! # Safety
//!
//! Every exported function has the header's contract: a pointer is null, or else a live handle, a
//! terminated string or an array of the stated size, which nobody changes during the call.

mod call;
mod evaluate;
mod monitor;
#[cfg(feature = "mpi")]
mod mpi;
mod options;
mod plan;
mod pointers;

use std::ffi::{c_char, c_int};

use fmm_cache_bindings::threads;

#[unsafe(no_mangle)]
extern "C" fn fmmc_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

#[unsafe(no_mangle)]
extern "C" fn fmmc_set_threads(count: i64) -> c_int {
    call::guarded(|| threads::set(pointers::natural("the number of threads", count)?))
}
