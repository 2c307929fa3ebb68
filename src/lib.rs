//! Fast N-body sums whose M2L operators come from a cache.

mod store;
mod symmetry;

pub use store::{
    Access, ArchiveInfo, Cache, CacheError, CacheMode, Compression, ConeInfo, Finding, GcOptions,
    GcReport, OperatorInfo, ParseCacheModeError, VerifyReport,
};
