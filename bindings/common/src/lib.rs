//! What the Python and C bindings share: their threads, the library's messages, and the arguments
//! that both take as text or as optional arrays.

mod arguments;
mod follow;
pub mod messages;
pub mod threads;

use fmm_cache::ErrorKind;

pub use arguments::{Sides, open_cache, outputs, parse_compression};
pub use follow::run_followed;

/// Why a call through a binding failed.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// An argument that never reached the library.
    #[error("{0}")]
    Argument(String),
    #[error("cannot start the threads: {0}")]
    Threads(#[from] rayon::ThreadPoolBuildError),
    #[error(transparent)]
    Library(#[from] fmm_cache::Error),
}

impl Failure {
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::Argument(_) => ErrorKind::Invalid,
            Self::Threads(_) => ErrorKind::OutOfMemory,
            Self::Library(error) => error.kind(),
        }
    }
}

impl From<fmm_cache::CacheError> for Failure {
    fn from(error: fmm_cache::CacheError) -> Self {
        Self::Library(error.into())
    }
}
