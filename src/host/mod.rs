//! What the program around the library may do to it: change the floating-point mode, fork, and
//! cancel its calls.

mod mode;
mod monitor;
mod pool;
mod process;

pub use mode::in_standard_mode;
pub use monitor::{Monitor, Progress};
pub(crate) use monitor::{Watch, Watched};
#[cfg(feature = "mpi")]
pub(crate) use pool::beside;
pub use pool::standard_pool;
pub(crate) use pool::{on_standard_threads, wait_for};
pub use process::PerProcess;
