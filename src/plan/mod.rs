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
mod report;
mod trees;

use std::sync::Arc;

pub(crate) use self::archives::Catalogue;
#[cfg(test)]
pub(crate) use self::cost::rule;
pub(crate) use self::layout::{Layout, Level, Link};
pub(crate) use self::levels::{LevelSpec, level_specs, plain_level};
pub use self::report::LevelReport;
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
