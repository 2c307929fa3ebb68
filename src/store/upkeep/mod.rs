//! Looking after a whole cache: verifying, repairing and trimming it.

pub(super) mod gc;
mod scan;
pub(super) mod verify;
