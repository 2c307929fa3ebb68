//! The work of each target, from the lists that it turned out to have.

use super::cost::{SOURCE_SECONDS, TARGET_SECONDS, cell_seconds};
use super::levels::level_specs;
use super::{Layout, Planned, Trees};
use crate::error::Error;
use crate::settings::Settings;

/// The points are shared out again if one rank has more than this many times the mean work.
const UNEVEN: f64 = 1.08;

impl Planned {
    /// The seconds of one evaluation on this rank, by the model of the costs.
    #[cfg(feature = "mpi")]
    pub fn work(&self) -> f64 {
        self.total(&self.work_by_target())
    }

    fn total(&self, by_target: &[f64]) -> f64 {
        let sources = if self.trees.is_one_set() { 0 } else { self.trees.sources.points.len() };
        by_target.iter().sum::<f64>() + SOURCE_SECONDS * sources as f64
    }

    /// The work of each of the caller's targets, if the ranks' shares should be cut anew by that.
    pub(super) fn uneven_work(&self) -> Result<Option<Vec<f64>>, Error> {
        let Some(route) = &self.trees.routes[1] else { return Ok(None) };
        let work = self.work_by_target();
        let (team, own) = (&self.settings.team, self.total(&work));
        if team.max(own)? <= UNEVEN * team.sum(own)? / team.size() as f64 {
            return Ok(None);
        }
        let points = &self.trees.targets.points;
        let mut by_row: Vec<f64> =
            points.places.iter().map(|&place| work[place as usize]).collect();
        points.merged.iter().for_each(|&row| by_row[row as usize] = SOURCE_SECONDS);
        route.back(by_row, 1).map(Some)
    }

    /// In the order of the tree.
    fn work_by_target(&self) -> Vec<f64> {
        let each = TARGET_SECONDS + if self.trees.is_one_set() { SOURCE_SECONDS } else { 0.0 };
        let mut work = vec![each; self.trees.targets.points.len()];
        add_work(&self.settings, &self.trees, &self.layout, &mut work);
        if let Some(ghosts) = self.layout.ghosts() {
            add_work(&self.settings, &ghosts.trees, &ghosts.layout, &mut work);
        }
        work
    }
}

fn add_work(settings: &Settings, trees: &Trees, layout: &Layout, work: &mut [f64]) {
    let sources = layout.sources(trees);
    let specs = level_specs(settings, sources.root.width, layout.lists.len());
    let nodes = |level: usize| layout.bases[0].levels[level].chebyshev.order().pow(3);
    let own = trees.sources.points.len();
    for (level, (cells, lists)) in trees.targets.levels.iter().zip(&layout.lists).enumerate() {
        let seconds = cell_seconds(settings, &specs[level]);
        for (cell, lists) in cells.iter().zip(lists) {
            // Only a pair of the rank's own points is computed once for both ends.
            let shared = lists.p2p.iter().filter(|range| layout.is_mutual && range.start < own);
            let shared: usize = shared.map(ExactSizeIterator::len).sum();
            let leaves: usize =
                lists.p2l.iter().map(|&(above, i)| sources.levels[above][i].len()).sum();
            let single = lists.p2p_sources - shared
                + lists.m2p.iter().map(|source| nodes(source.0)).sum::<usize>();
            let pairs = cell.len() * (shared + 2 * single) + 2 * leaves * nodes(level);
            let each = seconds(pairs as f64, lists.m2l_cells as f64) / cell.len() as f64;
            if each > 0.0 {
                work[cell.points.clone()].iter_mut().for_each(|work| *work += each);
            }
        }
    }
}
