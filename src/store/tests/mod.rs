//! Tests of the store at the level of files, with synthetic operators.

mod concurrency;
mod crashes;
mod damage;
pub(super) mod faults;
mod fixture;
mod format;
mod log;
mod maintenance;
mod modes;
mod poison;
mod recipes;
mod samples;
mod structure;
