//! Fast N-body sums whose M2L operators come from a cache.

mod chebyshev;
mod error;
mod kernel;
mod memory;
mod scalar;
mod simd;
mod store;
mod symmetry;

pub use error::Error;
pub use scalar::Scalar;
pub use store::{
    Access, ArchiveInfo, Cache, CacheError, CacheMode, Compression, ConeInfo, Finding, GcOptions,
    GcReport, OperatorInfo, ParseCacheModeError, VerifyReport,
};
