//! The adaptive octree, and the lists that say how each pair of cells interacts.
//!
//! Sources and targets each have a tree, and the two share their root box. Points and cells are in
//! Morton order, so the points of a cell and the children of a cell are contiguous ranges.

mod geometry;
mod keys;
mod lists;
mod nearest;
mod octree;
mod points;
mod root;
mod spherical;
#[cfg(test)]
mod tests;
mod walk;

pub(crate) use geometry::{Bounds, Centre};
pub(crate) use keys::{Item, sort_by_octant};
pub(crate) use lists::{Family, Lists};
pub(crate) use nearest::Subset;
pub(crate) use octree::{Cell, Octree, Refinement};
pub(crate) use points::Points;
pub(crate) use root::{Root, snap_to_ladder};
pub(crate) use spherical::{Spherical, Way};
pub(crate) use walk::{Rule, Walk};
