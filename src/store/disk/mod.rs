//! The cache directory: finding archives in it, and publishing them safely beside other jobs.

pub(super) mod directory;
pub(super) mod fetch;
pub(super) mod lock;
pub(super) mod ops;
mod publish;
