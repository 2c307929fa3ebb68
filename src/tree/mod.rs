//! The adaptive octree, and the lists that say how each pair of cells interacts.
//!
//! Sources and targets each have a tree, and the two share their root box. Points and cells are in
//! Morton order, so the points of a cell and the children of a cell are contiguous ranges.

mod geometry;
mod lists;
mod nearest;
mod octree;
mod points;
mod root;
#[cfg(test)]
mod tests;

pub(crate) use geometry::{Bounds, Centre};
pub(crate) use lists::{FarPair, Lists, Rule, interactions};
pub(crate) use nearest::Subset;
pub(crate) use octree::{Cell, Octree, Refinement};
pub(crate) use points::Points;
pub(crate) use root::{Root, snap_to_ladder};
