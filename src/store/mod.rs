//! From a recipe to a mapped archive: the only library code that touches files.
//!
//! An archive is named by the hash of its bytes and never changes. A small entry, named by the hash
//! of a recipe, points to it. Readers check all that they open and writers only give names to
//! finished files, so correctness needs no lock. docs/format.md specifies the files.

mod archive;
mod bytes;
mod cache;
mod contents;
mod dimensions;
mod directory;
mod disk;
mod error;
mod fetch;
mod gc;
mod header;
mod index;
mod info;
mod key;
mod lock;
mod members;
mod mode;
mod publish;
mod recipe;
mod scan;
#[cfg(test)]
mod tests;
mod verify;

pub(crate) use archive::{Archive, View};
pub use cache::Cache;
pub(crate) use contents::{Contents, Matrix, Operator};
pub use error::CacheError;
pub(crate) use fetch::{Origin, Request};
pub use gc::{GcOptions, GcReport};
pub use info::{ArchiveInfo, ConeInfo, OperatorInfo};
pub use mode::{Access, CacheMode, ParseCacheModeError};
pub use recipe::Compression;
pub(crate) use recipe::{Form, Goal, Recipe, ScalarType};
pub use verify::{Finding, VerifyReport};
