//! From settings and points to all that the passes need: trees, interaction lists, expansions, and
//! each level's mapped operators with their schedule.

mod archives;
mod cost;
mod expansions;
mod far_pairs;
mod forecast;
mod interactions;
mod layout;
mod levels;
mod released;
mod report;
mod slow;
mod transfers;
mod trees;
mod worth;

use std::sync::Arc;

pub(crate) use self::archives::Catalogue;

pub(crate) use self::cost::direct_seconds;
pub(crate) use self::interactions::Purpose;
pub(crate) use self::layout::{Layout, Level, Link, Rounding};
pub(crate) use self::levels::{LevelSpec, level_specs, plain_level};
pub(crate) use self::released::with_held_archives;
pub use self::report::LevelReport;
pub(crate) use self::slow::about;
pub(crate) use self::trees::{checked_bounds, tree, trees};
use crate::settings::Settings;
use crate::tree::Octree;

/// A sum that is ready for any strengths.
pub(crate) struct Planned {
    pub settings: Settings,
    pub sources: Arc<Octree>,
    pub targets: Arc<Octree>,
    pub layout: Layout,
}

impl Planned {
    pub fn trees(&self) -> [&Octree; 2] {
        [&self.sources, &self.targets]
    }
}
