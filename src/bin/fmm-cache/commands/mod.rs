//! One module for each command, with its `Arguments` and its `run`.

pub mod build;
pub mod completions;
pub mod demo;
pub mod eval;
pub mod gc;
pub mod inspect;
pub mod verify;
