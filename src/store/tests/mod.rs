//! Tests of the store at the level of files, with synthetic operators.

pub(super) mod faults;
