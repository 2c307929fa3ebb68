//! From settings and points to all that the passes need: trees, interaction lists, expansions, and
//! each level's mapped operators with their schedule.

mod archives;
mod cost;
mod expansions;
mod far_pairs;
mod forecast;
mod images;
mod interactions;
mod layout;
mod levels;
mod released;
mod report;
mod slow;
mod transfers;
mod trees;
mod worth;

pub(crate) use self::archives::Catalogue;

pub(crate) use self::cost::{direct_seconds, pairs_per_target};
pub(crate) use self::expansions::Slot;
pub(crate) use self::images::{Block, Ghosts, Grid, Images, Orders, Piece, Precision, Viewers};
pub(crate) use self::interactions::Purpose;
pub(crate) use self::layout::{Layout, Level, Link, Rounding};
pub(crate) use self::levels::{LevelSpec, level_specs, plain_level};
pub(crate) use self::released::with_held_archives;
pub use self::report::LevelReport;
pub(crate) use self::slow::about;
pub(crate) use self::trees::{Trees, tree};
use self::trees::{checked_bounds, tree_by};
use crate::settings::Settings;
use crate::store::{CacheMode, Origin};

/// A sum that is ready for any strengths.
pub(crate) struct Planned {
    pub settings: Settings,
    pub trees: Trees,
    pub layout: Layout,
}

impl Planned {
    /// A catalogue for operators that no build could have foreseen. It starts with the plan's lattice
    /// operators, and computes in memory what a cache in the mode `require` lacks.
    pub fn catalogue(&self) -> Catalogue {
        let cache = self.settings.cache.clone();
        let mode =
            if cache.mode() == CacheMode::Require { CacheMode::ReadOnly } else { cache.mode() };
        let mut catalogue = Catalogue::new(&cache.with_mode(mode), false);
        let operators = self.layout.periodic.iter().flat_map(|periodic| &periodic.images.operators);
        operators.for_each(|operator| catalogue.remember(&operator.archive, Origin::Hit));
        catalogue
    }
}
