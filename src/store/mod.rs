//! From a recipe to a mapped archive: the only library code that touches files.
//!
//! An archive is named by the hash of its bytes and never changes. A small entry, named by the hash
//! of a recipe, points to it. Readers check all that they open and writers only give names to
//! finished files, so correctness needs no lock. docs/format.md specifies the files.

mod cache;
mod disk;
mod error;
mod format;
mod info;
mod mode;
#[cfg(test)]
mod tests;
mod upkeep;

pub use cache::Cache;
pub(crate) use disk::fetch::{Origin, Request};
pub use error::CacheError;
pub(crate) use format::archive::{Archive, View};
pub(crate) use format::contents::{Contents, Matrix, Operator};
pub use format::recipe::Compression;
pub(crate) use format::recipe::{Form, Goal, Recipe, ScalarType};
pub use info::{ArchiveInfo, ConeInfo, OperatorInfo};
pub use mode::{Access, CacheMode, ParseCacheModeError};
pub use upkeep::gc::{GcOptions, GcReport};
pub use upkeep::verify::{Finding, VerifyReport};

/// The version of the format. It covers the header, the index and the encoding of recipes.
const VERSION: u32 = 1;
