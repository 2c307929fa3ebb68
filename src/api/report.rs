//! What a plan says about itself.

use std::time::Duration;

use crate::plan::LevelReport;

/// What planning found, and how long it took.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// The time of all planning.
    pub plan: Duration,
    /// The part of it that went on opening or building archives.
    pub operators: Duration,
    /// The rest: the trees, the interaction lists and the M2L's schedule.
    pub tree: Duration,
    /// The number of archives that came from the cache.
    pub hits: usize,
    /// The number of archives that had to be built.
    pub misses: usize,
    /// The width of the root box.
    pub root_width: f64,
    /// The level of the deepest leaf.
    pub depth: usize,
    /// The number of pairs of points that are summed directly.
    pub near_pairs: f64,
    /// The levels that have far pairs of cells, from coarse to fine.
    pub levels: Vec<LevelReport>,
}
