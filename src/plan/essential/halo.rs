//! The points of other branches that a rank's lists name, which it holds after its own.
//!
//! Since they come later, P2P takes each pair with one of them as it takes any other, and what it
//! adds at their end is dropped.

use std::ops::Range;
use std::sync::Arc;

use super::{Essential, Span};
use crate::error::Error;
use crate::memory::{ensure_fits, joined};
use crate::team::{Cargo, Team};
use crate::tree::{Lists, Octree, Points};

pub(crate) struct Halo {
    /// The essential tree. A cell whose points are not all held has none.
    pub tree: Octree,
    /// The ranges of its own points that this rank sends to each.
    sent: Vec<Vec<Range<usize>>>,
}

/// Some points of one span, and the index here of the first.
struct Run {
    points: Range<usize>,
    first: usize,
}

impl Halo {
    /// A number for each point that is held, from one for each of the rank's own.
    pub fn extended(&self, team: &Team, own: &[f64]) -> Result<Vec<f64>, Error> {
        extended(team, &self.sent, own)
    }
}

fn extended(team: &Team, sent: &[Vec<Range<usize>>], own: &[f64]) -> Result<Vec<f64>, Error> {
    let message = |ranges: &Vec<Range<usize>>| {
        ranges.iter().map(|range| &own[range.clone()]).collect::<Vec<_>>().concat()
    };
    let received = team.exchange(Cargo::Halo, sent.iter().map(message).collect())?;
    Ok(joined([own].into_iter().chain(received.iter().map(Vec::as_slice)).collect()))
}

/// The indices here of those of the points that are held.
fn held(runs: &[Run], points: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    let later = runs[runs.partition_point(|run| run.points.end <= points.start)..].iter();
    later.take_while(move |run| run.points.start < points.end).map(move |run| {
        let index = |point: usize| {
            run.first + (point.clamp(run.points.start, run.points.end) - run.points.start)
        };
        index(points.start)..index(points.end)
    })
}

impl Essential {
    fn is_own(&self, span: &Span) -> bool {
        span.image == 0 && self.branches[span.branch].owner == self.team.rank() as u64
    }

    /// Fetches the points that the lists name, and numbers those and the cells as they are held.
    pub fn into_halo(mut self, lists: &mut [Vec<Lists>]) -> Result<Halo, Error> {
        let (team, own) = (&self.team, &self.tree.points);
        let (mut runs, mut wanted) = (Vec::new(), team.outboxes());
        for span in self.spans.iter().filter(|span| self.is_own(span)) {
            runs.push(Run {
                points: span.points.clone(),
                first: self.branches[span.branch].points[0] as usize,
            });
        }
        for mut range in self.named(lists) {
            while !range.is_empty() {
                let span = self.span_of(range.start);
                let points = range.start..range.end.min(span.points.end);
                range.start = points.end;
                if !self.is_own(span) {
                    wanted[self.branches[span.branch].owner as usize].push((points, span));
                }
            }
        }
        let (mut wishes, mut shifts, mut count) =
            (team.outboxes::<[u64; 2]>(), Vec::new(), own.len());
        for (points, span) in wanted.into_iter().flatten() {
            let branch = &self.branches[span.branch];
            let there = [points.start, points.end]
                .map(|i| branch.points[0] + (i - span.points.start) as u64);
            wishes[branch.owner as usize].push(there);
            shifts.push((count..count + points.len(), self.shifts[span.image]));
            runs.push(Run { first: count, points: points.clone() });
            count += points.len();
        }
        ensure_fits(48.0 * count as f64, || "the halo of points".to_owned())?;
        let range = |[start, end]: [u64; 2]| start as usize..end as usize;
        let asked = team.exchange(Cargo::Halo, wishes)?.into_iter();
        let sent: Vec<Vec<Range<usize>>> =
            asked.map(|wishes| wishes.into_iter().map(range).collect()).collect();
        let mut coordinates: [Vec<f64>; 3] = Default::default();
        for (axis, along) in coordinates.iter_mut().enumerate() {
            *along = extended(team, &sent, &own.coordinates[axis])?;
            for (range, shift) in &shifts {
                along[range.clone()].iter_mut().for_each(|x| *x += shift[axis]);
            }
        }

        runs.sort_unstable_by_key(|run| run.points.start);
        for lists in lists.iter_mut().flatten() {
            lists.p2p = lists.p2p.iter().flat_map(|range| held(&runs, range.clone())).collect();
        }
        for cell in self.tree.levels.iter_mut().flatten() {
            let whole =
                held(&runs, cell.points.clone()).next().filter(|range| range.len() == cell.len());
            cell.points = whole.unwrap_or(0..0);
        }
        self.tree.points = Arc::new(Points { coordinates, ..Points::default() });
        Ok(Halo { tree: self.tree, sent })
    }

    /// The points that the lists name, as ascending ranges with gaps between them.
    fn named(&self, lists: &[Vec<Lists>]) -> Vec<Range<usize>> {
        let mut ranges: Vec<Range<usize>> = Vec::new();
        for lists in lists.iter().flatten() {
            let cells = lists
                .p2l
                .iter()
                .copied()
                .chain(lists.spherical.iter().map(|&(_, level, index)| (level, index)));
            let all = cells
                .map(|(level, index)| &self.tree.levels[level][index].points)
                .chain(&lists.p2p);
            // Most lie within one of the rank's own branches, and need no sorting.
            let is_own = |range: &&Range<usize>| {
                let span = self.span_of(range.start);
                range.end <= span.points.end && self.is_own(span)
            };
            ranges.extend(all.filter(|range| !is_own(range)).cloned());
        }
        ranges.sort_unstable_by_key(|range| range.start);
        ranges.dedup_by(|next, range| {
            (next.start <= range.end).then(|| range.end = range.end.max(next.end)).is_some()
        });
        ranges
    }
}
