//! From settings and points to all that the passes need: trees, interaction lists, expansions, and
//! each level's mapped operators with their schedule.

mod archives;
mod balance;
mod cost;
mod essential;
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
pub(crate) use self::essential::Trade;
pub(crate) use self::expansions::Slot;
pub(crate) use self::images::{Block, Ghosts, Grid, Images, Orders, Piece, Precision, Viewers};
pub(crate) use self::interactions::Purpose;
pub(crate) use self::layout::{Layout, Level, Link, Rounding};
pub(crate) use self::levels::{LevelSpec, level_specs, plain_level};
pub(crate) use self::released::with_held_archives;
pub use self::report::LevelReport;
pub(crate) use self::slow::about;
pub(crate) use self::trees::{Trees, tree};
use crate::error::Error;
use crate::settings::Settings;
use crate::store::{CacheMode, Origin};

/// A sum that is ready for any strengths.
pub(crate) struct Planned {
    pub settings: Settings,
    pub trees: Trees,
    pub layout: Layout,
}

impl Planned {
    /// Plans for the caller's points, and once more if that shows the ranks' shares to be uneven.
    pub fn new(
        settings: &Settings,
        sources: &[[f64; 3]],
        targets: Option<&[[f64; 3]]>,
        catalogue: &mut Catalogue,
    ) -> Result<Self, Error> {
        let mut attempt = |work: Option<&[f64]>| {
            Self::over(
                settings,
                Trees::new(settings, sources, targets, work)?,
                Purpose::Plan,
                catalogue,
            )
        };
        let first = attempt(None)?;
        let Some(work) = first.uneven_work()? else { return Ok(first) };
        drop(first);
        attempt(Some(&work))
    }

    pub fn over(
        settings: &Settings,
        trees: Trees,
        purpose: Purpose,
        catalogue: &mut Catalogue,
    ) -> Result<Self, Error> {
        let layout = Layout::new(settings, &trees, purpose, catalogue)?;
        Ok(Self { settings: settings.clone(), trees, layout })
    }

    /// A catalogue for operators that no build could have foreseen. It starts with the plan's lattice
    /// operators, and computes in memory what a cache in the mode `require` lacks.
    pub fn catalogue(&self) -> Catalogue {
        let cache = self.settings.cache.clone();
        let mode =
            if cache.mode() == CacheMode::Require { CacheMode::ReadOnly } else { cache.mode() };
        let mut catalogue = Catalogue::new(&cache.with_mode(mode), &self.settings.team, false);
        let operators = self.layout.periodic.iter().flat_map(|periodic| &periodic.images.operators);
        operators.for_each(|operator| catalogue.remember(&operator.archive, Origin::Hit));
        catalogue
    }
}
