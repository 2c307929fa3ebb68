//! The bytes of an archive and of a recipe, as docs/format.md specifies them.

pub(super) mod archive;
pub(super) mod bytes;
pub(super) mod contents;
mod credibility;
mod dimensions;
pub(super) mod header;
pub(super) mod index;
mod key;
mod lattice;
pub(super) mod members;
pub(super) mod recipe;
