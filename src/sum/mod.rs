//! One description of a sum: a base kernel, what acts on its sources, and what acts on its targets.
//!
//! A [`Shape`] lays that out as real numbers, and its [`Part`]s say how the far field carries it.

mod outputs;
mod parts;
mod shape;

pub use outputs::Outputs;
pub(crate) use parts::{PARTS, Part, highest_order};
pub(crate) use shape::{BATCH, Shape};
